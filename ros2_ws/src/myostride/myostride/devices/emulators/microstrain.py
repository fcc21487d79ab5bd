"""A MicroStrain 3DM-GX5-25 behind a pty. The tests have the maker's MSCL talk to it."""

import struct
from pathlib import Path
from typing import Any

from myostride.devices.emulators.chips import Motion
from myostride.devices.emulators.wire import Emulator, PtyWire

_G, _BASE_HZ = 9.80665, 1000
_NAMES = (b"3DM-GX5-25", b"6253-4220", b"6253.00001", b"", b"8g,900d/s")
_KNOWN = (0x0101, 0x0102, 0x0103, 0x0104, 0x0106, 0x0C06, 0x0C08, 0x0C11, 0x8004, 0x8005, 0x8011)
_REPLIES = {
    0x0103: (0x81, struct.pack(">H", 1108) + b"".join(name.rjust(16) for name in _NAMES)),
    0x0104: (0x82, struct.pack(f">{len(_KNOWN)}H", *_KNOWN)),
    0x0C06: (0x83, struct.pack(">H", _BASE_HZ)),
}


def _packet(group: int, *fields: tuple[int, bytes]) -> bytes:
    payload = b"".join(bytes([len(data) + 2, code]) + data for code, data in fields)
    packet, first, second = bytes([0x75, 0x65, group, len(payload)]) + payload, 0, 0
    for byte in packet:
        first = (first + byte) % 256
        second = (second + first) % 256
    return packet + bytes([first, second])


class MicroStrainEmulator(Emulator, Motion):
    """It streams only the fields that it was asked for, and forgets them when it is unplugged."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._wire = PtyWire(self.faults, path)
        self.wires = [self._wire]
        self.commands: list[bytes] = []
        self._buffer = self._fields = b""
        self._is_enabled = self._is_idle = False

    def options(self) -> dict[str, Any]:
        return {"port": str(self._wire.path)}

    def plug(self) -> None:
        super().plug()
        self._is_enabled = False

    def push(self) -> None:
        """Send one sample, if it is streaming."""
        if self._is_enabled and not self._is_idle:
            acc, up = ([value / _G for value in vector] for vector in (self.acc, self.up))
            vectors = {0x04: acc, 0x05: self.gyro, 0x11: up}
            fields = ((code, struct.pack(">3f", *vectors[code])) for code in self._fields)
            self._wire.send(_packet(0x80, *fields))

    def step(self, now_ns: int) -> None:
        self._buffer += self._wire.receive()
        while len(self._buffer) > 5 and len(self._buffer) >= (size := self._buffer[3] + 6):
            packet, self._buffer = self._buffer[:size], self._buffer[size:]
            if packet == _packet(packet[2], (packet[5], packet[6:-2])):
                self.commands.append(packet)
                self._obey(packet[2], packet[5], packet[6:-2])
        super().step(now_ns)

    def _obey(self, group: int, code: int, data: bytes) -> None:
        command = group << 8 | code
        if command in (0x0102, 0x0106):
            self._is_idle = command == 0x0102
        elif command == 0x0C08:
            self._fields = data[2::3]
        elif command == 0x0C11 and data[1] == 1:
            self._is_enabled = bool(data[2])
        reply = [_REPLIES[command]] if command in _REPLIES else []
        self._wire.send(_packet(group, (0xF1, bytes([code, command not in _KNOWN])), *reply))
