"""How people walk, at any phase, speed and slope."""

from functools import cache
from math import degrees, radians
from operator import mul

from myostride.control.continuous import people_fit as fit
from myostride.control.continuous.basis import harmonics, task_terms
from myostride.control.curves import clamp

_STRIDE_LEGS = (1.0, 1.6)
_STEEPEST_RAD = radians(11)
"""The fit is not followed far beyond the walks that it was made from."""
_STRIDE_STEP_LEGS, _SLOPE_STEP_RAD = 0.02, radians(0.25)
_LANDING, _PASSING, _FURTHEST_BACK, _LATE_SWING = map(harmonics, (0.0, 0.43, 0.54, 0.92))
_MID_SWING = {percent / 100: harmonics(percent / 100) for percent in range(66, 82)}
_END_OF_SWING = {percent / 100: harmonics(percent / 100) for percent in range(90, 101)}


class FittedCurve:
    """One quantity over a stride."""

    def __init__(
        self, table: tuple[tuple[float, ...], ...], task: tuple[float, ...], scale: float
    ) -> None:
        self._weights = [scale * sum(map(mul, task, column)) for column in zip(*table, strict=True)]

    def at(self, terms: list[float]) -> float:
        """Its value for the `harmonics` of a phase, or its slope for their `harmonic_slopes`."""
        return float(sum(map(mul, self._weights, terms)))


class People:
    """Angles in radians and torques in N m/kg, both with the signs of the leg's joints."""

    def __init__(self, stride_legs: float, slope_rad: float) -> None:
        """For a stride of this many lengths of the leg."""
        self.slope_rad = clamp(slope_rad, -_STEEPEST_RAD, _STEEPEST_RAD)
        stride_legs = clamp(stride_legs, *_STRIDE_LEGS)
        task, level = task_terms(stride_legs, degrees(self.slope_rad)), task_terms(stride_legs, 0.0)
        self.thigh, self.knee, self.ankle = (
            FittedCurve(table, task, radians(1))
            for table in (fit.THIGH_DEG, fit.KNEE_DEG, fit.ANKLE_DEG)
        )
        self.level_knee = FittedCurve(fit.KNEE_DEG, level, radians(1))
        self.knee_torque = FittedCurve(fit.KNEE_NM_KG, level, 1.0)
        self.ankle_torque = FittedCurve(fit.ANKLE_NM_KG, level, 1.0)
        """Both torques are those of level ground."""
        self.landing_thigh_rad = self.thigh.at(_LANDING)
        self.trailing_thigh_rad = self.thigh.at(_FURTHEST_BACK)
        self.landing_knee_rad, self.passing_knee_rad = map(self.knee.at, (_LANDING, _PASSING))
        self.peak_phase = max(_MID_SWING, key=lambda phase: self.knee.at(_MID_SWING[phase]))
        self.peak_knee_rad = self.knee.at(_MID_SWING[self.peak_phase])
        self.extended_phase = min(_END_OF_SWING, key=lambda at: self.knee.at(_END_OF_SWING[at]))
        self.swing_ankle_rad = self.ankle.at(_LATE_SWING)


def people_at(speed_m_s: float, height_m: float, slope_rad: float) -> People:
    """With their usual stride at this speed. It is rounded, so that few need to be worked out."""
    at_rest, gain = fit.STRIDE_LEGS
    stride_legs = clamp(at_rest + gain * speed_m_s / height_m, *_STRIDE_LEGS)
    slope_rad = clamp(slope_rad, -_STEEPEST_RAD, _STEEPEST_RAD)
    return _rounded(round(stride_legs / _STRIDE_STEP_LEGS), round(slope_rad / _SLOPE_STEP_RAD))


@cache
def _rounded(stride_steps: int, slope_steps: int) -> People:
    return People(stride_steps * _STRIDE_STEP_LEGS, slope_steps * _SLOPE_STEP_RAD)
