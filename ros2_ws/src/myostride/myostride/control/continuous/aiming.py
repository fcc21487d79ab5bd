"""Where a swing goes, and when it gets there, after people's curves."""

from math import radians

from myostride.control.continuous.by_slope import BySlope
from myostride.control.continuous.estimator import GaitEstimator
from myostride.control.continuous.people import People
from myostride.control.curves import clamp
from myostride.control.phases import StrideMachine
from myostride.control.reading import Reading
from myostride.control.swing import WALKING_STANCE_S, Aim

_PEAK_DEG = BySlope(-1.5, -2.0, -4.3)
_LANDING_DEG = BySlope(10.0, 5.6, 9.0)
"""Beside people's angles. The knee overshoots its path at both ends."""
_PEAK_DEG_S_M, _USUAL_M_S = -4.1, 1.0
"""A fast step leaves no time for people's peak."""
_STRAIGHT_THIGH_DEG = BySlope(5.0, 14.0, 7.0)
_THIGH_PER_SLOPE = 1.5

_PEAK_LEAD = BySlope(0.005, 0.012, 0.014)
_EXTENDED_LEAD = BySlope(-0.011, 0.001, -0.004)
"""The path is at its peak and its end this much of a stride before people's knee is."""
_FLEXION_S, _SHORTEST_EXTENSION_S = (0.1, 0.22), 0.18
_PAST_PEAK, _LANDING_PHASE, _LEAST_LEFT = 0.02, 1.02, 0.18
"""In shares of a stride, by the thigh, which has the last word when it is ahead of the plan."""
_READY_SHARE = 0.98
"""The path ends within this share of the time that the swing is expected to take."""
_HURRY = 0.5
"""A shorter stance than the last means a shorter swing too, by this power of their ratio."""
_WAITING_PHASES = (0.0, 0.3)
"""A foot that is still in the air then has waited for the knee, which must not be later for it."""
_WALKING_SWING_S = (0.25, 0.7)


class SwingAiming:
    """Times a swing so that the whole stride is timed as people's, however long its stance was."""

    def __init__(self) -> None:
        self._swinging_s = 0.0
        self._last: tuple[float, float] | None = None
        """The times of the last stance and swing, if they were those of a walk."""

    def observe(self, leg: Reading, stride: StrideMachine, phase: float) -> None:
        """Call this before the stride is advanced."""
        if not stride.in_stance:
            self._swinging_s += leg.dt_s * (not _is_within(phase, _WAITING_PHASES))
            is_a_walk = _is_within(stride.stance_s, WALKING_STANCE_S)
            is_a_walk &= _is_within(self._swinging_s, _WALKING_SWING_S)
            self._last = (stride.stance_s, self._swinging_s) if is_a_walk else None
        else:
            self._swinging_s = 0.0

    def aim(self, estimator: GaitEstimator, stride: StrideMachine, most_bent_rad: float) -> Aim:
        people, slope_rad = estimator.people, estimator.people.slope_rad
        phase = estimator.gait.matched
        peak_deg = _PEAK_DEG.at(slope_rad) + _PEAK_DEG_S_M * (estimator.speed_m_s - _USUAL_M_S)
        landing_rad = people.landing_knee_rad + radians(_LANDING_DEG.at(slope_rad))
        return Aim(
            peak_rad=people.peak_knee_rad + radians(peak_deg),
            landing_rad=min(landing_rad, most_bent_rad),
            straight_thigh_rad=radians(_STRAIGHT_THIGH_DEG.at(slope_rad)),
            raised_rad=_THIGH_PER_SLOPE * max(slope_rad, 0.0),
            times_s=self._times_s(people, stride.stance_s),
            is_past_peak=phase > people.peak_phase + _PAST_PEAK and stride.phase_s > _FLEXION_S[0],
            left_s=max(_LANDING_PHASE - phase, _LEAST_LEFT) / estimator.gait.cadence_hz,
        )

    def _times_s(self, people: People, stance_s: float) -> tuple[float, float] | None:
        if self._last is None or not _is_within(stance_s, WALKING_STANCE_S):
            return None
        last_stance_s, last_swing_s = self._last
        swing_s = last_swing_s * min(stance_s / last_stance_s, 1.0) ** _HURRY
        stride_s, slope_rad = stance_s + swing_s, people.slope_rad
        peak_s = (people.peak_phase - _PEAK_LEAD.at(slope_rad)) * stride_s - stance_s
        end_s = (people.extended_phase - _EXTENDED_LEAD.at(slope_rad)) * stride_s - stance_s
        flexion_s = clamp(peak_s, *_FLEXION_S)
        end_s = min(end_s, _READY_SHARE * swing_s)
        return flexion_s, max(end_s - flexion_s, _SHORTEST_EXTENSION_S)


def _is_within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] < value < bounds[1]
