"""Keeps long pulses, such as a warning's, out of every channel, whatever is known of its leak."""

from collections.abc import Sequence
from math import exp, inf, sqrt

STRONG = 4.0
"""In usual pulses. A warning has 24, and the pulse for a heel contact 9."""
_LEAST_DECAY_MS = 20.0
_GONE_DECAYS = 10
_OVER_THE_LOUDEST = 2.0
_PLAINLY_MORE = 1.5
"""A hop of a steady effort is seldom this many times its estimate."""


class StrongPulse:
    """A pulse that shakes so hard that a leak too small to measure could pass for a full effort.

    So nothing is foretold. While the motors run, and for as long as what was heard then could
    ring on, whatever a hop has over the muscle's estimate is put down to the band. A falling
    effort is followed at once, and a rising one after the pulse.
    """

    def __init__(self, start_ns: int, running_ms: float, decays_ms: Sequence[float]) -> None:
        self.start_ns = start_ns
        self._running_ms = running_ms
        self._decays_ms = [max(decay_ms, _LEAST_DECAY_MS) for decay_ms in decays_ms]
        self._loudest = [0.0] * len(decays_ms)

    def ceilings(self, age_ms: float) -> list[float] | None:
        """The most that can leak into each channel in the hop just ended; None once it is over."""
        ringing_ms = age_ms - self._running_ms
        if ringing_ms <= 0:
            return [inf] * len(self._loudest)
        if ringing_ms > _GONE_DECAYS * max(self._decays_ms):
            return None
        return [
            _OVER_THE_LOUDEST * loudest * exp(-ringing_ms / decay_ms)
            for loudest, decay_ms in zip(self._loudest, self._decays_ms, strict=True)
        ]

    def leaks(self, age_ms: float, seen: Sequence[float], muscles: Sequence[float]) -> list[float]:
        """What is put down to the band, of the amplitudes `seen` in that hop."""
        if age_ms <= self._running_ms:
            self._loudest = list(map(max, self._loudest, seen))
        ceilings = self.ceilings(age_ms) or [0.0] * len(seen)
        return [
            min(ceiling, sqrt(heard**2 - muscle**2)) if heard > _PLAINLY_MORE * muscle else 0.0
            for ceiling, heard, muscle in zip(ceilings, seen, muscles, strict=True)
        ]
