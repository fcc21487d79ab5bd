"""Gait phase, speed and slope, from the leg's own sensors."""

from math import cos, radians

from myostride.control.continuous.basis import harmonic_slopes, harmonics
from myostride.control.continuous.gait_phase import GaitPhase
from myostride.control.continuous.people import people_at
from myostride.control.curves import ramp, slew
from myostride.control.reading import Reading
from myostride.control.seat import THIGH_SHARE_OF_HEIGHT
from myostride.hardware import WearerSettings

_CONTACT_BW, _IN_THE_AIR_BW, _ON_THE_FOOT_BW, _VAULTING_BW = 0.12, 0.08, 0.3, 0.45
_LIFTED_S, _SWUNG_S, _LONGEST_SWING_S = 0.05, 0.2, 1.0
_KNEE_COUNTS_UNTIL = (0.6, 0.45)
_SPEED_S, _FASTEST_M_S = 0.25, 2.5
_ROLLING_M_S = (0.2, 0.4)
_HEEL_OFF_RAD_S = radians(40)
_FOOT_STILL_RAD_S, _SETTLED_S = radians(20), 0.02
_MID_FOOT_M = (-0.025, 0.1)
"""With the pressure further from the ankle than this, the foot may be on its heel or its toe."""
_LAST_STEP_S, _LONGEST_MEMORY_S = 0.01, 0.3
"""What the slope of the last step counts for, and the most that this one's can, in time."""
_MOST_TILT_RAD = radians(4)
_FIRST_ZERO_S, _LATER_ZERO_S = 0.2, 300.0
_LOOKAHEAD_S = 0.03
_HIGHER_RAD = radians(6.5)
_LEVEL_THIGH_RAD = radians(20)
_STEEPER_RAD_S, _MOST_STEEPER_RAD = radians(120), radians(10)


class GaitEstimator:
    """The slope is the pitch of the foot while it lies flat, and the speed is the hip's over it.

    An IMU that is mounted a little askew would pass for a slope. So the ground on which the wearer
    stands before the first step is taken as level, if it reads within 4 degrees of that.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self.speed_m_s = self.slope_rad = 0.0
        self.people = people_at(0.0, wearer.height_m, 0.0)
        """How people walk at this speed, and on the slope that the foot is on or bound for."""
        self.gait = GaitPhase(self.people)
        self._height_m = wearer.height_m
        self._airborne_s = self._planted = self._still_s = self._flat_s = 0.0
        self._tilt_rad = self._steeper_rad = 0.0
        self._has_stepped = False

    def observe(self, leg: Reading) -> None:
        if not leg.has_thigh:
            return
        bears_weight = leg.load_bw > _ON_THE_FOOT_BW
        rolls = bears_weight * ramp(hip_speed_m_s(leg, self._height_m), *_ROLLING_M_S)
        rad, rad_s = self._thigh(leg)
        self.gait.step(rad, rad_s, leg.dt_s, bears_weight, rolls)
        self._follow_contact(leg)
        foot_rad_s = leg.shank_rad_s + leg.ankle_rad_s
        if leg.load_bw > _VAULTING_BW and foot_rad_s > -_HEEL_OFF_RAD_S:
            self._follow_speed(leg)
        is_still = bears_weight and abs(foot_rad_s) < _FOOT_STILL_RAD_S
        self._still_s = self._still_s + leg.dt_s if is_still else 0.0
        if self._still_s > _SETTLED_S and leg.has_ankle:
            self._follow_slope(leg)
        elif self._airborne_s > _LIFTED_S:
            self._look_ahead(leg)
        ahead_rad = self.slope_rad + self._steeper_rad
        self.people = self.gait.people = people_at(self.speed_m_s, self._height_m, ahead_rad)

    def _thigh(self, leg: Reading) -> tuple[float, float]:
        """The angle and speed that it would have over people's knee.

        A knee that gives way turns the thigh forward. That would hold the phase back, where the
        knee is soft, just as it should be moving on.
        """
        gait, knee, step = self.gait, self.people.knee, leg.dt_s / _LIFTED_S
        self._planted = slew(self._planted, float(self._airborne_s < _LIFTED_S), step, step)
        share = self._planted * ramp(gait.matched, *_KNEE_COUNTS_UNTIL) / 2
        if not share:
            return leg.thigh_rad, leg.thigh_rad_s
        terms = harmonics(gait.matched)
        usual_rad_s = knee.at(harmonic_slopes(terms)) * gait.rate_hz
        return (
            leg.thigh_rad - share * (leg.knee_rad - knee.at(terms)),
            leg.thigh_rad_s - share * (leg.knee_rad_s - usual_rad_s),
        )

    def _follow_contact(self, leg: Reading) -> None:
        if leg.load_bw > _CONTACT_BW:
            if self._airborne_s > _SWUNG_S:
                self.gait.heel_strike()
                self._has_stepped |= bool(self._flat_s)
                self._flat_s = _LAST_STEP_S
            self._airborne_s = 0.0
        elif self._airborne_s or leg.load_bw < _IN_THE_AIR_BW:
            self._airborne_s += leg.dt_s

    def _follow_speed(self, leg: Reading) -> None:
        speed_m_s = min(hip_speed_m_s(leg, self._height_m), _FASTEST_M_S)
        self.speed_m_s += (speed_m_s - self.speed_m_s) * min(leg.dt_s / _SPEED_S, 1.0)

    def _follow_slope(self, leg: Reading) -> None:
        if not _MID_FOOT_M[0] < -leg.ankle_nm / leg.load_n < _MID_FOOT_M[1]:
            return
        pitch_rad = (leg.shank_rad + leg.thigh_rad - leg.knee_rad) / 2 + leg.ankle_rad
        self._flat_s, self._steeper_rad = min(self._flat_s + leg.dt_s, _LONGEST_MEMORY_S), 0.0
        if abs(pitch_rad) < _MOST_TILT_RAD:
            over_s = _LATER_ZERO_S if self._has_stepped else min(self._flat_s, _FIRST_ZERO_S)
            self._tilt_rad += (pitch_rad - self._tilt_rad) * leg.dt_s / over_s
        self.slope_rad += (pitch_rad - self._tilt_rad - self.slope_rad) * leg.dt_s / self._flat_s

    def _look_ahead(self, leg: Reading) -> None:
        """A thigh that swings higher than it should is bound for steeper ground."""
        soon_rad = leg.thigh_rad + _LOOKAHEAD_S * max(leg.thigh_rad_s, 0.0)
        if self._airborne_s > _LONGEST_SWING_S:
            self._steeper_rad = 0.0
        elif soon_rad > max(self.people.landing_thigh_rad, _LEVEL_THIGH_RAD) + _HIGHER_RAD:
            steeper_rad = self._steeper_rad + _STEEPER_RAD_S * leg.dt_s
            self._steeper_rad = min(steeper_rad, _MOST_STEEPER_RAD)


def hip_speed_m_s(leg: Reading, height_m: float) -> float:
    """How fast the hip moves forward over the ankle."""
    turning_rad_s = leg.thigh_rad_s * cos(leg.thigh_rad) + leg.shank_rad_s * cos(leg.shank_rad)
    return -THIGH_SHARE_OF_HEIGHT * height_m * turning_rad_s
