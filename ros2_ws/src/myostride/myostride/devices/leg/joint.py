"""What the driver remembers of one joint, and what it may therefore ask of it."""

from math import degrees, isfinite, nan, radians

from myostride.config.rig import Rig
from myostride.devices.leg.actuators import (
    RANGE_RAD,
    Drive,
    JointReading,
    MotorOptions,
    resting_angle,
)
from myostride.devices.leg.encoders import EncoderCheck
from myostride.devices.leg.options import OslOptions
from myostride.devices.leg.reserves import Alarm, Reserves
from myostride.devices.leg.thermal import MotorHeat
from myostride.hardware import Joint
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.leg import JointTarget

_UNLOADED_NM = 15.0
"""More than a hanging shank and foot weigh on the knee."""
_UNLOADED_NS = NS_PER_S
"""Longer than any swing."""
_RESTART_EVERY_NS = 200 * NS_PER_MS
_BLEND_NS = NS_PER_S
_PAST_THE_STOP_RAD = radians(8)
"""Less than the screen allows, which gives no angle to hold for a knee that starts beyond that."""
_HOT, _TOO_HOT = 0.65, 0.5
"""Of the thermal model's derating factor."""


class DrivenJoint:
    """`reading` is the motor's last, with the angle that an encoder has found for it."""

    def __init__(
        self, name: Joint, rig: Rig, options: OslOptions, motor: MotorOptions, first: JointReading
    ) -> None:
        self.name, self._rig, self._options, self._motor = name, rig, options, motor
        self.reading, self.stamp_ns = first, 0
        self.heat = MotorHeat(first.temperature_c)
        self.is_new = self.is_silent = self._is_following = False
        self.resumptions = 0
        self._reserves = Reserves(name, options.battery)
        self._encoder = self._new_encoder_check()
        self._awaits_zero = self._is_zero_judged = False
        self._beyond_rad: float | None = None
        """The angle that showed its zero to be wrong. It stays until the joint is homed."""
        self._busy_ns = 0
        """When the joint was last loaded, or not in its time-out."""
        self._restart_ns = self._parked_ns = 0
        self._parked_rad: float | None = None
        """Where the driver holds the joint while it cannot follow outputs."""

    def _new_encoder_check(self) -> EncoderCheck | None:
        options = self._options.encoder(self.name)
        return EncoderCheck(options, self.name) if options else None

    @property
    def _zero_rad(self) -> float | None:
        return self._encoder.zero_rad if self._encoder else None

    @property
    def _has_angle(self) -> bool:
        return self.reading.homed and self._beyond_rad is None

    @property
    def belt_slip_rad(self) -> float:
        return self._encoder.slip_rad if self._encoder else 0.0

    def resume(self, stamp_ns: int, keeps_zero: bool) -> None:
        """Start afresh after a time in which anything may have happened to the joint."""
        self._busy_ns = self._parked_ns = stamp_ns
        self._parked_rad, self.is_silent = None, False
        self.resumptions += 1
        self._is_zero_judged &= keeps_zero
        if self._encoder and not keeps_zero:
            self._encoder.forget_zero()

    def follow(
        self,
        reading: JointReading,
        stamp_ns: int,
        is_loaded: bool,
        case_c: float,
        encoder: tuple[float, int] | None,
    ) -> None:
        """Take the motor's next reading, with the encoder's newest angle and its stamp."""
        dt_s = max(stamp_ns - self.stamp_ns, 0) / NS_PER_S if self.stamp_ns else 0.0
        if self._encoder and reading.homed:
            self._encoder.forget_zero()
            self._awaits_zero = False
        if self._encoder and encoder and not self._awaits_zero:
            self._encoder.step(reading, stamp_ns, *encoder)
        if (zero_rad := self._zero_rad) is not None:
            reading = reading._replace(angle_rad=reading.angle_rad + zero_rad, homed=True)
        if reading.homed and not self._is_zero_judged:
            self._judge_zero(reading.angle_rad)
        if reading.homed != self.reading.homed:
            self._parked_rad = None
        if isfinite(amps := reading.torque_nm / self._motor.joint_nm_per_amp):
            self.heat.step(dt_s, amps, case_c)
        self._reserves.step(reading, dt_s)
        if not (reading.timed_out and self.stamp_ns) or is_loaded:
            self._busy_ns = stamp_ns
        if abs(reading.torque_nm) > _UNLOADED_NM:
            self._busy_ns = stamp_ns
        self.reading, self.stamp_ns, self.is_new = reading, stamp_ns, True

    def _judge_zero(self, angle_rad: float) -> None:
        """A zero that homing has not just given is believed only if the joint can be there."""
        limits, encoder = getattr(self._rig.safety, self.name), self._options.encoder(self.name)
        low, high = RANGE_RAD[self.name]
        if encoder and encoder.travel_deg:
            high = low + radians(encoder.travel_deg)
        low, high = min(low, radians(limits.min_deg)), max(high, radians(limits.max_deg))
        if not low - _PAST_THE_STOP_RAD < angle_rad < high + _PAST_THE_STOP_RAD:
            self._beyond_rad = angle_rad
        self._is_zero_judged = True

    def release(self, is_homing: bool) -> None:
        """Forget where it was being held. If the motor is being given its zero, wait for that."""
        self._parked_rad = None
        if is_homing:
            self._encoder, self._awaits_zero = self._new_encoder_check(), True
            self.reading = self.reading._replace(homed=False)
            self._beyond_rad, self._is_zero_judged = None, True

    @property
    def _is_locked(self) -> bool:
        """In its time-out, and not safe to restart."""
        return self.reading.timed_out and self.stamp_ns - self._busy_ns < _UNLOADED_NS

    def is_due_a_restart(self) -> bool:
        # A faulted controller has let go already, so a restart can only help.
        is_stuck = self.reading.fault or (self.reading.timed_out and not self._is_locked)
        if not is_stuck or 0 <= self.stamp_ns - self._restart_ns < _RESTART_EVERY_NS:
            return False
        self._restart_ns = self.stamp_ns
        return True

    def alarms(self) -> tuple[Alarm, ...]:
        hot = f"the {self.name} motor is hot; sit down" if self.heat.factor < _HOT else ""
        spent = f"the {self.name} motor is too hot; let it cool" * (self.heat.factor < _TOO_HOT)
        return (*self._reserves.alarms, Alarm(hot, hot, spent))

    def problems(self) -> list[str]:
        name, problems = self.name, [self.reading.unfit]
        if self.is_silent:
            return [f"the {name} is silent; check its cable and its battery"]
        if self._is_locked:
            problems.append(
                f"the watchdog holds the {name}; take all weight off the leg for a second"
            )
        if not self.reading.homed:
            encoder = self._options.encoder(name)
            problems.append(
                f"the {name} is not homed; take the weight off it, and keep it still"
                if encoder and encoder.zero_deg is not None
                else f"the {name} is not homed; run myostride check --home"
            )
        if self._beyond_rad is not None:
            problems.append(
                f"the {name} read {degrees(self._beyond_rad):.0f} degrees, beyond its stops; "
                "its zero is wrong, so run myostride check --home"
            )
        if self._encoder and self._encoder.mismatch_deg:
            problems.append(
                f"the {name}'s motor and encoder came {self._encoder.mismatch_deg:.0f} degrees "
                "apart; check its belt, and run myostride check --home"
            )
        return [*filter(None, problems), *(v.fault for v in self.alarms() if v.fault)]

    def values(self) -> dict[str, float]:
        """Its fields of a LegState."""
        reading = self.reading
        measured = {
            f"{self.name}_rad": reading.angle_rad if self._has_angle else nan,
            f"{self.name}_rad_s": reading.speed_rad_s,
            f"{self.name}_nm": reading.torque_nm,
        }
        return ({} if self.is_silent else measured) | {f"{self.name}_c": self.heat.winding_c}

    def drive_for(self, target: JointTarget, limit_nm: float, holding: bool) -> Drive | None:
        """What renders `target`, or None if the joint cannot follow one and must be held."""
        # Support comes before the motor: a hold is never derated.
        limit_nm *= 1.0 if holding else max(self.heat.factor, _TOO_HOT)
        reading = self.reading
        drive = Drive.of(target, reading.angle_rad, limit_nm)
        is_sound = all(map(isfinite, drive)) and min(*drive[:2], limit_nm) >= 0
        if not (is_sound and self._has_angle) or reading.timed_out or reading.fault:
            self._parked_ns = self.stamp_ns
            return None
        # Fade in after the driver has held the joint, whose target may be far off.
        share = (self.stamp_ns - self._parked_ns) / _BLEND_NS
        if not 0 <= share < 1:
            self._parked_rad = None
            return drive
        pairs = zip(self._parked(), drive, strict=True)
        return Drive(*(old + share * (new - old) for old, new in pairs))

    def for_the_motor(self, drive: Drive | None) -> Drive:
        """`drive`, or else a hold where the joint is, with the motor's zero."""
        if drive is None and self._is_following:
            self._parked_rad = None  # it has moved since it was last held
        self._is_following = drive is not None
        return (drive or self._parked())._replace(zero_rad=self._zero_rad or 0.0)

    def _parked(self) -> Drive:
        safety, mass_kg, reading = self._rig.safety, self._rig.wearer.mass_kg, self.reading
        hold = safety.hold
        stiffness, damping, limits = (
            (hold.knee_stiffness_nm_rad_kg, hold.knee_damping_nm_s_rad_kg, safety.knee)
            if self.name == "knee"
            else (hold.ankle_stiffness_nm_rad_kg, hold.ankle_damping_nm_s_rad_kg, safety.ankle)
        )
        if self._parked_rad is None or reading.timed_out:
            # Where an unhomed knee is straight is not known, so that may not limit its support.
            angle_rad = reading.angle_rad if self._has_angle else RANGE_RAD[self.name][1]
            rest_rad = resting_angle(self.name, angle_rad, reading.torque_nm, stiffness * mass_kg)
            self._parked_rad = reading.angle_rad + rest_rad - angle_rad
        target = JointTarget(stiffness * mass_kg, damping * mass_kg, self._parked_rad)
        return Drive.of(target, reading.angle_rad, limits.max_torque_nm)
