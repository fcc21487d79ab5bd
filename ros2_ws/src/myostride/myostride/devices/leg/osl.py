"""The Open-Source Leg v2, whichever motors it has."""

import contextlib
import time
from abc import abstractmethod
from dataclasses import replace
from math import inf, isfinite, nan
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from myostride.config.rig import Rig
from myostride.devices.base import DeviceStatus, LegDevice
from myostride.devices.leg.actuators import (
    Actuators,
    Drive,
    JointReading,
    MotorOptions,
    Readings,
    resting_angle,
)
from myostride.devices.leg.sensors import (
    SENSOR_FIELDS,
    I2cOptions,
    I2cSensors,
    SensorBoard,
    SensorBoardOptions,
    Sensors,
)
from myostride.devices.leg.thermal import MotorHeat
from myostride.devices.link import Link, LinkOptions
from myostride.errors import DeviceError
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.leg import IMU_CHANNELS, JointTarget, LegOutput, LegState

_UNLOADED_BW = 0.1
_UNLOADED_NM = 15.0
"""More than a hanging shank and foot weigh on the knee."""
_UNLOADED_NS = NS_PER_S
"""Longer than any swing."""
_WRONG_SIGN_BW = -0.2
_RESTART_EVERY_NS = 200 * NS_PER_MS
_LINGER_NS = 1200 * NS_PER_MS
"""A passing fault is reported for longer than any guard bridges, so that the leg stays stopped."""
_BLEND_NS = NS_PER_S
_TOO_HOT = 0.5
_FIRST_DATA_S = 2.0
_LAST_READING_S = 0.5


