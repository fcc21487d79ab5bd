"""Torque, torque rate, angle and speed limits of one joint."""

from math import copysign, inf, isnan, nan, radians

from myostride.messages.leg import JointTarget
from myostride.safety.settings import JointLimits

MAX_STIFFNESS_NM_RAD = 1500.0
MAX_DAMPING_NM_S_RAD = 100.0
_ABSURD_SI = 1e4
"""No angle, speed or torque is this large, in rad, rad/s or N m."""
_WALL_STIFFNESS_NM_RAD = MAX_STIFFNESS_NM_RAD
_WALL_DAMPING_NM_S_RAD = 22.0
"""A stiff spring whose torque lags by a few milliseconds rings, unless it is damped this much."""
_BRAKE_NM_S_RAD = 20.0
_NOISE_RAD, _NOISE_RAD_S = radians(0.1), radians(4)
"""About the most that a sound encoder is out by."""
_CLEAR_OF_THE_WALL_RAD = 2 * _NOISE_RAD
"""Noise would otherwise draw a wall in."""


def is_sound(target: JointTarget) -> bool:
    """Whether a motor could render `target`: finite, and neither unstable nor absurdly stiff."""
    stiffness, damping, angle, speed, torque = target
    return (
        0 <= stiffness <= MAX_STIFFNESS_NM_RAD
        and 0 <= damping <= MAX_DAMPING_NM_S_RAD
        and abs(angle) + abs(speed) + abs(torque) < _ABSURD_SI
    )


class JointLimiter:
    """Changes a target as little as it must to keep within the limits.

    Torque and torque rate are hard limits. The rate is that of the torque which a new target
    causes at the present angle and speed, so a stiff joint still answers an impact at once.
    Angle and speed are pushed back on, since the wearer can always overpower the motor.

    Every correction is a wall, a damper or a blend of impedances, which the motor renders on its
    own encoder. A torque worked out from the reading could fold the knee if the reading is wrong.
    """

    def __init__(self, name: str, limits: JointLimits) -> None:
        self.target = JointTarget()
        """What the motor is given."""
        self.limit_nm = limits.max_torque_nm
        """Where the motor is to clip its torque."""
        self.before_nm = 0.0
        """The torque at the newest reading, under the target that was in force when it came."""
        self.is_blind = True
        """The newest reading repeats the last, as one that has been bridged does."""
        self._name = name
        self._max_torque_nm = limits.max_torque_nm
        self._range_rad = (radians(limits.min_deg), radians(limits.max_deg))
        self._min_rad, self._max_rad = -inf, inf
        self._max_rate = limits.max_torque_rate_nm_s
        self._max_speed = radians(limits.max_speed_deg_s)
        self._before = self.target
        self._angle, self._speed, self._step_nm = nan, nan, 0.0

    def observe(self, angle: float, speed: float, dt_s: float) -> None:
        """Take a reading, `dt_s` after the last."""
        self.is_blind = angle == self._angle or isnan(angle)
        self._angle, self._speed, self._step_nm = angle, speed, self._max_rate * dt_s
        self._before = self.target
        if not isnan(angle):
            self._close_walls(angle)
        torque = self.target.torque_at(angle, speed)
        self.before_nm = 0.0 if isnan(torque) else max(-self.limit_nm, min(torque, self.limit_nm))

    def _close_walls(self, angle: float) -> None:
        """A joint that is first found beyond a wall is not driven back. The wall follows it in."""
        low_rad, high_rad = self._range_rad
        self._min_rad = min(max(self._min_rad, angle - _CLEAR_OF_THE_WALL_RAD), low_rad)
        self._max_rad = max(min(self._max_rad, angle + _CLEAR_OF_THE_WALL_RAD), high_rad)

    def fade_to(self, target: JointTarget) -> None:
        """Move toward `target` with no reading to go by.

        A gap of one torque limit then closes no faster than the rate limit allows.
        """
        self.limit_nm = self._max_torque_nm
        self.target = blended(self._before, target, min(self._step_nm / self._max_torque_nm, 1.0))

    def follow(self, target: JointTarget, ceiling_nm: float, hit: list[str]) -> None:
        """Take `target`, within the limits. The names of those that acted are added to `hit`."""
        angle, speed = self._angle, self._speed
        self.limit_nm = min(ceiling_nm, self._max_torque_nm)
        if isnan(angle):  # a joint that this leg lacks
            self.target = target
            return
        torque = target.torque_at(angle, speed)

        drag = _WALL_DAMPING_NM_S_RAD * speed
        upper = _WALL_STIFFNESS_NM_RAD * (self._max_rad - angle) - drag
        lower = _WALL_STIFFNESS_NM_RAD * (self._min_rad - angle) - drag
        if not lower <= torque <= upper:
            wall, torque = (self._max_rad, upper) if torque > upper else (self._min_rad, lower)
            target = JointTarget(_WALL_STIFFNESS_NM_RAD, _WALL_DAMPING_NM_S_RAD, wall)
            hit.append(f"{self._name} angle")

        if abs(speed) > self._max_speed:
            damping = _BRAKE_NM_S_RAD * (1 - self._max_speed / abs(speed))
            if torque / speed > -damping:
                target, torque = JointTarget(0.0, damping), -damping * speed
                hit.append(f"{self._name} speed")

        if abs(torque) > self.limit_nm:
            target = blended(JointTarget(), target, self.limit_nm / abs(torque))
            torque = copysign(self.limit_nm, torque)
            hit.append(f"{self._name} torque")

        # A torque that the motor clips does not move with the reading's noise.
        felt = JointTarget() if abs(self.before_nm) >= self.limit_nm else self._before
        step_nm = max(self._step_nm - _misjudged_nm(felt, target), self._step_nm / 2)
        if abs(torque - self.before_nm) > step_nm:
            allowed = self.before_nm + copysign(step_nm, torque - self.before_nm)
            unclipped = self._before.torque_at(angle, speed)
            target = blended(self._before, target, (allowed - unclipped) / (torque - unclipped))
            hit.append(f"{self._name} torque rate")
        self.target = target


def _misjudged_nm(old: JointTarget, new: JointTarget) -> float:
    """By how much the reading's noise can hide the step from one impedance to another."""
    by_spring_nm = abs(new.stiffness_nm_rad - old.stiffness_nm_rad) * _NOISE_RAD
    return by_spring_nm + abs(new.damping_nm_s_rad - old.damping_nm_s_rad) * _NOISE_RAD_S


def blended(old: JointTarget, new: JointTarget, share: float) -> JointTarget:
    """The impedance whose torque is, at any angle and speed, `share` of the way to `new`'s."""
    rest = 1 - share
    return JointTarget(
        rest * old.stiffness_nm_rad + share * new.stiffness_nm_rad,
        rest * old.damping_nm_s_rad + share * new.damping_nm_s_rad,
        new.angle_rad,
        new.speed_rad_s,
        rest * old.torque_at(new.angle_rad, new.speed_rad_s) + share * new.torque_nm,
    )
