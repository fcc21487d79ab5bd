"""Bosch's BHI260AP IMU on SPI. The protocol and scales are those of Bosch's BHY2 SensorAPI."""

import struct
import time
from collections.abc import Callable
from math import radians
from typing import Literal

from pydantic import Field

from myostride.devices.leg.buses import SpiChip
from myostride.devices.leg.imus import STANDARD_GRAVITY_M_S2, Imu
from myostride.devices.leg.sensors import Place, SampledSensor, Sensed, Sensor
from myostride.errors import DeviceError
from myostride.storage import from_home

_COMMANDS, _FIFO, _RESET, _PRODUCT, _KERNEL, _BOOT_STATUS = 0x00, 0x02, 0x14, 0x1C, 0x20, 0x25
_READING, _OUR_PRODUCT, _READY, _VERIFIED = 0x80, 0x89, 0x10, 0x20
_UPLOAD, _BOOT, _FLUSH, _CONFIGURE, _SET_RANGE = 0x02, 0x03, 0x09, 0x0D, 0x0E
_DISCARD_ALL, _DEFAULT_RANGE = 0xFE, 0
_FIRMWARE_MAGIC, _MOST_FIRMWARE_BYTES = b"\x2b\x66", 4 * 0xFFFF
_ACC, _GYRO, _GRAVITY = 4, 13, 28
_SCALES = {
    _ACC: STANDARD_GRAVITY_M_S2 / 4096,
    _GYRO: radians(2000 / 32768),
    _GRAVITY: STANDARD_GRAVITY_M_S2 / 4096,
}
_EVENT_BYTES = dict.fromkeys(_SCALES, 7) | {0: 1, 255: 1, 251: 2, 252: 3, 253: 6, 254: 4, 250: 18}
"""Besides samples: padding, three kinds of time stamp, a meta event and a debug message."""
_SPI_MODE, _CHUNK_BYTES, _RATE_HZ, _BOOT_S = 0, 256, 200.0, 5.0
_MOST_FIFO_BYTES = 0x4000


class Bhi260Options(Imu):
    """A BHI260AP."""

    part: Literal["bhi260ap"]
    port: str = Field("/dev/spidev0.2", min_length=1)
    clock_hz: int = Field(2_000_000, ge=500_000, le=20_000_000)
    """Of the SPI bus."""
    firmware: str = "~/BHI260AP.fw"
    """Bosch's firmware file, which a chip without flash is given after each power-up."""

    def connect(self, place: Place) -> Sensor:
        return _Bhi260(self, place)


class _Bhi260(SampledSensor):
    def __init__(self, options: Bhi260Options, place: Place) -> None:
        self._options, self._segment = options, place.name
        self._vectors: dict[int, list[float]] = {}
        self._chip = SpiChip(options.port, _SPI_MODE, options.clock_hz)
        super().__init__(self._chip, place.rate_hz)

    def _read(self, register: int, count: int) -> bytes:
        sizes = (min(_CHUNK_BYTES, count - at) for at in range(0, count, _CHUNK_BYTES))
        address = bytes([register | _READING])
        return b"".join(self._chip.transfer(address + bytes(size))[1:] for size in sizes)

    def _command(self, code: int, data: bytes = b"") -> None:
        data += bytes(-len(data) % 4)
        packet = struct.pack("<HH", code, len(data) // 4 if code == _UPLOAD else len(data)) + data
        for at in range(0, len(packet), _CHUNK_BYTES):
            self._chip.transfer(bytes([_COMMANDS]) + packet[at : at + _CHUNK_BYTES])

    def _wait(self, condition: Callable[[], object], failure: str) -> None:
        deadline = time.monotonic() + _BOOT_S
        while not condition():
            if time.monotonic() > deadline:
                raise DeviceError(failure)
            time.sleep(0.01)

    def _has(self, flags: int) -> bool:
        return self._read(_BOOT_STATUS, 1)[0] & flags == flags

    def wake(self) -> None:
        self._read(_PRODUCT, 1)  # the first transfer only tells the chip that its host uses SPI
        if self._read(_PRODUCT, 1)[0] != _OUR_PRODUCT:
            raise DeviceError("no BHI260AP answers; check its power and cable")
        if not any(self._read(_KERNEL, 2)):
            self._boot()
        self._command(_FLUSH, bytes([_DISCARD_ALL]))
        for sensor in _SCALES:
            self._command(_CONFIGURE, struct.pack("<Bf3x", sensor, _RATE_HZ))
            self._command(_SET_RANGE, struct.pack("<BH", sensor, _DEFAULT_RANGE))

    def _boot(self) -> None:
        path = from_home(self._options.firmware)
        advice = "get BHI260AP.fw from Bosch's BHY2 SensorAPI, and name it as `firmware`"
        try:
            with path.open("rb") as file:
                firmware = file.read(_MOST_FIRMWARE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise DeviceError(f"{path} cannot be read; {advice}") from error
        if not firmware.startswith(_FIRMWARE_MAGIC) or len(firmware) > _MOST_FIRMWARE_BYTES:
            raise DeviceError(f"{path} is not its firmware; {advice}")
        self._chip.transfer(bytes([_RESET, 1]))
        time.sleep(0.01)
        self._wait(lambda: self._has(_READY), "it does not come out of its reset")
        self._command(_UPLOAD, firmware)
        self._wait(lambda: self._has(_READY | _VERIFIED), f"it rejects {path}; {advice}")
        self._command(_BOOT)
        self._wait(lambda: self._has(_READY) and any(self._read(_KERNEL, 2)), "it does not boot")

    def sample(self) -> Sensed | None:
        if (size := int.from_bytes(self._read(_FIFO, 2), "little")) > _MOST_FIFO_BYTES:
            raise DeviceError("it sends nonsense; check its cable")
        fifo, at, is_new = self._read(_FIFO, size), 0, False
        while at < size:
            if at + _EVENT_BYTES.get(event := fifo[at], size + 1) > size:
                raise DeviceError("it sends nonsense; check its cable, or switch it off and on")
            if event in _SCALES:
                counts = struct.unpack_from("<3h", fifo, at + 1)
                self._vectors[event] = [count * _SCALES[event] for count in counts]
                is_new |= event == _GRAVITY
            at += _EVENT_BYTES[event]
        if not is_new or len(self._vectors) < len(_SCALES):
            return None
        acc, gyro, up = (self._vectors[sensor] for sensor in _SCALES)
        angle_rad = self._options.tilt(self._segment, up)
        return Sensed(self._options.values(self._segment, acc, gyro, angle_rad), time.time_ns())
