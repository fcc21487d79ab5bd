"""Checks the IMUs against the joints' encoders."""

from math import isfinite, radians

from myostride.hardware import WearerSettings
from myostride.messages.leg import LegState

IMUS_DISAGREE = "the IMUs and the knee's encoder disagree"
"""The readings that have this fault are passed on as they are."""

DISAGREEMENT_RAD = radians(15)
"""Leaves room for mounting errors, a socket that moves, and an IMU's own filter."""
_DISAGREED_S = 0.06
_LAG_S = 0.03
"""By how much the IMUs may be behind the encoder, at no cost to that room."""
_SPEEDS_MEMORY_S, _TELLING_RAD_S, _OPPOSED_SHARE = 0.3, radians(20), 0.8
_STILL_RAD = radians(2)
_ROLLED_RAD = radians(12)
_KNEE_STILL_RAD = radians(6)
_FOOT_FLAT_BW = 0.6


class ImuCheck:
    """With two IMUs, thigh less shank is the knee. One alone must turn as the ankle rolls."""

    def __init__(self, wearer: WearerSettings) -> None:
        self.fault = ""
        """Stays until a person has checked the sensors."""
        self._foot_flat_n = _FOOT_FLAT_BW * wearer.weight_n
        self._disagreed_s = self._speed_product = self._speed_square = 0.0
        self._from: tuple[float, float, float] | None = None

    def forgive(self) -> None:
        self.fault, self._speed_product = "", 0.0

    def observe(self, state: LegState, dt_s: float) -> None:
        """None of the values of `state` is bridged."""
        gap_rad = state.thigh_rad - state.shank_rad - state.knee_rad
        if isfinite(gap_rad):
            by_lag_rad = -_LAG_S * state.knee_rad_s
            disagree = min(abs(gap_rad), abs(gap_rad - by_lag_rad)) > DISAGREEMENT_RAD
            self._disagreed_s = self._disagreed_s + dt_s if disagree else 0.0
            if self._turn_opposite_ways(state, dt_s) or self._disagreed_s > _DISAGREED_S:
                self.fault = IMUS_DISAGREE
        else:
            self._follow_alone(state)

    def _turn_opposite_ways(self, state: LegState, dt_s: float) -> bool:
        """A reversed encoder keeps the knee on its wall, where the angles hardly differ."""
        by_imus, by_encoder = state.thigh_rad_s - state.shank_rad_s, state.knee_rad_s
        if isfinite(by_imus + by_encoder):
            gain = min(dt_s / _SPEEDS_MEMORY_S, 1.0)
            self._speed_product += gain * (by_imus * by_encoder - self._speed_product)
            self._speed_square += gain * ((by_imus**2 + by_encoder**2) / 2 - self._speed_square)
        return -self._speed_product > max(_OPPOSED_SHARE * self._speed_square, _TELLING_RAD_S**2)

    def _follow_alone(self, state: LegState) -> None:
        angle = state.thigh_rad if isfinite(state.thigh_rad) else state.shank_rad
        now = (angle, state.knee_rad, state.ankle_rad)
        if self._from is None or not (isfinite(sum(now)) and state.load_n > self._foot_flat_n):
            self._from = now if isfinite(sum(now)) else None
            return
        turned, bent, rolled = (new - old for new, old in zip(now, self._from, strict=True))
        if abs(turned) > _STILL_RAD or abs(bent) > _KNEE_STILL_RAD:
            self._from = now
        elif rolled > _ROLLED_RAD:
            self.fault = "the IMU does not follow the leg"
