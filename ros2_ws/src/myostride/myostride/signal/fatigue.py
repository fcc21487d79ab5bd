"""Fatigue, told by the fall of the EMG's mean frequency."""

from math import asin, sqrt

import numpy as np

from myostride.hardware import EmgSettings
from myostride.messages.signals import MuscleActivity
from myostride.signal.envelope import mains_notches
from myostride.signal.filter_design import butterworth
from myostride.signal.filters import Array, StreamingFilter
from myostride.signal.hops import hop_samples
from myostride.signal.settings import PreprocessingSettings

_CONTRACTING = 0.15
_MEMORY_S = 8.0
_BAND_HZ = (15.0, 450.0)
"""A chain's own high-pass would hide a third of a fall."""
_HOPS = 4
"""So many are filtered together, which costs no more than one."""
_SETTLING_BATCHES = 3


class FatigueMeter:
    """Follows the fall of each channel's mean frequency, the usual sign of fatigue.

    The frequency is the RMS of the signal's slope over the RMS of the signal. Only contractions
    count: the first 8 s of them are the reference, and about the last 8 s are compared with it.
    """

    def __init__(self, emg: EmgSettings) -> None:
        count = len(emg.channels)
        self.fatigue: tuple[float, ...] = (0.0,) * count
        self._emg, self._hop = emg, hop_samples(emg.rate_hz)
        self._memory = max(1, round(_MEMORY_S * emg.rate_hz / (_HOPS * self._hop)))
        self._counts = [0] * count
        self._slope, self._power, self._reference = [0.0] * count, [0.0] * count, [0.0] * count
        self._batch: list[Array] = []
        self._calm_hops = self._settling = 0

    def configure(self, settings: PreprocessingSettings) -> None:
        rate_hz, (low_hz, high_hz) = self._emg.rate_hz, _BAND_HZ
        band = (
            butterworth(2, low_hz, "highpass", rate_hz),
            butterworth(2, high_hz, "lowpass", rate_hz),
        )
        sections = np.vstack((*band, mains_notches(self._emg, settings)))
        self._filter = StreamingFilter(sections, len(self.fatigue))
        self._batch, self._settling = [], _SETTLING_BATCHES

    def add(self, activity: MuscleActivity, raw_rows: Array, healthy: bool) -> None:
        """Take one hop of samples, a row per channel. A fault on any channel starts afresh."""
        self._calm_hops = 0 if activity.blanked else self._calm_hops + 1
        if not healthy:
            self._batch, self._settling = [], _SETTLING_BATCHES
            return
        self._batch.append(raw_rows)
        if len(self._batch) < _HOPS:
            return
        rows, self._batch = np.concatenate(self._batch, axis=1), []
        if self._settling == _SETTLING_BATCHES:
            self._filter.settle(rows[:, 0])
        self._filter.process_rows(rows)
        self._settling = max(self._settling - 1, 0)
        if self._calm_hops and not self._settling and max(activity.activation) >= _CONTRACTING:
            self._measure(rows[:, -self._hop * min(self._calm_hops, _HOPS) :], activity.activation)

    def _measure(self, rows: Array, activation: tuple[float, ...]) -> None:
        change, fatigue = rows[:, 1:] - rows[:, :-1], list(self.fatigue)
        slopes = (np.vecdot(change, change) / max(change.shape[1], 1)).tolist()
        powers = (np.vecdot(rows, rows) / rows.shape[1]).tolist()
        for i, level in enumerate(activation):
            if level < _CONTRACTING:
                continue
            self._counts[i] += 1
            weight = 1 / min(self._counts[i], self._memory)
            # Dividing by the effort keeps a few strong contractions from outweighing the rest.
            self._slope[i] += weight * (slopes[i] / level**2 - self._slope[i])
            self._power[i] += weight * (powers[i] / level**2 - self._power[i])
            ratio = sqrt(self._slope[i] / self._power[i]) if self._power[i] else 0.0
            frequency = asin(min(ratio / 2, 1.0))  # what a tone with that ratio would have
            if self._counts[i] <= self._memory:
                self._reference[i] = frequency
            elif self._reference[i]:
                fatigue[i] = max(0.0, 1 - frequency / self._reference[i])
        self.fatigue = tuple(fatigue)
