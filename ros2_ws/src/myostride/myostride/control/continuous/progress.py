"""How far a stance has got, and whether it is still part of a walk."""

from math import radians

from myostride.control.continuous.basis import harmonics
from myostride.control.continuous.estimator import GaitEstimator, hip_speed_m_s
from myostride.control.curves import ramp, slew
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.hardware import WearerSettings
from myostride.messages.control import Phase

LAST_PHASE = 0.68
ROLLED_PHASE = 0.52
"""The body has passed over the foot, and the other foot is down."""
PUSHING_FROM = (0.3, 0.42)

_JUST_LANDED_S, _LOADING_PHASE, _SWINGING_PHASE = 0.15, 0.3, 0.8
_LONGEST_STANCE_S = 1.3
_STOPPED_M_S, _PACE_S = 0.15, 0.08
_GAVE_WAY_RAD = radians(25)
_HANDING_OVER_S = 0.25
_STRAIGHT_RAD, _STRAIGHTENING_S = radians(6.5), 0.6
_AHEAD_RAD = radians(4)
"""The line from the hip to the ankle, when the foot is a few centimetres in front."""
_ON_THE_HEEL_NM_KG = 0.1
"""Facing downhill, the weight is on the heel though the hip is over the foot."""


class StanceProgress:
    """People's curves hold for a stance that began with a swing, as long as the body moves on."""

    def __init__(self, estimator: GaitEstimator, wearer: WearerSettings) -> None:
        self.share = 0.0
        """How much of the leg's torque is to be that of walking, from 0 to 1."""
        self.going = 0.0
        """Falls from 1 to 0 when the wearer stops, which leaves the knee nearly straight."""
        self.phase = 0.0
        """The estimate, kept to where a stance can be."""
        self.push_off = 0.0
        """The stride's own, which follows the load and the body's pace, once the phase agrees."""
        self.landed_rad = 0.0
        """The knee's angle as the stance began."""
        self.stopped_short = False
        """The walk has just ended, and the weight has not come over the foot."""
        self._estimator, self._height_m = estimator, wearer.height_m
        self._mass_kg, self._is_walking = wearer.mass_kg, False
        self._stopped_s = self._pace_m_s = 0.0

    def land(self, leg: Reading) -> None:
        """A swing has ended."""
        self._is_walking, self.share, self.going = True, 1.0, 1.0
        self.landed_rad, self._pace_m_s, self._stopped_s = leg.knee_rad, 1.0, 0.0

    def abandon(self) -> None:
        self._is_walking, self.share, self.stopped_short = False, 0.0, False

    def observe(self, leg: Reading, stride: StrideMachine) -> None:
        phase = self._estimator.gait.matched
        is_early = phase > _LOADING_PHASE and stride.stance_s < _JUST_LANDED_S
        self.phase = 0.0 if is_early or phase > _SWINGING_PHASE else min(phase, LAST_PHASE)
        self.push_off = stride.push_off * ramp(self.phase, *PUSHING_FROM)

        speed_m_s = hip_speed_m_s(leg, self._height_m)
        self._pace_m_s += (speed_m_s - self._pace_m_s) * min(leg.dt_s / _PACE_S, 1.0)
        has_stopped = self._pace_m_s < _STOPPED_M_S and self.phase < ROLLED_PHASE
        usual_rad = self._estimator.people.knee.at(harmonics(self.phase))
        gave_way = stride.phase is Phase.EARLY_STANCE and leg.knee_rad > usual_rad + _GAVE_WAY_RAD
        self._is_walking &= not (has_stopped or gave_way or stride.stance_s > _LONGEST_STANCE_S)

        is_behind = (leg.thigh_rad + leg.shank_rad) / 2 > _AHEAD_RAD
        is_behind |= leg.ankle_nm > _ON_THE_HEEL_NM_KG * self._mass_kg
        self.stopped_short = is_behind and self.share > 0.0 and not self._is_walking

        step = leg.dt_s / _HANDING_OVER_S
        self.going = slew(self.going, float(self._is_walking), step, 0.0)
        self._stopped_s += leg.dt_s * (not self._is_walking)
        is_straight = leg.knee_rad < _STRAIGHT_RAD and not self._is_walking
        if is_straight or gave_way or self._stopped_s > _STRAIGHTENING_S or self.share < 1.0:
            self.share = max(self.share - step, 0.0)
