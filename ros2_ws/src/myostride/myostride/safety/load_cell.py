"""Keeps the load cell's zero, and checks its reading against the leg's other sensors."""

from math import isfinite, radians

from myostride.hardware import WearerSettings
from myostride.messages.leg import LegState

_SWINGING_RAD_S = radians(60)
"""A leg that turns forward this fast as a whole is in the air: under a body it turns backward."""
_SHORTEST_SWING_S = 0.1
_IN_THE_AIR_N = -15.0
"""What a cell with a true zero reads in mid-swing, as the foot pulls on it."""
_CLEAN_SWING_N = 80.0
_ZEROING_SHARE = 0.5
_MOST_OFFSET_N = 130.0
_STILL_LOADED_S = 0.2
_LONGEST_FOOT_M = 0.25
FREE_ANKLE_NM = 25.0
"""What an ankle can spend on moving a foot that bears nothing."""
_CONTRADICTED_S = 0.08


class LoadCellCheck:
    """A cell that sticks, fades or drifts still looks plausible from one reading to the next.

    One that reads too much shows it in the air, and one that reads too little under ankle torque.
    """

    def __init__(self, wearer: WearerSettings) -> None:
        self.zero_n = 0.0
        """What is taken off each reading."""
        self.fault = ""
        """Stays until a person has checked the cell."""
        self._stood_on_n = 0.25 * wearer.weight_n
        self._swing_s = self._loaded_s = self._contradicted_s = 0.0
        self._in_swing: list[float] = []

    def forgive(self) -> None:
        """A zero that was too far out to be kept is found again."""
        self.fault = ""
        if abs(self.zero_n) > _MOST_OFFSET_N:
            self.zero_n = 0.0

    def observe(self, state: LegState, dt_s: float) -> None:
        """`state` has had `zero_n` taken off, and none of its values is bridged."""
        lever_nm = _LONGEST_FOOT_M * max(state.load_n, 0.0)
        contradicted = -state.ankle_nm > lever_nm + FREE_ANKLE_NM and state.ankle_rad_s > -1.0
        self._contradicted_s = self._contradicted_s + dt_s if contradicted else 0.0
        if self._contradicted_s > _CONTRADICTED_S:
            self.fault = "is too small for the ankle's torque"
        if _leg_rad_s(state) > _SWINGING_RAD_S:
            self._swing_s += dt_s
            self._in_swing.append(state.load_n)
            self._loaded_s = self._loaded_s + dt_s if state.load_n > self._stood_on_n else 0.0
            if self._loaded_s > _STILL_LOADED_S:
                self.fault = "stays while the leg swings"
        elif self._in_swing:
            self._end_swing()

    def _end_swing(self) -> None:
        # The foot may still be on the ground as the leg begins to turn, so go by the middle half.
        loads = sorted(self._in_swing)
        low, middle, high = (loads[len(loads) * quarter // 4] for quarter in (1, 2, 3))
        if self._swing_s > _SHORTEST_SWING_S and high - low < _CLEAN_SWING_N:
            error_n = middle - _IN_THE_AIR_N
            if abs(self.zero_n + error_n) > _MOST_OFFSET_N:
                self.zero_n += error_n  # so that the hold knows when the foot is in the air
                self.fault = f"reads {self.zero_n:.0f} N in the air; check its zero"
            else:
                self.zero_n += _ZEROING_SHARE * error_n
        self._in_swing, self._swing_s, self._loaded_s = [], 0.0, 0.0


def _leg_rad_s(state: LegState) -> float:
    """How fast the line from hip to ankle turns; NaN without an IMU."""
    knee = state.knee_rad_s if isfinite(state.knee_rad_s) else 0.0
    from_thigh, from_shank = state.thigh_rad_s - knee / 2, state.shank_rad_s + knee / 2
    if isfinite(from_thigh + from_shank):
        return min(from_thigh, from_shank)
    return from_thigh if isfinite(from_thigh) else from_shank
