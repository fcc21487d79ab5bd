"""Finishes a level swing by the clock, when there is no reading of the knee to go by."""

from math import isfinite, radians

from myostride.messages.leg import LegState

_SWING_S = (0.33, 0.5)
_SPARE_S = 0.04
"""The knee is to be straight this long before the last swing's foot landed."""
_SHORTEST_S = 0.1
_LAG_S = 0.05
"""With no reading, a target is faded in, and takes about this long to act."""
_TOE_UP_RAD, _TOE_UP_S = radians(4), 0.12


class BlindSwing:
    """Goes on from the last angles and speed to a straight knee and a raised toe.

    A knee that paused at its peak would come straight too late, and the hold would then drive it
    under the wearer's weight.
    """

    def __init__(
        self, state: LegState, began_s_ago: float, usual_s: float, fastest_rad_s: float
    ) -> None:
        self._knee_rad, self._ankle_rad = state.knee_rad, state.ankle_rad
        self._speed_rad_s = state.knee_rad_s if isfinite(state.knee_rad_s) else 0.0
        due_s = max(_SWING_S[0], min(usual_s - _SPARE_S, _SWING_S[1])) - began_s_ago
        soonest_s = state.knee_rad / fastest_rad_s
        self._span_s, self._time_s = max(due_s, soonest_s, _SHORTEST_S), _LAG_S

    @property
    def is_over(self) -> bool:
        return self._time_s >= self._span_s + _LAG_S

    @property
    def reached_rad(self) -> float:
        """Where the knee is thought to be, which is behind its target."""
        return self._knee_at(self._time_s - _LAG_S)[0]

    def advance(self, dt_s: float) -> tuple[float, float, float]:
        """The targets: the knee's angle and speed, and the ankle's angle."""
        self._time_s += dt_s
        raised = min(self._time_s / _TOE_UP_S, 1.0)
        knee_rad, knee_rad_s = self._knee_at(self._time_s)
        return knee_rad, knee_rad_s, self._ankle_rad + raised * (_TOE_UP_RAD - self._ankle_rad)

    def _knee_at(self, time_s: float) -> tuple[float, float]:
        """Angle and speed, on a cubic."""
        share, way_rad = min(time_s / self._span_s, 1.0), self._speed_rad_s * self._span_s
        left, start_rad = 1.0 - share, self._knee_rad
        knee_rad = left * left * (start_rad * (1.0 + 2.0 * share) + way_rad * share)
        slope_rad = left * (way_rad * (1.0 - 3.0 * share) - 6.0 * start_rad * share)
        return knee_rad, slope_rad / self._span_s
