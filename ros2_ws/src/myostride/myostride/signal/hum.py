"""Taking the mains' hum out, hop by hop, whatever the band does meanwhile."""

from collections.abc import Sequence

import numpy as np

from myostride.hardware import EmgSettings
from myostride.signal.envelope import mains_notches, rms_of
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.hops import hop_samples
from myostride.signal.settings import PreprocessingSettings

_LEARNING = 0.03
"""How far, in one hop, the steady hum follows what is heard. A contraction hardly moves it."""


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
        self._heard = np.zeros((count, 1))

    def remove(
        self, rows: Array, leaks: Sequence[float] | None, envelope: Sequence[float], may_leak: bool
    ) -> list[float]:
        """Take the hum out of `rows` in place, and return its RMS."""
        if not (may_leak and self._has_shield):
            hum = rows.copy()
            self._notches.process_rows(rows)
            hum -= rows
            return rms_of(hum)
        steady = self._steady.dot(self._waves).real
        is_open = np.less_equal(leaks or 0.0, envelope)[:, None]
        hum = np.where(is_open, rows, steady)
        self._heard += is_open
        gain = np.maximum(1 / (self._heard + 1), _LEARNING)
        self._steady = (self._steady + gain * (hum - steady).dot(self._matching)) * self._turn
        clean = hum.copy()
        self._notches.process_rows(clean)
        hum -= clean
        rows[:] = np.where(is_open, clean, rows - hum)
        return rms_of(hum)

    def forget(self, channels: list[int]) -> None:
        self._notches.settle(np.zeros(len(self._steady)), channels)
        self._steady[channels] = self._heard[channels] = 0
