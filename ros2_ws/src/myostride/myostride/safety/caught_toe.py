"""Frees the toe of a held leg that the wearer cannot bring forward."""

from math import isfinite, radians

from myostride.messages.leg import LegState

_TRAILING_RAD, _HOOKED_N = radians(28), -80.0
"""A toe that is under a stair's edge trails less, and pulls on the load cell. It is left there,
where it keeps the wearer from stepping on a leg that cannot lift them."""
_STALLED_RAD_S = radians(40)
_PULLED_NM_KG, _CAUGHT_S = 0.45, 0.08
_MOST_RAISED_RAD, _RAISING_RAD_S = radians(18), radians(200)
_LOOKAHEAD_S = 0.06


class CaughtToe:
    """A stiff knee cannot lift the toe of a leg that trails, so the ankle does.

    It waits until the toe has stopped the leg. One that only scrapes along is better left to it:
    freed, the leg swings so fast that its heel catches.
    """

    def __init__(self, mass_kg: float) -> None:
        self.raised_rad = 0.0
        """To be added to the ankle's equilibrium."""
        self._pulled_nm = _PULLED_NM_KG * mass_kg
        self._caught_s = 0.0

    def observe(self, state: LegState, is_in_the_air: bool, dt_s: float) -> None:
        trailing_rad, forward_rad_s = _trailing(state)
        if not is_in_the_air:  # under weight it follows the ankle down, and is never pressed there
            self.raised_rad = min(self.raised_rad, max(state.ankle_rad, 0.0))
        is_stalled = trailing_rad > _TRAILING_RAD and forward_rad_s < _STALLED_RAD_S
        is_dragged = -state.knee_nm > self._pulled_nm and state.load_n > _HOOKED_N
        is_caught = is_in_the_air and is_stalled and is_dragged
        self._caught_s = self._caught_s + dt_s if is_caught else 0.0
        if is_in_the_air and (self.raised_rad or self._caught_s > _CAUGHT_S):
            soon_rad = trailing_rad - _LOOKAHEAD_S * max(forward_rad_s, 0.0)
            wanted_rad, step_rad = min(max(soon_rad, 0.0), _MOST_RAISED_RAD), _RAISING_RAD_S * dt_s
            self.raised_rad += max(-2 * step_rad, min(wanted_rad - self.raised_rad, step_rad))


def _trailing(state: LegState) -> tuple[float, float]:
    """How far the shank slopes back and how fast it comes forward, as far as every IMU agrees."""
    by_shank = (state.shank_rad, state.shank_rad_s)
    by_thigh = (state.thigh_rad - state.knee_rad, state.thigh_rad_s - state.knee_rad_s)
    seen = [pair for pair in (by_shank, by_thigh) if isfinite(sum(pair))] or [(0.0, 0.0)]
    return -max(rad for rad, _ in seen), max(rad_s for _, rad_s in seen)
