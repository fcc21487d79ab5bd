"""The leg's load cell and IMUs: on the I2C bus, or behind a board that speaks our protocol."""

import contextlib
import struct
import sys
import threading
import time
from math import atan2, hypot, radians
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from myostride.devices.clock import ClockMap
from myostride.devices.frames import FrameParser
from myostride.devices.serial_port import SerialPort
from myostride.errors import DeviceError, require
from myostride.messages.leg import IMU_CHANNELS
from myostride.settings import Settings

SENSOR_FIELDS = ("load_n", "thigh_rad", "thigh_rad_s", "shank_rad", "shank_rad_s", "other_load_n")

_AMPLIFIER_DATA = 8
_ADC_MAX = 4095
_BNO_ID, _BNO_PAGE, _BNO_ACCEL, _BNO_GRAVITY = 0x00, 0x07, 0x08, 0x2E
_BNO_UNITS, _BNO_MODE = 0x3B, 0x3D
_BNO_CHIP, _BNO_CONFIG, _BNO_FUSION = 0xA0, 0x00, 0x08
_PATIENCE_S = 1.0

_Axis = Literal["x", "y", "z", "-x", "-y", "-z"]


class ImuOptions(Settings):
    """A BNO055 on a segment."""

    address: Literal[0x28, 0x29]
    """Set by the chip's address pin."""
    axes: tuple[_Axis, _Axis, _Axis] = ("x", "y", "z")
    """The chip's axes that point forward, left, and up along the segment."""

    @model_validator(mode="after")
    def _right_handed(self) -> Self:
        if round(np.linalg.det([self.turn(tuple(row)) for row in np.eye(3)])) != 1:
            raise ValueError("axes: no way of mounting the chip gives these; check their signs")
        return self

    def turn(self, vector: tuple[float, ...]) -> list[float]:
        """`vector` from the chip's axes to the segment's."""
        return [vector["xyz".index(a[-1])] * (-1 if a[0] == "-" else 1) for a in self.axes]


class I2cOptions(Settings):
    """The Dephy strain amplifier and BNO055 IMUs on one I2C bus."""

    bus: int = Field(1, ge=0)
    """The N of /dev/i2c-N."""
    amplifier_address: int = Field(0x66, ge=0x08, le=0x77)
    """The amplifier's default."""
    amplifier_gain: float = Field(125.0, gt=0)
    """As in opensourceleg."""
    fz_row: tuple[float, float, float, float, float, float] | None = None
    """The Fz row of the matrix on the load cell's calibration sheet, in N per mV/V."""
    thigh: ImuOptions | None = None
    shank: ImuOptions | None = None

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.thigh and self.shank and self.thigh.address == self.shank.address:
            raise ValueError("thigh and shank need different addresses")
        return self


class SensorBoardOptions(Settings):
    """A board that sends the sensors' values as float32, in SI units."""

    port: str = Field(min_length=1)
    """The port's path."""
    baud: int = Field(921_600, ge=1200, le=12_000_000)
    """Bits a second, 8N1."""
    rate_hz: float | None = Field(None, ge=50, le=10_000)
    """Rows a second. Null is the leg's rate."""
    channels: tuple[str, ...] = SENSOR_FIELDS[:5]
    """What each column is: fields of LegState, or IMU channels such as shank_gyro_y."""

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name in self.channels:
            if name not in SENSOR_FIELDS + IMU_CHANNELS or self.channels.count(name) > 1:
                raise ValueError(f"channels: {name!r} is repeated, or is not a sensor of the leg")
        if "load_n" not in self.channels:
            raise ValueError("channels: must include load_n")
        return self


class Sensed(NamedTuple):
    """The newest values by name, if there are new ones, or why they cannot be used."""

    values: dict[str, float] | None = None
    stamp_ns: int = 0
    noise: bytes = b""
    problem: str = ""


class Sensors(Protocol):
    def poll(self) -> Sensed:
        """What is new, without waiting. Raises DeviceError if the connection is lost."""

    def close(self) -> None: ...


class SensorBoard:
    """Sensors behind a serial port."""

    def __init__(self, options: SensorBoardOptions, rate_hz: float) -> None:
        self._port = SerialPort(options.port, options.baud)
        self._parser = FrameParser()
        self._names, self._rate_hz = options.channels, options.rate_hz or rate_hz
        self._clock = ClockMap()

    def poll(self) -> Sensed:
        frames, noise = self._parser.feed(self._port.read())
        if not frames:
            return Sensed(noise=noise)
        row = frames[-1].samples[-1]
        if len(row) != len(self._names) or row.dtype != np.float32:
            return Sensed(
                problem=f"sends {len(row)} {row.dtype} values, not {len(self._names)} of float32"
            )
        device_s = (frames[-1].sequence + len(frames[-1].samples) - 1) / self._rate_hz
        self._clock.observe(device_s, time.time_ns())
        values = dict(zip(self._names, row.tolist(), strict=True))
        return Sensed(values, self._clock.host_ns(device_s), noise)

    def close(self) -> None:
        self._port.close()


