"""Taking the mains' hum out, hop by hop, whatever the band does meanwhile."""

from collections.abc import Sequence
from operator import gt

import numpy as np

from myostride.hardware import EmgSettings
from myostride.signal.envelope import mains_notches, rms_of
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.hops import hop_samples
from myostride.signal.settings import PreprocessingSettings

_LEARNING = 0.03
"""How far, in one hop, the steady hum follows what is heard. A contraction hardly moves it."""
_FIRST_HOPS = 3
"""At the start it follows faster, and at half speed after this many hops."""


class HumRemover:
    """The notches, shielded from the band.

    A pulse's leak would set them ringing for far longer than it lasts. So while the leak outweighs
    the muscle they are fed only the steady hum, whose size and phase are learnt between pulses.
    A whitened chain hardly hears that ringing, and needs no shield.
    """

    def __init__(self, emg: EmgSettings, settings: PreprocessingSettings) -> None:
        count, hop, chain = len(emg.channels), hop_samples(emg.rate_hz), settings.filters
        sections = mains_notches(emg, settings)
        self._notches = StreamingFilter(sections, count)
        self._has_shield = bool(len(sections)) and not chain.whitening_hz
        turns = 2j * np.pi * chain.mains_hz / emg.rate_hz * np.arange(1, len(sections) + 1)
        self._waves, self._turn = np.exp(np.outer(turns, np.arange(hop))), np.exp(turns * hop)
        self._matching = 2 / hop * self._waves.conj().T
        self._steady = np.zeros((count, len(sections)), complex)
        """Each harmonic's size and phase at the start of the coming hop."""
        self._hops = 0

    def remove(
        self, rows: Array, leaks: Sequence[float] | None, envelope: Sequence[float], may_leak: bool
    ) -> list[float]:
        """Take the hum out of `rows` in place, and return its RMS."""
        fed, is_shielded = rows, None
        if may_leak and self._has_shield:
            steady = self._steady.dot(self._waves).real
            if leaks and any(map(gt, leaks, envelope)):
                is_shielded = np.greater(leaks, envelope)[:, None]
                fed = np.where(is_shielded, steady, rows)
            self._learn(fed - steady)
        clean = fed.copy()
        self._notches.process_rows(clean)
        hum = fed - clean
        rows[:] = clean if is_shielded is None else rows - hum
        return rms_of(hum)

    def _learn(self, error: Array) -> None:
        self._hops += 1
        gain = max(_FIRST_HOPS / (self._hops + _FIRST_HOPS), _LEARNING)
        self._steady += gain * error.dot(self._matching)
        self._steady *= self._turn

    def forget(self, channels: list[int]) -> None:
        self._notches.settle(np.zeros(len(self._steady)), channels)
        self._steady[channels] = 0
