"""Linux's I2C and SPI buses. Where a path is a socket, emulated chips answer behind it."""

import contextlib
import errno
import re
import socket
import sys
from pathlib import Path
from typing import Any

from myostride.errors import DeviceError, require

_EMULATOR_S = 1.0
MOST_BYTES = 4096
"""spidev's limit on one transfer."""


class EmulatedBus:
    """The calls of smbus2 and spidev that are used here. An answer's first byte is its ACK."""

    def __init__(self, path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(_EMULATOR_S)
        try:
            self._socket.connect(path)
        except OSError:
            self._socket.close()
            raise

    def exchange(self, request: bytes) -> bytes:
        self._socket.send(request)
        return self._socket.recv(MOST_BYTES + 1)

    def xfer2(self, data: list[int]) -> list[int]:
        if (answer := self.exchange(bytes(data)))[:1] != b"\x01":
            raise OSError(errno.EIO, "no acknowledgement")
        return list(answer[1:])

    def read_i2c_block_data(self, address: int, register: int, count: int) -> list[int]:
        return self.xfer2([address, register, count])

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        self.xfer2([address, register, 0, value])

    def close(self) -> None:
        self._socket.close()


def _refusal(kind: str, error: OSError) -> DeviceError:
    return DeviceError(f"{error.strerror}; enable {kind}, and join the {kind.lower()} group")


def _require_linux(kind: str) -> None:
    if (system := sys.platform) != "linux":
        raise DeviceError(f"the {kind} bus needs Linux; on {system}, use a sensor_board")


class I2cChip:
    """One address on an I2C bus."""

    def __init__(self, port: str, address: int) -> None:
        _require_linux("I2C")
        self.address, number = address, port.removeprefix("/dev/i2c-")
        try:
            self._bus: Any = (
                EmulatedBus(port)
                if Path(port).is_socket()
                else require("smbus2", "osl").SMBus(int(number) if number.isdecimal() else port)
            )
        except OSError as error:
            raise _refusal("I2C", error) from error

    def read(self, register: int, count: int) -> bytes:
        try:
            return bytes(self._bus.read_i2c_block_data(self.address, register, count))
        except OSError as error:
            raise DeviceError(f"nothing answers at {self.address:#x}; check its cable") from error

    def write(self, register: int, value: int) -> None:
        try:
            self._bus.write_byte_data(self.address, register, value)
        except OSError as error:
            raise DeviceError(f"the chip at {self.address:#x} cannot be set up") from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._bus.close()


class SpiChip:
    """One chip select of an SPI bus."""

    def __init__(self, port: str, mode: int, clock_hz: int) -> None:
        _require_linux("SPI")
        try:
            is_emulated = Path(port).is_socket()
            self._bus: Any = EmulatedBus(port) if is_emulated else _spidev(port, mode, clock_hz)
        except OSError as error:
            raise _refusal("SPI", error) from error

    def transfer(self, data: bytes) -> bytes:
        try:
            return bytes(self._bus.xfer2(list(data)))
        except OSError as error:
            raise DeviceError(f"the SPI transfer failed ({error})") from error

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._bus.close()


def _spidev(port: str, mode: int, clock_hz: int) -> Any:
    if not (numbers := re.fullmatch(r"/dev/spidev(\d+)\.(\d+)", port)):
        raise DeviceError("is no SPI port; those are named like /dev/spidev1.0")
    bus = require("spidev", "osl").SpiDev()
    bus.open(int(numbers[1]), int(numbers[2]))
    bus.mode, bus.max_speed_hz = mode, clock_hz
    return bus


def bus_of(port: str) -> str:
    """The wires that `port` uses, on which one transfer waits for another."""
    return port.rpartition(".")[0] if port.startswith("/dev/spidev") else port
