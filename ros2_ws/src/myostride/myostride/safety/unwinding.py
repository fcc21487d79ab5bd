"""Lets a held knee stop pushing on a wearer who has reached a seat."""

from math import inf, radians

from myostride.messages.leg import LegState

_SEATED_THIGH_RAD = radians(45)
_STILL_RAD_S, _AT_REST_RAD_S = radians(12), radians(4)
_WOUND_UP_RAD = radians(0.7)
_UNWINDING_RAD_S = radians(25)
_SANK_RAD, _DEEPER_RAD = radians(3), radians(6)
_CARRYING_NM, _SETTLING_RAD, _SETTLING_SHARE = 45.0, radians(0.5), 0.12
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.4, 30.0
_SLACK_S, _CATCHING_S = 0.3, 0.6


class Unwinding:
    """A knee that is forced down to a seat would press on the floor until its motor burned.

    Nothing tells a seat from a squat but to try. So the spring is let out, and is taken up again
    as soon as the wearer sinks. It then waits four times as long as before to try again.
    For a wearer who goes on down the waits begin anew, but only once.
    """

    def __init__(self) -> None:
        self.slack_rad = 0.0
        """How far the spring has been let out."""
        self._from_rad: float | None = None
        self._slack_s = self._wait_s = self._catching_s = 0.0
        self._may_try_early = True
        self._next_wait_s, self._no_seat_rad = _FIRST_WAIT_S, inf

    def has_found_a_seat(
        self, state: LegState, thigh_rad: float, wound_rad: float, dt_s: float
    ) -> bool:
        """Take a reading in which the knee is `wound_rad` beyond where it is held."""
        knee_rad = state.knee_rad
        self._wait_s -= dt_s
        self._catching_s -= dt_s
        if self._catching_s > 0.0:  # what a try has cost is no sign that the wearer is sitting down
            self._no_seat_rad = max(self._no_seat_rad, knee_rad)
        elif self._may_try_early and self._rests_deeper(state):
            self._wait_s, self._next_wait_s, self._may_try_early = 0.0, _FIRST_WAIT_S, False
        if not thigh_rad > _SEATED_THIGH_RAD:
            self._from_rad, self._wait_s, self._next_wait_s = None, 0.0, _FIRST_WAIT_S
            self._may_try_early = True
        elif self._from_rad is None:
            is_still = abs(state.knee_rad_s) < _STILL_RAD_S
            if is_still and wound_rad > _WOUND_UP_RAD and self._wait_s < 0.0:
                self._from_rad = knee_rad
        elif knee_rad > self._from_rad + self._most_sinking_rad(state):
            self._from_rad, self._wait_s, self._no_seat_rad = None, self._next_wait_s, knee_rad
            self._catching_s = _CATCHING_S
            self._next_wait_s = min(4 * self._next_wait_s, _LONGEST_WAIT_S)
        wanted_rad = 0.0 if self._from_rad is None else max(wound_rad, 0.0)
        step_rad = _UNWINDING_RAD_S * dt_s
        self.slack_rad += max(-2 * step_rad, min(wanted_rad - self.slack_rad, step_rad))
        is_slack = self._from_rad is not None and wound_rad - self.slack_rad < _WOUND_UP_RAD
        self._slack_s = self._slack_s + dt_s if is_slack else 0.0
        if self._slack_s < _SLACK_S:
            return False
        self._from_rad, self.slack_rad, self._slack_s = None, 0.0, 0.0
        return True

    def _most_sinking_rad(self, state: LegState) -> float:
        """On a seat the knee hardly moves until it is nearly slack. In a squat it follows at once.

        The sooner that is seen the better: further down, the motor may be too weak to catch them.
        """
        if -state.knee_nm < _CARRYING_NM:
            return _SANK_RAD
        return min(_SETTLING_RAD + _SETTLING_SHARE * self.slack_rad, _SANK_RAD)

    def _rests_deeper(self, state: LegState) -> bool:
        is_deeper = state.knee_rad > self._no_seat_rad + _DEEPER_RAD
        return is_deeper and abs(state.knee_rad_s) < _AT_REST_RAD_S
