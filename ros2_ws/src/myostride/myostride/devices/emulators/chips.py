"""The leg's I2C and SPI chips, register by register, behind a socket for each bus."""

import contextlib
import socket
import struct
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import degrees, tau
from pathlib import Path
from typing import Any, Protocol

from myostride.devices.emulators.wire import Emulator

_G = 9.80665
_MOST_BYTES = 4096


def _int16(values: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(values)}h", *(max(-32768, min(round(v), 32767)) for v in values))


class SpiTarget(Protocol):
    def transfer(self, data: bytes) -> bytes: ...


class I2cTarget(ABC):
    @abstractmethod
    def read(self, register: int, count: int) -> bytes: ...

    def write(self, register: int, value: int) -> None:  # noqa: B027
        """Most chips are only read."""


class Motion:
    """What an IMU feels, in SI units along its own axes. `up` is what it would feel at rest."""

    acc: Sequence[float] = (0.0, 0.0, _G)
    gyro: Sequence[float] = (0.0, 0.0, 0.0)
    up: Sequence[float] = (0.0, 0.0, _G)


class BusEmulator(Emulator):
    """One SPI chip, or I2C chips by address. While `faults.silent`, no chip drives the wires."""

    def __init__(self, path: Path, chips: SpiTarget | dict[int, I2cTarget]) -> None:
        super().__init__()
        self.path, self.chips = path, chips
        self.sockets: list[socket.socket] = []
        """The listening socket, and then its clients."""
        self.plug()

    def options(self) -> dict[str, Any]:
        return {"port": str(self.path)}

    def plug(self) -> None:
        self.sockets = [server := socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)]
        server.bind(str(self.path))
        server.listen()
        server.setblocking(False)

    def unplug(self) -> None:
        self.path.unlink(missing_ok=True)
        while self.sockets:
            self.sockets.pop().close()

    def filenos(self) -> list[int]:
        return [each.fileno() for each in self.sockets]

    def step(self, now_ns: int) -> None:
        with contextlib.suppress(BlockingIOError, IndexError):
            self.sockets.append(self.sockets[0].accept()[0])
        for client in () if self.faults.stalled else self.sockets[1:]:
            try:
                if request := client.recv(_MOST_BYTES, socket.MSG_DONTWAIT):
                    client.send(self.answer(request))
                    continue
            except BlockingIOError:
                continue
            except OSError:
                pass
            self.sockets.remove(client)
            client.close()

    def answer(self, request: bytes) -> bytes:
        """An acknowledgement and the data. SPI has no way to refuse."""
        if not isinstance(self.chips, Mapping):
            silent = self.faults.silent
            return b"\x01" + (bytes(len(request)) if silent else self.chips.transfer(request))
        address, register, count, *written = request
        if self.faults.silent or address not in self.chips:
            return b"\x00"
        for value in written:
            self.chips[address].write(register, value)
        return b"\x01" + (self.chips[address].read(register, count) if count else b"")


class StrainAmplifier(I2cTarget):
    """Dephy's: six counts of twelve bits."""

    def __init__(self, gain: float = 125.0) -> None:
        self.mv_per_v: Sequence[float] = [0.0] * 6
        self._gain = gain

    def counts(self) -> list[int]:
        return [max(0, min(round(2048 + s * self._gain * 4.095), 4095)) for s in self.mv_per_v]

    def read(self, register: int, count: int) -> bytes:
        packed = bytes.fromhex("".join(f"{n:03x}" for n in self.counts()))
        return (bytes(8) + packed + bytes(32))[register : register + count]


class As5048(I2cTarget):
    def __init__(self) -> None:
        self.angle_rad, self.has_magnet = 0.0, True

    def read(self, register: int, count: int) -> bytes:
        angle = round(self.angle_rad / tau * 16384) % 16384
        gain, flags, field = (90, 0b0001, 4200) if self.has_magnet else (255, 0b1001, 40)
        data = bytes([gain, flags, field >> 6, field & 63, angle >> 6, angle & 63])
        return (bytes(0xFA) + data)[register : register + count]


class Ina228(I2cTarget):
    def __init__(self) -> None:
        self.volts = 36.0

    def read(self, register: int, count: int) -> bytes:
        value = {0x05: round(self.volts / 195.3125e-6) << 4, 0x3E: 0x5449, 0x3F: 0x2281}[register]
        return value.to_bytes(count)


class Bno055(I2cTarget, Motion):
    def __init__(self) -> None:
        self.registers = bytearray([0xA0]) + bytes(0x7F)

    def read(self, register: int, count: int) -> bytes:
        data = self.registers.copy()
        if data[0x3D] == 0x08:
            data[0x08:0x0E] = _int16([100 * value for value in self.acc])
            data[0x14:0x1A] = _int16([16 * degrees(value) for value in self.gyro])
            data[0x2E:0x34] = _int16([100 * value for value in self.up])
        return bytes(data[register : register + count])

    def write(self, register: int, value: int) -> None:
        self.registers[register] = value


