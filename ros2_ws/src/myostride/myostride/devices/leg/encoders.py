"""The AS5048B on a joint's axis, and what it says of the motor's angle."""

import time
from math import degrees, nan, radians, remainder, tau
from statistics import median
from typing import ClassVar, Literal

from pydantic import Field

from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.buses import I2cChip
from myostride.devices.leg.sensors import Part, Place, SampledSensor, Sensed, Sensor
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_S

_DATA, _COUNTS, _RATE_HZ = 0xFA, 1 << 14, 100.0
_READY, _OVERFLOW = 0x01, 0x02
_LEAST_MAGNITUDE = 500
"""Its gain control keeps a magnet's field in the thousands (our value)."""

_BELT_RAD_NM = radians(0.03)
_TIMING_S = 0.01
"""How far apart the two sensors' instants may be, beyond what their stamps say (our values)."""
_CALM_RAD_S, _CALM_NM, _CALM_SAMPLES = 0.5, 30.0, 9
_WRONG_SAMPLES = 8
_OVEREXTENDED_RAD = radians(-2)
"""A knee beyond this has little room left to its stop, and is given half the tolerance."""
_SLIP_GAIN = 0.3
_LEAP_RAD, _LEAP_S = radians(8), 0.025
"""No joint gets this far ahead of its motor's speed between two samples, even with no belt."""


class EncoderOptions(Part):
    """An AS5048B. Its own zero register is left as it powers up."""

    lasts_ms: ClassVar[float] = 250.0

    port: str = Field(min_length=1)
    address: int = Field(0x40, ge=0x40, le=0x43)
    sign: Literal[1, -1] = 1
    """1 if it counts up as the knee flexes or the ankle dorsiflexes, else -1."""
    zero_deg: float | None = Field(None, ge=0, le=360)
    """What it reads at a joint angle of 0. `myostride check --home` finds it."""
    tolerance_deg: float = Field(3.0, ge=1, le=15)
    """By how much it may differ from an unloaded motor. One tooth of the belt is 4.3 degrees."""
    spring_nm_rad: float | None = Field(None, ge=50)
    """The stiffness of the joint's series spring, if it has one."""
    travel_deg: float | None = Field(None, ge=20, le=180)
    """From one hard stop to the other, if that is not the leg's usual 120 or 60 degrees."""

    def connect(self, place: Place) -> Sensor:
        return _As5048(self, place)

    def angle_rad(self, raw_rad: float) -> float:
        """The joint's angle. Until `zero_deg` is known, only its changes mean anything."""
        return self.sign * remainder(raw_rad - radians(self.zero_deg or 0.0), tau)


class _As5048(SampledSensor):
    def __init__(self, options: EncoderOptions, place: Place) -> None:
        self._name, self._chip = f"{place.name}_encoder", I2cChip(options.port, options.address)
        super().__init__(self._chip, min(place.rate_hz, _RATE_HZ))

    def wake(self) -> None:
        self.sample()

    def sample(self) -> Sensed:
        _, flags, *data = self._chip.read(_DATA, 6)
        magnitude, count = (high << 6 | low & 0x3F for high, low in (data[:2], data[2:]))
        if flags & (_READY | _OVERFLOW) != _READY or magnitude < _LEAST_MAGNITUDE:
            return Sensed(problem="has no valid angle; check that its magnet is in place")
        return Sensed({self._name: count * tau / _COUNTS}, time.time_ns())


class EncoderCheck:
    """Finds the zero of a motor that has none, and notices when motor and joint part company."""

    def __init__(self, options: EncoderOptions, joint: Joint | None = None) -> None:
        self._options, self._is_a_knee = options, joint == "knee"
        self.zero_rad: float | None = None
        """The joint's angle where the motor reads zero, while the motor is not homed itself."""
        self.mismatch_deg = 0.0
        """Stays once it is set, until the joint is homed or the driver starts again."""
        self.slip_rad = 0.0
        """From then on, how much more the motor reads than the encoder, less the latter's leaps."""
        self._joint_rad, self._leapt_rad = nan, 0.0
        self._zeros: list[float] = []
        self._wrong = self._seen_ns = 0

    def forget_zero(self) -> None:
        self.zero_rad, self._zeros = None, []

    def step(self, motor: JointReading, motor_ns: int, raw_rad: float, raw_ns: int) -> None:
        options = self._options
        if options.zero_deg is None or raw_ns == self._seen_ns:
            return
        self._note_leap(options.angle_rad(raw_rad), motor.speed_rad_s, raw_ns)
        motor_rad = motor.angle_rad + motor.speed_rad_s * (raw_ns - motor_ns) / NS_PER_S
        if options.spring_nm_rad:
            motor_rad -= motor.torque_nm / options.spring_nm_rad
        apart_rad = options.angle_rad(raw_rad) - motor_rad
        if not motor.homed and self.zero_rad is None:
            if abs(motor.speed_rad_s) < _CALM_RAD_S and abs(motor.torque_nm) < _CALM_NM:
                self._zeros.append(apart_rad)
            if len(self._zeros) >= _CALM_SAMPLES:
                self.zero_rad = median(self._zeros)
            return
        apart_rad -= self.zero_rad or 0.0
        slack_rad = _BELT_RAD_NM * abs(motor.torque_nm) + _TIMING_S * abs(motor.speed_rad_s)
        is_overextended = self._is_a_knee and self._joint_rad < _OVEREXTENDED_RAD
        tolerance_rad = radians(options.tolerance_deg) / (2 if is_overextended else 1)
        if abs(apart_rad) > tolerance_rad + slack_rad:
            self._wrong += 1
        elif abs(apart_rad) < tolerance_rad:
            self._wrong = max(self._wrong - 1, 0)
        if self._wrong >= _WRONG_SAMPLES and not self.mismatch_deg:
            self.mismatch_deg = abs(degrees(apart_rad))
        if self.mismatch_deg:
            self.slip_rad += _SLIP_GAIN * (self._leapt_rad - apart_rad - self.slip_rad)

    def _note_leap(self, joint_rad: float, speed_rad_s: float, raw_ns: int) -> None:
        """An encoder that leaps has a loose magnet, and the hold must not go after it."""
        dt_s = (raw_ns - self._seen_ns) / NS_PER_S
        leap_rad = remainder(joint_rad - self._joint_rad - speed_rad_s * dt_s, tau)
        self._joint_rad, self._seen_ns = joint_rad, raw_ns
        if abs(leap_rad) > _LEAP_RAD and dt_s < _LEAP_S:
            self._leapt_rad += leap_rad
