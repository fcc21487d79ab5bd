"""What the library does only on macOS or Windows, as far as Linux can show it."""

import os
import select
import sys
from pathlib import Path

import pytest

from myostride import storage
from myostride.devices import serial_port
from myostride.devices.leg.buses import I2cChip
from myostride.errors import DeviceError, InputError
from myostride.processes import can_fork
from myostride.protocols.folder import checked_code


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_nothing_forks_and_i2c_is_refused(monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    assert not can_fork()
    with pytest.raises(DeviceError, match="needs Linux"):
        I2cChip("/dev/i2c-1", 0x66)


def test_a_code_that_windows_cannot_make_a_folder_of_is_refused_there_alone(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert checked_code("Com1") == "Com1"
    monkeypatch.setattr(sys, "platform", "win32")
    assert checked_code("COM10") == "COM10"
    with pytest.raises(InputError, match="keeps that name"):
        checked_code("Com1")


def test_a_serial_port_works_through_pyserial_alone_and_drops_what_it_cannot_send(monkeypatch):
    monkeypatch.setattr(serial_port, "_POSIX", False)
    for name in ("fcntl", "termios"):
        monkeypatch.delattr(serial_port, name)
    with pytest.raises(DeviceError, match="no such port"):
        serial_port.SerialPort("/nonexistent", 9600)
    device, host = os.openpty()
    with serial_port.locked(os.ttyname(host)):
        port = serial_port.SerialPort(os.ttyname(host), 9600)
    port.write(b"\n\x00")
    assert os.read(device, 10) == b"\n\x00"
    os.write(device, b"\r\xff")
    select.select([host], [], [], 10)
    assert port.read() == b"\r\xff"
    port.write(bytes(1 << 20))  # nobody reads it
    port.close()
    os.close(device)
    os.close(host)


def hold_open(monkeypatch, refusals):
    """Have the next so many renames refused, as by Windows while another program has the file."""
    replace, left = Path.replace, iter(range(refusals))

    def held(draft, path):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", held)


def test_a_file_that_is_held_for_a_moment_is_replaced(monkeypatch, tmp_path):
    monkeypatch.setattr(storage, "_HELD_S", 60)
    hold_open(monkeypatch, 2)
    storage.write_atomically(tmp_path / "a", "é\n")
    assert (tmp_path / "a").read_bytes() == b"\xc3\xa9\n"


def test_a_file_that_stays_held_keeps_its_content(monkeypatch, tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(storage, "_HELD_S", 0.05)
    hold_open(monkeypatch, 10**6)
    with pytest.raises(InputError, match="a: cannot write: Access is denied"):
        storage.write_atomically(tmp_path / "a", b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("a", b"old")]
