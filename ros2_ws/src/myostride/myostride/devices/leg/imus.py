"""What all IMUs share; the BNO055; and the one inside a Dephy actuator."""

import struct
import time
from collections.abc import Sequence
from math import atan2, hypot, radians, remainder, tau
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.buses import I2cChip
from myostride.devices.leg.sensors import ActuatorSensor, Part, Place, SampledSensor, Sensed, Sensor
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_S
from myostride.settings import Settings

STANDARD_GRAVITY_M_S2 = 9.80665
_GRAVITY_RANGE_M_S2 = (9.0, 10.6)

_BNO_ID, _BNO_PAGE, _BNO_ACCEL, _BNO_GRAVITY = 0x00, 0x07, 0x08, 0x2E
_BNO_UNITS, _BNO_MODE = 0x3B, 0x3D
_BNO_CHIP, _BNO_CONFIG, _BNO_FUSION = 0xA0, 0x00, 0x08
_BNO_RATE_HZ, _BNO_MODE_CHANGE_S = 100.0, 0.02

_STEADY_M_S2, _STEADY_RAD_S, _STEADY_S = 0.6, 2.0, 0.05
"""While it has been this near to rest for this long, the accelerometer is believed."""
_TILT_PER_S, _BIAS_PER_S2 = 1.0, 0.15
_RESTING_RAD_S, _RESTING_S, _REMEMBERED_S = radians(4), 0.3, 20.0
"""After this long at under this rate, the mean rate is taken for the gyroscope's bias."""
_MOST_ERROR_RAD, _LONGEST_GAP_S = radians(10), 0.25

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Vector = Sequence[float]


class ImuAxes(Settings):
    """How an IMU sits on its segment."""

    axes: tuple[Axis, Axis, Axis] = ("x", "y", "z")
    """The chip's axes that point forward, left, and up along the segment."""

    @model_validator(mode="after")
    def _right_handed(self) -> Self:
        if round(np.linalg.det([self.turn(tuple(row)) for row in np.eye(3)])) != 1:
            raise ValueError("axes: no way of mounting the chip gives these; check their signs")
        return self

    def turn(self, vector: Vector) -> list[float]:
        """`vector` from the chip's axes to the segment's."""
        return [vector["xyz".index(a[-1])] * (-1 if a[0] == "-" else 1) for a in self.axes]

    def tilt(self, segment: str, up: Vector) -> float:
        """The segment's angle, from what the accelerometer would read at rest."""
        if not _GRAVITY_RANGE_M_S2[0] < hypot(*up) < _GRAVITY_RANGE_M_S2[1]:
            raise DeviceError(f"the {segment} IMU has lost track of gravity; check its power")
        forward, _, along = self.turn(up)
        return atan2(forward, along)

    def values(self, segment: str, acc: Vector, gyro: Vector, angle_rad: float) -> dict[str, float]:
        """`acc` and `gyro` are in SI units, along the chip's axes."""
        values = {f"{segment}_rad": angle_rad}
        for axis, m_s2, rad_s in zip("xyz", self.turn(acc), self.turn(gyro), strict=True):
            values[f"{segment}_acc_{axis}"], values[f"{segment}_gyro_{axis}"] = m_s2, rad_s
        return values | {f"{segment}_rad_s": -values[f"{segment}_gyro_y"]}


class Imu(ImuAxes, Part):
    """An IMU of any make."""


class Bno055Options(Imu):
    """A BNO055. It stretches the clock, so give it a software bus of its own."""

    part: Literal["bno055"]
    port: str = Field(min_length=1)
    address: Literal[0x28, 0x29] = 0x28
    """Set by the chip's address pin."""

    def connect(self, place: Place) -> Sensor:
        return _Bno055(self, place)


class _Bno055(SampledSensor):
    def __init__(self, options: Bno055Options, place: Place) -> None:
        self._options, self._segment = options, place.name
        self._chip = I2cChip(options.port, options.address)
        super().__init__(self._chip, min(place.rate_hz, _BNO_RATE_HZ))

    def wake(self) -> None:
        if self._chip.read(_BNO_ID, 1)[0] != _BNO_CHIP:
            raise DeviceError(f"the chip at {self._chip.address:#x} is not a BNO055")
        steps = (_BNO_PAGE, 0), (_BNO_MODE, _BNO_CONFIG), (_BNO_UNITS, 0), (_BNO_MODE, _BNO_FUSION)
        for register, value in steps:
            self._chip.write(register, value)
            time.sleep(_BNO_MODE_CHANGE_S)

    def sample(self) -> Sensed:
        motion = struct.unpack("<9h", self._chip.read(_BNO_ACCEL, 18))
        up = [count / 100 for count in struct.unpack("<3h", self._chip.read(_BNO_GRAVITY, 6))]
        acc, gyro = [n / 100 for n in motion[:3]], [radians(n / 16) for n in motion[6:]]
        angle_rad = self._options.tilt(self._segment, up)
        return Sensed(self._options.values(self._segment, acc, gyro, angle_rad), time.time_ns())


class TiltFilter:
    """A complementary filter in the sagittal plane, which also learns the gyroscope's bias."""

    def __init__(self) -> None:
        self._angle_rad = self._rate_rad_s = self._bias_rad_s = self._steady_s = 0.0
        self._resting_s = self._rested_s = 0.0
        self._stamp_ns = 0

    def step(self, acc: Vector, rate_rad_s: float, stamp_ns: int) -> float:
        """The segment's angle. `acc` is along the segment's axes."""
        dt_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / NS_PER_S, stamp_ns
        seen_rad = atan2(acc[0], acc[2])
        if abs(dt_s) > _LONGEST_GAP_S:
            self._angle_rad, dt_s = seen_rad, 0.0
        self._angle_rad += ((rate_rad_s + self._rate_rad_s) / 2 - self._bias_rad_s) * dt_s
        self._rate_rad_s = rate_rad_s
        steady = abs(hypot(*acc) - STANDARD_GRAVITY_M_S2) < _STEADY_M_S2
        self._steady_s = self._steady_s + dt_s if steady and abs(rate_rad_s) < _STEADY_RAD_S else 0
        self._resting_s = self._resting_s + dt_s if abs(rate_rad_s) < _RESTING_RAD_S else 0.0
        if self._resting_s > _RESTING_S and dt_s > 0:
            self._rested_s = min(self._rested_s + dt_s, _REMEMBERED_S)
            self._bias_rad_s += (rate_rad_s - self._bias_rad_s) * dt_s / self._rested_s
        if self._steady_s > _STEADY_S:
            error_rad = remainder(seen_rad - self._angle_rad, tau)
            error_rad = max(-_MOST_ERROR_RAD, min(error_rad, _MOST_ERROR_RAD))
            self._angle_rad += _TILT_PER_S * error_rad * dt_s
            self._bias_rad_s -= _BIAS_PER_S2 * error_rad * dt_s
        return self._angle_rad


class ActuatorImuOptions(Imu):
    """The IMU inside a Dephy actuator. It has no filter of its own."""

    part: Literal["actuator"]
    joint: Joint = "knee"

    def connect(self, place: Place) -> Sensor:
        tilt = TiltFilter()

        def decode(reading: JointReading, stamp_ns: int) -> Sensed:
            acc, gyro = reading.imu[:3], reading.imu[3:]
            if not any(reading.imu):
                return Sensed(problem="reads only zeros")
            angle_rad = tilt.step(self.turn(acc), -self.turn(gyro)[1], stamp_ns)
            return Sensed(self.values(place.name, acc, gyro, angle_rad), stamp_ns)

        return ActuatorSensor(place, self.joint, decode)