class I2cSensors:
    """Sensors on the I2C bus, read by a thread of their own because a transfer takes 1 to 2 ms."""

    def __init__(self, options: I2cOptions, rate_hz: float) -> None:
        if (system := sys.platform) != "linux":
            raise DeviceError(f"the I2C bus needs Linux; on {system}, use a sensor_board")
        if options.fz_row is None:
            raise DeviceError("copy the Fz row of your load cell's calibration to i2c.fz_row")
        self._options, self._row, self._period_s = options, options.fz_row, 1 / rate_hz
        segments = {"thigh": options.thigh, "shank": options.shank}
        self._imus = {name: imu for name, imu in segments.items() if imu}
        try:
            self._bus = require("smbus2", "moteus").SMBus(options.bus)
        except OSError as error:
            raise DeviceError(f"{error.strerror}; enable I2C, and join the i2c group") from error
        try:
            self._read(options.amplifier_address, _AMPLIFIER_DATA, 10)
            for imu in self._imus.values():
                self._wake(imu.address)
        except DeviceError:
            self._bus.close()
            raise
        self._newest = self._returned = Sensed()
        self._error: DeviceError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="i2c", daemon=True)
        self._thread.start()

    def poll(self) -> Sensed:
        if self._error:
            raise self._error
        if (newest := self._newest) is self._returned:
            return Sensed()
        self._returned = newest
        return newest

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_PATIENCE_S)
        with contextlib.suppress(OSError):
            self._bus.close()

    def _read(self, address: int, register: int, count: int) -> bytes:
        try:
            return bytes(self._bus.read_i2c_block_data(address, register, count))
        except OSError as error:
            raise DeviceError(f"nothing answers at {address:#x}; check its cable") from error

    def _wake(self, address: int) -> None:
        if self._read(address, _BNO_ID, 1)[0] != _BNO_CHIP:
            raise DeviceError(f"the chip at {address:#x} is not a BNO055")
        steps = (_BNO_PAGE, 0), (_BNO_MODE, _BNO_CONFIG), (_BNO_UNITS, 0), (_BNO_MODE, _BNO_FUSION)
        try:
            for register, value in steps:
                self._bus.write_byte_data(address, register, value)
                time.sleep(0.02)  # the longest change of mode
        except OSError as error:
            raise DeviceError(f"the IMU at {address:#x} cannot be set up") from error

    def _run(self) -> None:
        due_s = good_s = time.monotonic()
        while not self._closing.wait(max(0.0, due_s - time.monotonic())):
            due_s = max(due_s + self._period_s, time.monotonic())
            try:
                self._newest = self._sample()
                good_s = time.monotonic()
            except DeviceError as error:
                # One failed transfer is common. The driver sees the gap, and says so at once.
                if time.monotonic() - good_s > _PATIENCE_S:
                    self._error = error
                    return

    def _sample(self) -> Sensed:
        packed = int.from_bytes(
            self._read(self._options.amplifier_address, _AMPLIFIER_DATA, 10)[:9]
        )
        counts = [packed >> 12 * (5 - n) & _ADC_MAX for n in range(6)]
        if 0 in counts or _ADC_MAX in counts:
            return Sensed(problem="a strain gauge is saturated; look for a broken wire")
        mv_per_v = 1000 / _ADC_MAX / self._options.amplifier_gain
        fz_n = sum(k * (n - 2048) * mv_per_v for k, n in zip(self._row, counts, strict=True))
        values = {"load_n": fz_n}
        for name, imu in self._imus.items():
            motion = struct.unpack("<9h", self._read(imu.address, _BNO_ACCEL, 18))
            forward, left, up = imu.turn(
                struct.unpack("<3h", self._read(imu.address, _BNO_GRAVITY, 6))
            )
            if not 900 < hypot(forward, left, up) < 1060:
                raise DeviceError(f"the {name} IMU has lost track of gravity; check its power")
            for axis, acc, gyro in zip("xyz", imu.turn(motion), imu.turn(motion[6:]), strict=True):
                values[f"{name}_acc_{axis}"] = acc / 100
                values[f"{name}_gyro_{axis}"] = radians(gyro / 16)
            values[f"{name}_rad"] = atan2(forward, up)
            values[f"{name}_rad_s"] = -values[f"{name}_gyro_y"]
        return Sensed(values, time.time_ns())
