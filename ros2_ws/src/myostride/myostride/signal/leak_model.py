"""What one pulse of the band adds to one channel, as it was measured or as it shows itself."""

from collections import deque
from math import exp, inf, log, sqrt

from myostride.profile import ChannelCalibration
from myostride.signal.settings import LeakSettings

USUAL_ON_MS, USUAL_OFF_MS = 10.0, 100.0
_DECAY_MS = (6.0, 40.0)
_USUAL_DECAYS = 4.5
"""Time constants within a ring-down whose peak is not known."""
_FILTERS_MS = 1.5
_HIDDEN = 1.5
"""The measurement takes rest off the leak, for about this many time constants."""
_TAIL = 0.87
"""The measurement rounds the ring-down up."""
_WORTH_SUPPRESSING = 0.06
"""Of MVC, from one motor. Under this, the errors of the forecast cost as much as the leak."""
_WORTH_LEARNING = 0.5
"""A peak of this many MVC. A smaller leak that is known only roughly is better left alone."""
_SPIN_UP_MS, _FULL_SPEED_MS = 12.0, 30.0
"""A leak has most of its size after the first, and its pitch rises until the second."""
_STILL_TRUE = (0.25, 1.5)
"""Pulses of between these shares of the measured leak bear the measurement out. Too high a forecast
costs less than too low a one, and a chain that takes the RMS measures pulses 2.5 times too high."""
_PULSES = 5
_PLAIN = 3.0
"""A pulse shows if it brings this many times the power that came before and after it."""


def strength_of(duty: tuple[float, ...], on_ms: float) -> float:
    """How hard a pulse shakes, beside one motor in a usual pulse. Force goes with speed squared."""
    return sqrt(sum(power**4 for power in duty)) * (min(on_ms, _FULL_SPEED_MS) / USUAL_ON_MS) ** 2


def mean_shape(from_ms: float, until_ms: float, on_ms: float, decay_ms: float) -> float:
    """The mean between two ages of a leak that grows to 1 while its motor is on, then decays."""
    area = _area(until_ms - _FILTERS_MS, on_ms, decay_ms)
    area -= _area(from_ms - _FILTERS_MS, on_ms, decay_ms)
    return area / (until_ms - from_ms)


def _area(age_ms: float, on_ms: float, decay_ms: float) -> float:
    rise_ms = min(on_ms, _SPIN_UP_MS)
    if age_ms <= rise_ms:
        return max(age_ms, 0.0) ** 3 / rise_ms**2 / 3
    decayed = 1.0 - exp(min(on_ms - age_ms, 0.0) / decay_ms)
    return min(age_ms, on_ms) - 2 * rise_ms / 3 + decay_ms * decayed


class ChannelLeak:
    """The peak and the decay of a channel's leak. Amplitudes are in the envelope's unit.

    Until it has been measured the leak is taken as nil, so a channel that has none is never
    touched. Where four pulses in five plainly show another size, as when the band has slipped,
    the leak is learnt from the pulses themselves.
    """

    def __init__(self, settings: LeakSettings, levels: ChannelCalibration | None) -> None:
        self.usual_peak = self._measured_peak = 0.0
        """That of one motor in a usual pulse."""
        self.decay_ms = _within(settings.ring_down_ms / _USUAL_DECAYS)
        self._means: list[float] = []
        self._hidden = 0.0
        self._worth = _WORTH_LEARNING * (levels.mvc - levels.rest) if levels else 0.0
        least = max(settings.negligible, _WORTH_SUPPRESSING)
        if levels and levels.leak and max(levels.leak[1:-1]) >= least:
            self._take(settings, levels, levels.leak)
        self._shown = deque([self.usual_peak] * _PULSES, maxlen=_PULSES)

    def size(self, level: int | None, on_ms: float, strength: float) -> float:
        """In usual peaks: of a pulse that shows the profile's entry `level`, or of any other."""
        if level is None or not self._measured_peak:
            return strength
        return self._peak_of(level, on_ms) / self._measured_peak

    def _peak_of(self, level: int, on_ms: float) -> float:
        area = self._means[level] * (on_ms + USUAL_OFF_MS) + self._hidden * self.decay_ms
        return area / _area(inf, on_ms, self.decay_ms)

    def learn(self, during: float, around: float, expected: float) -> None:
        """Take the powers near a pulse's peak and around it. A usual peak of 1 gives `expected`."""
        foreseen = self.usual_peak**2 * expected
        if during > _PLAIN * around:
            self._shown.append(sqrt((during - around) / expected))
        elif foreseen < 2 * min(_PLAIN * around, during):  # a strong effort may have hidden it
            self._shown.append(self.usual_peak)
        else:
            self._shown.append(0.0)
        _, second_least, middle, second_most, _ = sorted(self._shown)
        low, high = (share * self._measured_peak for share in _STILL_TRUE)
        is_learning = self.usual_peak != self._measured_peak
        if (
            (low <= middle <= high)
            if is_learning
            else (low <= second_most and second_least <= high)
        ):
            self.usual_peak = self._measured_peak
        else:
            goes_on = self.usual_peak and middle > self._worth / 2
            self.usual_peak = middle if second_least > self._worth or goes_on else 0.0

    def _take(
        self, settings: LeakSettings, levels: ChannelCalibration, shares: tuple[float, ...]
    ) -> None:
        """The decay is that which takes the highest peak to `negligible` within the ring-down."""
        span = levels.mvc - levels.rest
        ring_ms = settings.ring_down_ms if levels.ring_down_ms is None else levels.ring_down_ms
        self._means = [share * span for share in shares]
        self._hidden = _HIDDEN * levels.rest
        highest, least = shares.index(max(shares)), max(settings.negligible, 1e-3) * span
        for _ in range(4):
            decays = log(max(self._peak_of(highest, USUAL_ON_MS) / least, 2.0))
            self.decay_ms = _within(_TAIL * ring_ms / decays)
        one_motor = range(1, len(shares) - 1)
        self._measured_peak = max(self._peak_of(level, USUAL_ON_MS) for level in one_motor)
        self.usual_peak = self._measured_peak


def _within(decay_ms: float) -> float:
    return min(max(decay_ms, _DECAY_MS[0]), _DECAY_MS[1])