def _crc16(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        high = crc >> 8 ^ byte
        high ^= high >> 4
        crc = (crc << 8 ^ high << 12 ^ high << 5 ^ high) & 0xFFFF
    return crc


class Ads131:
    """An ADS131M06 on the leg's load cell board. Read slowly, it gives an older sample first."""

    def __init__(self, gains: Sequence[float] = (34,) * 3 + (151,) * 3, volts: float = 5.0) -> None:
        self.mv_per_v: Sequence[float] = [0.0] * 6
        self._gains, self._volts = gains, volts
        self._queued: Sequence[float] | None = self.mv_per_v
        self.power_cycle()

    def power_cycle(self) -> None:
        self.registers = {0: 0x2600, 2: 0x0510, 3: 0x3F0E}
        self._answer: int | None = 0xFF26
        self._is_awake = True

    def _status(self) -> int:
        return self.registers[2] & 0x0700 | (self.registers[3] >> 8 & 0x3F) * self._is_awake

    def transfer(self, data: bytes) -> bytes:
        frame = ((self._status() if self._answer is None else self._answer) << 8).to_bytes(3)
        command, self._answer = int.from_bytes(data[:2]), None
        strains = self._queued or self.mv_per_v
        if not command:
            self._queued = None if self._queued else strains
        for n, (strain, gain) in enumerate(zip(strains, self._gains, strict=True)):
            count = round((-1) ** n * strain * self._volts * gain / 1200 * 2**23)
            frame += max(-(2**23), min(count, 2**23 - 1)).to_bytes(3, signed=True)
        address = command >> 7 & 0x3F
        if command >> 13 == 0b101:
            self._answer = self._status() if address == 1 else self.registers.get(address, 0)
        elif command >> 13 == 0b011:
            self.registers[address], self._answer = int.from_bytes(data[3:5]), command & 0x5FFF
        elif command == 0x11 and len(data) >= 24:
            self.power_cycle()
        elif command in (0x22, 0x33):
            self._is_awake, self._answer = command == 0x33, command
        return (frame + (_crc16(frame) << 8).to_bytes(3)).ljust(len(data), b"\0")[: len(data)]


class Bhi260(Motion):
    """It has no flash, so it measures nothing until it has been given its firmware."""

    def __init__(self) -> None:
        self.power_cycle()

    def power_cycle(self) -> None:
        self.firmware, self._kernel, self._boot_status = b"", 0, 0x18
        self._sensors: set[int] = set()
        self._command = self._fifo = b""

    def transfer(self, data: bytes) -> bytes:
        register, count = data[0] & 0x7F, len(data) - 1
        if not data[0] & 0x80:
            if register == 0x14:
                self.power_cycle()
            elif register == 0x00:
                self._take(data[1:])
            return bytes(len(data))
        if register == 0x02:
            self._fifo = self._fifo or self._events()
            read, self._fifo = self._fifo[:count], self._fifo[count:]
        else:
            known = {0x1C: 0x89, 0x20: self._kernel, 0x25: self._boot_status, 0x2B: 0x70}
            read = known.get(register, 0).to_bytes(2, "little")[:count]
        return b"\0" + read.ljust(count, b"\0")

    def _take(self, data: bytes) -> None:
        self._command += data
        code, size = struct.unpack_from("<HH", self._command)
        if len(body := self._command[4:]) < size * (4 if code == 0x02 else 1):
            return
        self._command = b""
        if code == 0x02:
            self.firmware = body
            self._boot_status |= 0x20 if body.startswith(b"\x2b\x66") else 0x40
        elif code == 0x03 and self._boot_status & 0x20:
            self._kernel = 5991
        elif code == 0x0D and self._kernel:
            sensor, rate_hz = struct.unpack_from("<Bf", body)
            self._sensors = self._sensors | {sensor} if rate_hz else self._sensors - {sensor}

    def _events(self) -> bytes:
        counts = {
            4: [value / _G * 4096 for value in self.acc],
            13: [degrees(value) * 32768 / 2000 for value in self.gyro],
            28: [value / _G * 4096 for value in self.up],
        }
        ticks = int(time.monotonic() * 64000) % (1 << 40)
        header = b"\xfb\x00\xfe\x14\x01\x00\xfd" + ticks.to_bytes(5, "little")
        events = b"".join(bytes([n]) + _int16(counts[n]) for n in sorted(self._sensors))
        events = header + events + bytes(-(len(events) + 2) % 4) if events else b""
        return len(events).to_bytes(2, "little") + events
