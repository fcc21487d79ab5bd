"""Follows one angle from reading to reading, and a motor through a slip of its encoder."""

from collections import deque
from math import isfinite, nan, radians

from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.leg import JointTarget

_MAX_SPEED_RAD_S = 25.0
_MAX_CHECKED_GAP_S = 0.025
"""Over a longer gap, speed no longer says where an angle should be."""
_TARGETS_ON_THE_WAY = 3
_TELLING_NM = 12.0
_READINGS_TO_TELL = 2
_SAME_SPEED_RAD_S = 1.0
_DENIALS = 8
"""A motor that seems to share a jump only after so many readings has had a blow, not a slip."""
_PROBING_NM, _PROBING_NS = 45.0, 70 * NS_PER_MS
_MIRRORED_NM, _MIRRORED_SHARE = 20.0, 0.2
_MIRRORED_NS, _MIRRORED_RAD = 100 * NS_PER_MS, radians(2)


class AngleTrack:
    """Follows one angle and its speed, and remembers by how much the angle has jumped.

    A motor works on the encoder that the host reads. If that slips, every target is out by as
    much, and a hold would drive the joint there. So once the motor's torque shows that it has seen
    the jump too, the jump is taken off each reading and added to each target.
    """

    def __init__(self, name: str, low: float, high: float, required: bool, period_s: float) -> None:
        self.name = name
        self.fields = (f"{name}_rad", f"{name}_rad_s")
        self.good = (nan, nan)
        """The newest angle and speed that can be believed."""
        self.slip_rad = 0.0
        """By how much the motor's encoder is known to have jumped."""
        self.crept_rad = 0.0
        """What is taken out besides, for a belt that has slipped slowly."""
        self._mirrored_from: tuple[float, int] | None = None
        self._is_mirrored = False
        self._low, self._high = low, high
        self._required, self._period_s = required, period_s
        self._last = (nan, nan, 0)
        self._jumped_rad = self._forgiven_rad = 0.0
        self._given: deque[tuple[JointTarget, float]] = deque(maxlen=_TARGETS_ON_THE_WAY)
        self._votes = self._denials = 0
        self._readings_outside = self._jumped_ns = 0
        self._is_reversed = False

    @property
    def offset_rad(self) -> float:
        """How much more than the joint's angle the motor is taken to read."""
        return self.slip_rad + self.crept_rad

    def unexplained_rad(self, apart_rad: float) -> float:
        """What no jump explains of the motor's lead over the joint's own encoder."""
        return apart_rad - self._jumped_rad if apart_rad else 0.0

    def forgive(self) -> None:
        """A slip that the motor shares stays corrected. Any other jump is taken as the truth."""
        self._jumped_rad = self._forgiven_rad = self.slip_rad
        self._readings_outside, self._is_reversed, self._is_mirrored = 0, False, False

    def fault(self, angle: float, speed: float, nm: float, stamp_ns: int, max_jump: float) -> str:
        if not (isfinite(angle) and isfinite(speed)):
            return "is not a number" if self._required else ""
        self._required = True
        if abs(speed) > _MAX_SPEED_RAD_S:
            return "has an impossible speed"
        last_angle, last_speed, last_ns = self._last
        self._last = (angle, speed, stamp_ns)
        dt = (stamp_ns - last_ns) / NS_PER_S
        jump = angle - last_angle - (speed + last_speed) / 2 * dt
        # Between two readings the speed may have been anywhere between theirs, as at an impact.
        leeway = abs(speed - last_speed) / 2 * dt
        if jump * speed < 0.0:  # a long step between stamps may be the clock's, and not time
            leeway += abs(speed + last_speed) / 2 * max(dt - self._period_s, 0.0)
        if 0 < dt <= _MAX_CHECKED_GAP_S and abs(jump) > max_jump + leeway:
            mirrored = abs(angle + last_angle + last_speed * dt) < max_jump
            self._take_jump(
                jump, mirrored and abs(speed + last_speed) < _SAME_SPEED_RAD_S, max_jump
            )
        if self._jumped_rad != self.slip_rad:
            if self._denials >= _DENIALS or not self._motor_has_jumped(angle, speed, nm):
                return "jumped"
            self.slip_rad = self._jumped_rad
        self._is_mirrored = self._is_mirrored or self._mirrors_the_motor(angle, speed, nm, stamp_ns)
        if self._is_mirrored:
            return "has the wrong sign for the motor's torque"
        # An angle that travels where the joint cannot go is not trusted for having come back.
        if self._readings_outside < _READINGS_TO_TELL:
            is_outside = not self._low <= angle - self.offset_rad <= self._high
            self._readings_outside = (self._readings_outside + 1) * is_outside
        if self._readings_outside:
            return "is out of range"
        self.good = (angle - self.offset_rad, speed)
        return "jumped" if self.slip_rad != self._forgiven_rad else ""

    def _take_jump(self, jump: float, mirrored: bool, max_jump: float) -> None:
        """A spike jumps back and so cancels itself. A slipped encoder stays at fault.

        A reading whose sign has been reversed comes back by another distance than it went.
        """
        is_back = mirrored and (self._is_reversed or self._readings_outside > 0)
        self._jumped_rad, self._jumped_ns = self._jumped_rad + jump, self._last[2]
        self._is_reversed, self._denials = mirrored and not is_back, 0
        if is_back or abs(self._jumped_rad - self._forgiven_rad) <= max_jump:
            self._jumped_rad = self.slip_rad = self._forgiven_rad

    def for_motor(self, target: JointTarget, limit_nm: float) -> JointTarget:
        """`target`, on the motor's own encoder."""
        if self._jumped_rad != self.slip_rad and self._last[2] - self._jumped_ns < _PROBING_NS:
            target = self._softened(target)
        if offset_rad := self.offset_rad:
            target = target._replace(angle_rad=target.angle_rad + offset_rad)
        self._given.append((target, limit_nm))
        return target

    def _softened(self, target: JointTarget) -> JointTarget:
        """The same torque from a spring so soft that a slip shows in it, but cannot fold a knee."""
        stiffness, damping, angle, speed, torque = target
        most = _PROBING_NM / abs(self._jumped_rad - self.slip_rad)
        if stiffness <= most or not isfinite(self.good[0]):
            return target
        torque += (stiffness - most) * (angle - self.good[0])
        return JointTarget(most, damping, angle, speed, torque)

    def _torque_nm(self, angle: float, speed: float) -> float:
        """What the motor gives by now, if this is what it reads."""
        target, limit = self._given[0]
        return max(-limit, min(target.torque_at(angle, speed), limit))

    def _mirrors_the_motor(self, angle: float, speed: float, nm: float, stamp_ns: int) -> bool:
        """A sign that turns as the angle passes zero makes no jump, but the torque shows it."""
        error_nm = abs(nm - self._torque_nm(angle, speed)) if self._given else 0.0
        if not error_nm > _MIRRORED_NM or (
            abs(nm - self._torque_nm(-angle, -speed)) > _MIRRORED_SHARE * error_nm
        ):
            self._mirrored_from = None
            return False
        from_rad, from_ns = self._mirrored_from = self._mirrored_from or (angle, stamp_ns)
        return stamp_ns - from_ns > _MIRRORED_NS and abs(angle - from_rad) > _MIRRORED_RAD

    def _motor_has_jumped(self, angle: float, speed: float, torque_nm: float) -> bool:
        """Whether its torque is nearer to what the new reading gives than to what the old would."""
        if not self._given:
            return False
        old = self._torque_nm(angle - self._jumped_rad + self.slip_rad, speed)
        old = self._torque_nm(-angle, -speed) if self._is_reversed else old
        new = self._torque_nm(angle, speed)
        if not isfinite(torque_nm):  # it cannot be asked, and a jump that lasts is its encoder's
            self._votes += 1
        elif abs(new - old) > _TELLING_NM:
            self._votes = self._votes + 1 if (torque_nm - old) / (new - old) > 0.5 else 0
            self._denials += not self._votes
        told, self._votes = divmod(self._votes, _READINGS_TO_TELL)
        return bool(told)
