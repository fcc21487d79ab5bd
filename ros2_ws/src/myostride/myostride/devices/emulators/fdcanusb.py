"""An fdcanusb adapter with moteus controllers on its bus, behind a pty."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myostride.devices.emulators.servo import FRAME_SIZES, Servo, deliver
from myostride.devices.emulators.wire import Emulator, PtyWire


def _crc_of(byte: int) -> int:
    for _ in range(8):
        byte = (byte << 1 ^ (0x97 if byte & 0x80 else 0)) & 0xFF
    return byte


_CRC = [_crc_of(byte) for byte in range(256)]


def _sealed(text: bytes) -> bytes:
    crc = 0
    for byte in text + b" ":
        crc = _CRC[crc ^ byte]
    return b"%s *%02X" % (text, crc)


class FdcanusbEmulator(Emulator):
    """With `usb` it knows no checksums. Without, it wants one on every line, as a UART link does.

    Unplugging removes the adapter. The controllers have their own battery, and carry on.
    """

    def __init__(self, path: Path, servos: Mapping[int, Servo], usb: bool = False) -> None:
        super().__init__()
        self._wire = PtyWire(self.faults, path)
        self.wires = [self._wire]
        self.servos = dict(servos)
        self.bus_off = False
        """After too many errors, a USB adapter sends nothing until its bus is switched on anew."""
        self._usb, self._is_on, self._buffer = usb, True, b""

    def options(self) -> dict[str, Any]:
        return {"port": str(self._wire.path)}

    def step(self, now_ns: int) -> None:
        *lines, self._buffer = (self._buffer + self._wire.receive()).split(b"\n")
        for line in lines:
            for answer in self.answer(line, now_ns):
                self._wire.send(answer + b"\r\n")
        # Lines come first, so that this process being late is not held against the host.
        for servo in self.servos.values():
            servo.watch(now_ns)
        super().step(now_ns)

    def answer(self, line: bytes, now_ns: int) -> list[bytes]:
        """The lines that answer one of the host's."""
        if self._usb:
            return self._answer_usb(line, now_ns)
        if _sealed(line[:-4]) != line:
            return [_sealed(b"ERR checksum")]
        return [_sealed(answer) for answer in self._send(line, now_ns)]

    def _answer_usb(self, line: bytes, now_ns: int) -> list[bytes]:
        if line in (b"can on", b"can off"):
            if self._is_on == (line == b"can on"):
                return [b"ERR already in BusOn" if self._is_on else b"ERR already in BusOff"]
            self._is_on, self.bus_off = not self._is_on, False
            return [b"OK"]
        if not line:
            return []
        if not self._is_on:
            return [b"ERR BusOff"]
        if set(b" ".join(line.split(b" ")[4:])) - set(b"BbFfRr"):
            return [b"ERR unknown flag"]
        return [b"OK"] if self.bus_off else self._send(line, now_ns)

    def _send(self, line: bytes, now_ns: int) -> list[bytes]:
        try:
            can, send, address, payload, *_ = line.split(b" ")
            can_id, data = int(address, 16), bytes.fromhex(payload.decode())
            if (can, send) != (b"can", b"send") or len(data) not in FRAME_SIZES:
                raise ValueError(line)
            reply = deliver(self.servos, can_id, data, now_ns)
        except (ValueError, IndexError, struct.error):
            return [b"ERR unknown command"]
        if reply is None:
            return [b"OK"]
        return [b"OK", b"rcv %04X %s e B F" % (reply[0], reply[1].hex().upper().encode())]
