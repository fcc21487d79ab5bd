"""Deciding, hop by hop, whether a channel can be trusted."""

from math import inf

from myostride.hardware import EmgSettings
from myostride.profile import ChannelCalibration
from myostride.signal import measures
from myostride.signal.filters import Array
from myostride.signal.mains import MAINS_HZ
from myostride.signal.settings import QualitySettings

OK, FLAT, SATURATED, LIFTED, MISSING, GAP = "ok", "flat", "saturated", "lifted", "missing", "gap"

REMEDIES = {
    FLAT: "its signal does not change; check that the sensor is on and connected",
    SATURATED: "it is at the amplifier's limit; lower the gain or reseat the electrode",
    LIFTED: "it carries hum or noise far above the muscle's signal; reseat the electrode",
    MISSING: "its samples are not numbers; check the sensor's link",
    GAP: "samples were lost; check the amplifier's link",
}

_CREST = 2.0
_DROWNING = 1.5
"""Hum over EMG. A notch that rings after a burst reaches 1."""
_ACTIVE = 0.1
_LOUD = 6.0
"""Range of a hop, in multiples of the least hum that matters, from which its shape is looked at."""
_IMPURITY = 0.12
_MOST_GROWTH = 1.5
"""Of hum in half a period, as an electrode peels off."""


def _mirrors(new: list[float], earlier: list[float], share: float, size: float) -> bool:
    """Whether `new` is `earlier` upside down, a `share` of a sample on, and perhaps grown."""
    limit, image = 2 * _IMPURITY * size, []
    for i, sample in enumerate(new):
        image.append(earlier[i] + share * (earlier[i + 1] - earlier[i]))
        change = image[i] - image[0]
        if abs(sample - new[0] + change) > limit + (_MOST_GROWTH - 1.0) * abs(change):
            return False  # a few samples are enough to rule out most EMG
    growth = min(max(size / (max(image) - min(image) or size), 1.0), _MOST_GROWTH)
    rest = [a + growth * b for a, b in zip(new, image, strict=True)]
    return max(rest) - min(rest) < limit


class QualityMonitor:
    """Weighs the signs of a fault on each channel against its good hops.

    A hop that shows a fault counts one for it and a good hop half against, so that one bad sample
    trips nothing, while a fault that shows only half of the time does.
    """

    def __init__(
        self,
        settings: QualitySettings,
        emg: EmgSettings,
        calibrations: list[ChannelCalibration | None],
        hop_ms: float,
    ) -> None:
        count = len(calibrations)
        self.quality: tuple[str, ...] = (OK,) * count
        self._trip = max(2, round(settings.detect_ms / hop_ms))
        self._recover = max(1, round(settings.recover_ms / hop_ms))
        self._stuck = round(settings.stuck_level_ms / hop_ms)
        self._rail = measures.rail(emg.full_scale)
        mvcs = [c.mvc if c else inf for c in calibrations]
        shares = (settings.max_jump_mvc, settings.max_envelope_mvc, settings.hum_mvc)
        self._limits = [tuple(share * mvc for share in shares) for mvc in mvcs]
        self._loud = [_LOUD * settings.hum_mvc * mvc for mvc in mvcs]
        hop = round(hop_ms * emg.rate_hz / 1000)
        lags = [min(hop, emg.rate_hz / hz / 2) for hz in MAINS_HZ if hop >= 8]
        self._half_periods_ago = [divmod(hop - lag, 1.0) for lag in lags]
        """Where, in the hop before, the mirror image of a hop begins: a sample, and a share."""
        self._active = [c.rest + _ACTIVE * (c.mvc - c.rest) if c else inf for c in calibrations]
        self._evidence = [0.0] * count
        self._good = [0] * count
        self._suspected = [OK] * count
        self._same = [0] * count
        self._last = [inf] * count
        self._clear = (OK,) * count
        self._watching = False

    def distrust(self, quality: tuple[str, ...] | None = None) -> None:
        """Start from `quality`, by default a break in the stream, and wait for recovery."""
        self.quality = quality or (GAP,) * len(self.quality)
        self._good = [0] * len(self.quality)
        self._watching = True

    def raw_signs(
        self,
        lows: list[float],
        highs: list[float],
        hums: list[float],
        rms: list[float],
        envelope: list[float],
        unwhitened: list[float],
    ) -> list[str]:
        """What one hop of each channel looks like, by its extremes and its hum's and EMG's RMS.

        Hum is held against the EMG before whitening, which leaves little of a low-pitched muscle.
        """
        rail, last, self._last = self._rail, self._last, highs
        signs = [OK] * len(lows)
        for i, (jump, most, least_hum) in enumerate(self._limits):
            low, high, hum, clean = lows[i], highs[i], hums[i], rms[i]
            if high >= rail or low <= -rail:
                signs[i] = SATURATED
            elif (
                clean > jump + _CREST * envelope[i]
                or (hum > least_hum and hum > _DROWNING * unwhitened[i])
                or (clean > most and envelope[i] > most)
            ):
                signs[i] = LIFTED
            elif low == high == last[i]:
                signs[i] = FLAT
        return signs

    def humming(
        self, before: Array, now: Array, lows: list[float], highs: list[float]
    ) -> list[int]:
        """The channels whose raw samples are loud, and mirror those half a mains period earlier.

        The notch takes some 70 ms to tell hum from EMG, and by then the knee would have kicked.
        """
        found = []
        for i, loud in enumerate(self._loud):
            if (size := highs[i] - lows[i]) > loud:
                new = now[i].tolist()
                both = before[i].tolist() + new
                for first, share in self._half_periods_ago:
                    if _mirrors(new, both[int(first) :], share, size):
                        found.append(i)
        return found

    def level_signs(self, lows: list[float], highs: list[float]) -> list[str]:
        """The same for activity levels, which may well stand still at rest."""
        signs = []
        for i, (low, high) in enumerate(zip(lows, highs, strict=True)):
            self._same[i] = self._same[i] + 1 if low == high == self._last[i] else 0
            stuck = self._same[i] >= self._stuck and high > self._active[i]
            signs.append(OK if not stuck else SATURATED if high >= self._rail else FLAT)
        self._last = highs
        return signs

    def weigh(self, signs: list[str]) -> None:
        """Take one hop's signs into `quality`. An empty sign counts neither way.

        Hum does not show in every hop. So while it is suspected, a good sign is made empty.
        """
        if not self._watching and signs.count(OK) == len(signs):
            return
        quality = list(self.quality)
        for i, sign in enumerate(signs):
            if not sign:
                continue
            if sign == OK:
                self._evidence[i] = max(0.0, self._evidence[i] - 0.5)
                self._good[i] += 1
                if self._good[i] >= self._recover:
                    quality[i] = OK
                if self._evidence[i] >= 1 and self._suspected[i] == LIFTED:
                    signs[i] = ""
                continue
            self._suspected[i] = sign
            self._evidence[i] = min(self._trip, self._evidence[i] + 1)
            # A stray bad hop, such as a quiet moment that looks flat, does not delay recovery.
            if self._evidence[i] > 1:
                self._good[i] = 0
            if self._evidence[i] >= self._trip:
                quality[i] = sign
        self.quality = tuple(quality)
        self._watching = self.quality != self._clear or any(self._evidence)
