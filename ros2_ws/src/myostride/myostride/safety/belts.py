"""Follows a belt that slips slowly, by the joints' own encoders."""

from math import isfinite, nan, radians

from myostride.hardware import WearerSettings
from myostride.messages.leg import LegState
from myostride.safety.encoder import AngleTrack

_MOST_RAD, _FOLLOWING_RAD_S = radians(20), radians(45)
_LEARNING_S = 5.0
_PRESSING_NM = 5.0
_IN_THE_AIR_BW = 0.05
_HIGHEST_TOE_RAD = radians(22)


class Belts:
    """Once a motor and its joint's encoder have parted, either may be the wrong one.

    Only the slips that bring a wearer down are followed: a knee that bends, and a toe that drops.
    The knee is followed as far as the IMUs bear its encoder out. The ankle has no third opinion,
    so it is followed only in the air, or where that eases its torque.
    """

    def __init__(self, wearer: WearerSettings, knee: AngleTrack, ankle: AngleTrack) -> None:
        self._knee, self._ankle = knee, ankle
        self._in_the_air_n = _IN_THE_AIR_BW * wearer.weight_n
        self._usual_gap_rad = nan

    def follow(self, state: LegState, knee_rad: float, ankle_rad: float, dt_s: float) -> None:
        """`state` has been screened. The angles are how much more each motor reads."""
        knee, ankle = self._knee, self._ankle
        gap_rad = state.knee_rad + knee.crept_rad - (state.thigh_rad - state.shank_rad)
        if not isfinite(self._usual_gap_rad):
            self._usual_gap_rad = gap_rad
        elif isfinite(gap_rad) and not state.faults:
            self._usual_gap_rad += (gap_rad - self._usual_gap_rad) * dt_s / _LEARNING_S
        if not (knee_rad or ankle_rad or knee.crept_rad or ankle.crept_rad):
            return
        by_imus_rad = gap_rad - self._usual_gap_rad
        bent_rad = -max(knee.unexplained_rad(knee_rad), by_imus_rad if isfinite(by_imus_rad) else 0)
        _approach(knee, -min(max(bent_rad, 0.0), _MOST_RAD), dt_s)
        dropped_rad = min(max(ankle.unexplained_rad(ankle_rad), 0.0), _MOST_RAD)
        if dropped_rad < ankle.crept_rad or self._may_raise_the_toe(state):
            _approach(ankle, dropped_rad, dt_s)

    def _may_raise_the_toe(self, state: LegState) -> bool:
        is_low = state.ankle_rad + self._ankle.crept_rad < _HIGHEST_TOE_RAD
        return is_low and (-state.ankle_nm > _PRESSING_NM or state.load_n < self._in_the_air_n)


def _approach(track: AngleTrack, wanted_rad: float, dt_s: float) -> None:
    step_rad = _FOLLOWING_RAD_S * dt_s
    track.crept_rad += max(-step_rad, min(wanted_rad - track.crept_rad, step_rad))