class OslOptions(LinkOptions):
    """The options that both kinds of leg have."""

    i2c: I2cOptions | None = None
    """Load cell and IMUs on the I2C bus."""
    sensor_board: SensorBoardOptions | None = None
    """Load cell and IMUs behind a serial port instead."""
    load_sign: Literal[1, -1] = 1
    """-1 where the load cell reads standing as negative, as with the Dephy amplifier."""
    load_zero_n: float = Field(0.0, ge=-2000, le=2000)
    """Taken off the load. Add to it what `myostride check` shows with the leg hanging free."""
    homing_torque_nm: float = Field(10.0, ge=1, le=30)
    """Most torque while homing or checking direction (our value)."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.i2c is None) == (self.sensor_board is None):
            raise ValueError("needs either i2c or sensor_board, to say where the load cell is")
        return self


class _JointState:
    """What the driver remembers of one joint."""

    def __init__(self, reading: JointReading, stamp_ns: int) -> None:
        self.reading = reading
        self.stamp_ns = stamp_ns
        self.heat = MotorHeat(reading.temperature_c)
        self.busy_ns = stamp_ns
        """When the joint was last loaded, or not in its time-out."""
        self.restart_ns = 0
        self.parked_rad: float | None = None
        """Where the driver holds the joint while it cannot follow outputs."""
        self.parked_ns = 0

    @property
    def locked(self) -> bool:
        """In its time-out, and not safe to restart."""
        return self.reading.timed_out and self.stamp_ns - self.busy_ns < _UNLOADED_NS


class OslLeg(LegDevice):
    """Sensors, derating and recovery. A subclass connects to the motors."""

    silence_advice: ClassVar[str]
    measures_case: ClassVar[bool]
    """Whether the motors' temperature is that of their case. If not, it only starts the model."""

    def __init__(
        self, rig: Rig, options: OslOptions, name: str, motors: dict[Joint, MotorOptions]
    ) -> None:
        super().__init__(rig, options)
        assert rig.leg is not None
        self.leg = rig.leg
        self.options = options
        self._motors = motors
        self._motor_link = Link(name, self.connect, options, self.silence_advice)
        place = options.sensor_board.port if options.sensor_board else "the I2C bus"
        self._sensor_link = Link(
            f"leg sensors at {place}", self._connect_sensors, options, "check their power"
        )
        self._begin()

    @abstractmethod
    def connect(self) -> Actuators:
        """Connect and check the motors without moving them, or raise DeviceError."""

    def _connect_sensors(self) -> Sensors:
        if self.options.i2c:
            return I2cSensors(self.options.i2c, self.leg.rate_hz)
        assert self.options.sensor_board
        return SensorBoard(self.options.sensor_board, self.leg.rate_hz)

    def _begin(self) -> None:
        self._actuators: Actuators | None = None
        """The connection that the joints' readings came from."""
        self._joints: dict[Joint, _JointState] = {}
        self._sensed: dict[str, float] = {}
        self._sensed_ns = self._stamp_ns = self._lost = 0
        self._sensor_problem = ""
        self._lingering = ("", 0)
        self._problems: tuple[str, ...] = ()
        self._driven = False

    def open(self) -> None:
        self._motor_link.open()
        try:
            self._sensor_link.open()
        except BaseException:
            self._motor_link.close()
            raise
        self._begin()
        deadline = time.monotonic() + _FIRST_DATA_S
        while not (self._sensed or self._sensor_problem) and time.monotonic() < deadline:
            self._read_sensors(time.time_ns())
            time.sleep(0.005)

    def close(self) -> None:
        """Leave the joints stiff where they are, if they were driven or bear weight."""
        with contextlib.suppress(DeviceError):
            # Without a fresh reading the hold could be far off, and the motors' own must do.
            asked_ns, deadline = time.time_ns(), time.monotonic() + _LAST_READING_S
            while self._motor_link.current() and time.monotonic() < deadline:
                if (state := self.read(time.time_ns())) and state.stamp_ns > asked_ns:
                    if self._driven or self.is_loaded():
                        self.drive({})
                    break
                time.sleep(0.002)
        self._motor_link.close()
        self._sensor_link.close()

    def is_loaded(self) -> bool:
        """Whether the leg bears weight, or may do so for all that is known."""
        return not abs(self._sensed.get("load_n", nan)) < _UNLOADED_BW * self.rig.wearer.weight_n

    def joint(self, joint: Joint) -> JointReading:
        """The joint's last reading, homed or not."""
        return self._joints[joint].reading

    def sensed(self, name: str) -> float:
        """The last value of a sensor, as it was measured, or NaN."""
        return self._sensed.get(name, nan)

    def read(self, now_ns: int) -> LegState | None:
        readings = self._read_motors(now_ns)
        self._read_sensors(now_ns)
        if readings is None:
            return None
        stamp_ns = readings.stamp_ns
        if self._stamp_ns:
            self._lost += max(0, int((stamp_ns - self._stamp_ns) * self.leg.rate_hz / NS_PER_S) - 1)
        # A reading that waited for its first poll starts no gap.
        self._stamp_ns = stamp_ns if now_ns - stamp_ns < self.options.stall_ms * NS_PER_MS else 0
        values = {name: self.sensed(name) for name in SENSOR_FIELDS}
        # The sensors have their own clock; their angles are moved to the motors' instant.
        for name in ("thigh_rad", "shank_rad"):
            values[name] += values[f"{name}_s"] * (stamp_ns - self._sensed_ns) / NS_PER_S
        for joint, reading in readings.joints.items():
            state = self._follow(joint, reading, stamp_ns)
            values[f"{joint}_rad"] = reading.angle_rad if reading.homed else nan
            values[f"{joint}_rad_s"] = reading.speed_rad_s
            values[f"{joint}_nm"] = reading.torque_nm
            values[f"{joint}_c"] = state.heat.winding_c
        for unit in ("rad", "rad_s"):
            knee, thigh, shank = (
                values.get(f"{s}_{unit}", nan) for s in ("knee", "thigh", "shank")
            )
            values[f"thigh_{unit}"] = thigh if isfinite(thigh) else shank + knee
            values[f"shank_{unit}"] = shank if isfinite(shank) else thigh - knee
        self._problems = self._find_problems(now_ns)
        has_imu = not self._sensed.keys().isdisjoint(IMU_CHANNELS)
        return LegState(
            stamp_ns=stamp_ns,
            imu=tuple(map(self.sensed, IMU_CHANNELS)) if has_imu else (),
            faults=self._problems if self._sensed else (*self._problems, "the load cell is late"),
            **values,  # type: ignore[arg-type]
        )

    def _read_motors(self, now_ns: int) -> Readings | None:
        actuators = self._motor_link.current()
        if actuators is None:
            return None
        try:
            readings, noise = actuators.poll()
        except DeviceError as error:
            self._motor_link.lose(error)
            return None
        self._motor_link.note(now_ns, readings is not None, noise)
        if readings and actuators is not self._actuators:
            if self._actuators:
                self._lingering = ("has just reconnected", now_ns + _LINGER_NS)
            self._actuators = actuators
            for state in self._joints.values():
                state.busy_ns, state.parked_rad = readings.stamp_ns, None
                state.parked_ns = readings.stamp_ns
        return readings

    def _read_sensors(self, now_ns: int) -> None:
        if sensors := self._sensor_link.current():
            try:
                values, stamp_ns, noise, problem = sensors.poll()
            except DeviceError as error:
                self._sensor_link.lose(error)
            else:
                self._sensor_link.note(now_ns, bool(values or problem), noise)
                if values or problem:
                    self._sensor_problem = problem
                if values:
                    load_n = self.options.load_sign * values["load_n"] - self.options.load_zero_n
                    self._sensed, self._sensed_ns = values | {"load_n": load_n}, stamp_ns
        if now_ns - self._sensed_ns > self.rig.safety.stale_command_ms * NS_PER_MS:
            self._sensed = {}

    def _follow(self, joint: Joint, reading: JointReading, stamp_ns: int) -> _JointState:
        if joint not in self._joints:
            self._joints[joint] = _JointState(reading, stamp_ns)
        state = self._joints[joint]
        if reading.homed != state.reading.homed:
            state.parked_rad = None
        if isfinite(amps := reading.torque_nm / self._motors[joint].joint_nm_per_amp):
            case_c = reading.temperature_c if self.measures_case else nan
            state.heat.step((stamp_ns - state.stamp_ns) / NS_PER_S, amps, case_c)
        if not reading.timed_out or self.is_loaded() or abs(reading.torque_nm) > _UNLOADED_NM:
            state.busy_ns = stamp_ns
        if reading.fault:
            self._lingering = (f"the {joint} reports {reading.fault}", stamp_ns + _LINGER_NS)
        state.reading, state.stamp_ns = reading, stamp_ns
        return state

    def _find_problems(self, now_ns: int) -> tuple[str, ...]:
        problems = [self._lingering[0]] if now_ns < self._lingering[1] else []
        for joint, state in self._joints.items():
            if state.locked:
                problems.append(
                    f"the watchdog holds the {joint}; take all weight off the leg for a second"
                )
            if not state.reading.homed:
                problems.append(f"the {joint} is not homed; run myostride check --home")
            if state.heat.factor < _TOO_HOT:
                problems.append(f"the {joint} motor is too hot; let it cool")
            elif state.heat.factor < 1:
                percent = round(state.heat.factor * 100, -1)
                self._motor_link.remark(now_ns, f"the warm {joint} is derated to {percent:.0f} %")
        if self.sensed("load_n") < _WRONG_SIGN_BW * self.rig.wearer.weight_n:
            problems.append("the load reads negative; check load_sign and load_zero_n")
        return tuple(problems)

    def write(self, output: LegOutput) -> None:
        wanted: dict[Joint, tuple[JointTarget, float]] = {
            "knee": (output.knee, output.knee_limit_nm),
            "ankle": (output.ankle, output.ankle_limit_nm),
        }
        drives: dict[Joint, Drive] = {}
        for joint, state in self._joints.items():
            target, limit_nm = wanted[joint]
            # Support comes before the motor: a hold is never derated.
            limit_nm *= 1.0 if output.holding else max(state.heat.factor, _TOO_HOT)
            drive = Drive.of(target, state.reading.angle_rad, limit_nm)
            sound = all(map(isfinite, drive)) and min(*drive[:2], limit_nm) >= 0
            if (
                sound
                and state.reading.homed
                and not (state.reading.timed_out or state.reading.fault)
            ):
                drives[joint] = self._eased(joint, drive)
            else:
                state.parked_ns = state.stamp_ns
        self.drive(drives)

    def _eased(self, joint: Joint, drive: Drive) -> Drive:
        """`drive`, faded in after the driver has held the joint, whose target may be far off."""
        state = self._joints[joint]
        share = (state.stamp_ns - state.parked_ns) / _BLEND_NS
        if not 0 <= share < 1:
            state.parked_rad = None
            return drive
        parked = self._parked(joint)
        return Drive(*(old + share * (new - old) for old, new in zip(parked, drive, strict=True)))

    def _parked(self, joint: Joint) -> Drive:
        state, safety, mass_kg = self._joints[joint], self.rig.safety, self.rig.wearer.mass_kg
        hold = safety.hold
        stiffness, damping, limits = (
            (hold.knee_stiffness_nm_rad_kg, hold.knee_damping_nm_s_rad_kg, safety.knee)
            if joint == "knee"
            else (hold.ankle_stiffness_nm_rad_kg, hold.ankle_damping_nm_s_rad_kg, safety.ankle)
        )
        if state.parked_rad is None or state.reading.timed_out:
            angle_rad, torque_nm = state.reading.angle_rad, state.reading.torque_nm
            state.parked_rad = resting_angle(joint, angle_rad, torque_nm, stiffness * mass_kg)
        target = JointTarget(stiffness * mass_kg, damping * mass_kg, state.parked_rad)
        return Drive.of(target, state.reading.angle_rad, limits.max_torque_nm)

    def drive(self, drives: dict[Joint, Drive]) -> None:
        """Send `drives` as they are, and hold every other joint where it is."""
        actuators = self._motor_link.current()
        if actuators is None or actuators is not self._actuators:
            return
        self._driven = True
        try:
            for joint, state in self._joints.items():
                # A faulted controller has let go already, so a restart can only help.
                stuck = state.reading.fault or (state.reading.timed_out and not state.locked)
                if stuck and not 0 <= state.stamp_ns - state.restart_ns < _RESTART_EVERY_NS:
                    state.restart_ns = state.stamp_ns
                    actuators.restart(joint)
            actuators.drive({j: drives.get(j) or self._parked(j) for j in self._joints})
        except DeviceError as error:
            self._motor_link.lose(error)

    def release(self, joint: Joint, angle_rad: float | None = None) -> None:
        """Forget where `joint` was being held, and if `angle_rad` is given, home it there."""
        self._joints[joint].parked_rad = None
        if angle_rad is not None and self._actuators:
            self._actuators.set_angle(joint, angle_rad)

    def status(self) -> DeviceStatus:
        motors = self._motor_link.status(self._lost, "; ".join(self._problems))
        sensors = self._sensor_link.status(problem=self._sensor_problem)
        worst = max(motors, sensors, key=lambda s: inf if not s.ok else len(s.message))
        return replace(
            worst,
            lost_samples=self._lost,
            stalls=motors.stalls + sensors.stalls,
            reconnects=motors.reconnects + sensors.reconnects,
        )
