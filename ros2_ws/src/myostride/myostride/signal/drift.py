"""The drift of the rest and MVC levels during a run."""

from math import inf

from myostride.messages.signals import MuscleActivity
from myostride.profile import ChannelCalibration
from myostride.signal.quality import OK
from myostride.signal.settings import RecalibrationSettings

_STRONG_EFFORT = 0.7
_RESTING = 0.1
_REST_SHARE = 0.2
_FATIGUED = 0.15


class Levels:
    """The rest and MVC in use. Recalibration moves them slowly, and never far from the profile.

    Rest follows a window's quietest second, if that was rest at all. MVC follows a window's peak,
    if that was a strong effort by a muscle that is not fatigued: sitting still changes nothing.
    """

    def __init__(
        self,
        settings: RecalibrationSettings,
        calibrations: list[ChannelCalibration | None],
        hop_s: float,
    ) -> None:
        count = len(calibrations)
        self.rest = [c.rest if c else 0.0 for c in calibrations]
        self.span = [c.mvc - c.rest if c else inf for c in calibrations]
        self.drift: tuple[float, ...] = (0.0,) * count
        self._settings = settings
        self._calibrations = calibrations
        self._second = round(1 / hop_s)
        self._hops = 0
        self._sums = [0.0] * count
        self._quietest: list[float]
        self._spoilt: list[bool]
        self._begin_window()

    def add(self, activity: MuscleActivity) -> None:
        """Take one hop."""
        self._hops += 1
        for i, value in enumerate(activity.envelope):
            self._sums[i] += value
            self._peaks[i] = max(self._peaks[i], value)
            self._spoilt[i] |= activity.quality[i] != OK
        if self._hops % self._second:
            return
        means = [total / self._second for total in self._sums]
        self._quietest = list(map(min, self._quietest, means))
        self._sums = [0.0] * len(means)
        if self._hops >= self._settings.window_s * self._second:
            self._move(activity.fatigue)
            self._begin_window()

    def _begin_window(self) -> None:
        count = len(self.rest)
        self._hops = 0
        self._peaks, self._quietest, self._spoilt = [0.0] * count, [inf] * count, [False] * count

    def _move(self, fatigue: tuple[float, ...]) -> None:
        drift = list(self.drift)
        for i, base in enumerate(self._calibrations):
            if base is None or self._spoilt[i]:
                continue
            step = self._settings.step * (base.mvc - base.rest)
            bound = self._settings.bound * (base.mvc - base.rest)
            rest, mvc = self.rest[i], self.rest[i] + self.span[i]
            if self._peaks[i] > rest + _STRONG_EFFORT * self.span[i] and fatigue[i] < _FATIGUED:
                mvc = _near(_near(self._peaks[i], mvc, step), base.mvc, bound)
            if self._quietest[i] < rest + _RESTING * self.span[i]:
                rest = _near(self._quietest[i], rest, _REST_SHARE * step)
                rest = _near(rest, base.rest, _REST_SHARE * bound)
            self.rest[i], self.span[i] = rest, mvc - rest
            drift[i] = mvc / base.mvc - 1
        self.drift = tuple(drift)


def _near(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)
