"""From samples to an envelope: pass band, notches, whitening and smoothing."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.signal.amplitude import BayesianAmplitude, muscle_power
from myostride.signal.filter_design import butterworth, highest_edge_hz, notches
from myostride.signal.filters import ALL, Array, Channels, StreamingFilter
from myostride.signal.hops import HOP_S, hop_samples
from myostride.signal.settings import PreprocessingSettings

_NOTCH_WIDTH_HZ = 4.0
_WHITENING_GAIN = 3.0
"""It gives the EMG of a typical leg muscle the size that it had before."""
_LEAST_WHITENED_RATE = 4
"""In corners of the whitening filter."""
_HELD_WEIGHT = 0.06
"""Weight of the last envelope in a hole. Above the filter's overshoot, so no divisor reaches 0."""
_DIFFERENCE_UNITY_HZ = 150.0
"""The difference is scaled to a gain of 1 here, so that its size does not depend on the rate."""


def pass_band(emg: EmgSettings, settings: PreprocessingSettings) -> Array:
    """The sections that come before the notches. An activity level needs none."""
    if emg.signal == "level":
        return np.empty((0, 6))
    chain, rate = settings.filters, emg.rate_hz
    if chain.high_pass_hz >= highest_edge_hz(rate):
        raise InputError(
            f"emg.rate_hz: {rate:g} Hz is too slow for raw EMG high-passed at "
            f"{chain.high_pass_hz:g} Hz; if the device sends activity levels, set emg.signal: level"
        )
    corners = (chain.first_high_pass_hz, chain.high_pass_hz)
    sections = [butterworth(2, hz, "highpass", rate) for hz in corners if hz]
    sections.append(butterworth(2, chain.low_pass_hz, "lowpass", rate))
    if chain.difference:
        gain = rate / (2 * pi * _DIFFERENCE_UNITY_HZ)
        sections.append(np.array([[gain, -gain, 0, 1, 0, 0]]))
    return np.vstack(sections)


def mains_notches(emg: EmgSettings, settings: PreprocessingSettings) -> Array:
    """The sections that remove hum."""
    chain = settings.filters
    count = chain.notches if emg.signal == "raw" else 0
    return notches(chain.mains_hz, count, _NOTCH_WIDTH_HZ, emg.rate_hz)


def whitening(emg: EmgSettings, settings: PreprocessingSettings) -> Array:
    """The sections that come last. They undo the fall of EMG's spectrum (after Clancy et al.).

    Neighbouring samples then tell more that is new, and a shorter average is as steady.
    """
    corner_hz = settings.filters.whitening_hz
    if emg.signal == "level" or not corner_hz:
        return np.empty((0, 6))
    if emg.rate_hz < _LEAST_WHITENED_RATE * corner_hz:
        raise InputError(
            f"emg.rate_hz: {emg.rate_hz:g} Hz is too slow for the chain {settings.chain!r}, which "
            f"needs {_LEAST_WHITENED_RATE * corner_hz:g}; calibrate again through `standard`"
        )
    sections = butterworth(3, corner_hz, "highpass", emg.rate_hz)
    sections[0, :3] *= _WHITENING_GAIN
    return sections


class _Average:
    """The envelope's linear part: a low-pass filter, or the mean of the last few hops."""

    def __init__(self, sections: Array, window_hops: int, channels: int, hop: int) -> None:
        self._filter = StreamingFilter(sections, channels)
        self._window = np.zeros((channels, window_hops))
        self._hop = hop

    def of(self, rows: Array) -> Array:
        """The average at the end of each whole hop. Overwrites `rows`."""
        count, hops = self._window.shape
        if not hops:
            self._filter.process_rows(rows)
            return rows[:, self._hop - 1 :: self._hop]
        means = rows.reshape(count, -1, self._hop).mean(axis=2)
        history = np.concatenate((self._window, means), axis=1)
        self._window = history[:, -hops:]
        if means.shape[1] == 1:
            return np.asarray(self._window.mean(axis=1, keepdims=True))
        return np.asarray(signal.lfilter(np.ones(hops), hops, history)[:, hops:])

    def settle(self, values: Array, channels: Channels) -> None:
        self._filter.settle(values, channels)
        self._window[channels] = values[channels, None]


class Smoother:
    """Rectifies and low-passes, or takes a moving RMS. An activity level passes unchanged.

    Where the band leaks, samples are scaled down to the muscle's part and count for less. The
    average is then divided by that of the weights (normalised convolution), so it does not dip.
    """

    def __init__(self, emg: EmgSettings, settings: PreprocessingSettings) -> None:
        chain, count, raw = settings.filters, len(emg.channels), emg.signal == "raw"
        hop = hop_samples(emg.rate_hz)
        self._squares = raw and chain.rms_window_ms > 0
        sections, hops = np.empty((0, 6)), 0
        if self._squares:
            hops = max(1, round(chain.rms_window_ms / 1000 * emg.rate_hz / hop))
        elif raw:
            sections = butterworth(2, chain.envelope_hz, "lowpass", emg.rate_hz)
        self._signal = _Average(sections, hops, count, hop)
        self._holes = _Average(sections, hops, count, hop)
        self._memory = hops or round(2 / (chain.envelope_hz or 1) / HOP_S)
        self._hops_to_forget = 0
        self._holes_now = np.zeros(count)
        self._last = np.zeros((count, 1))

    def smooth(self, rows: Array, leaks: Sequence[float] | None = None) -> Array:
        """The envelope at the end of each whole hop, one row per channel.

        With `leaks`, the amplitude that the band adds to each channel, there must be just one hop.
        """
        rectified = np.square(rows) if self._squares else np.abs(rows)
        hole: Array | float = 0.0
        if leaks:
            self._hops_to_forget = self._memory + 1
            shares = self._muscle_shares(rectified, leaks)
            hole = 1 - shares
            rectified *= shares ** (2 if self._squares else 1.5)
            rectified += hole * _HELD_WEIGHT * self._last
        average = self._signal.of(rectified)
        if self._hops_to_forget:
            self._hops_to_forget -= 1
            holes = np.zeros(rows.shape) + hole * (1 - _HELD_WEIGHT)
            self._holes_now = self._holes.of(holes)[:, 0]
            average = average / (1 - self._holes_now[:, None])
        self._last = np.maximum(average, 0.0)
        return np.sqrt(self._last) if self._squares else self._last

    def settle(self, envelope: Array, channels: Channels = ALL) -> None:
        """Have `channels` carry on as if their envelope had long been as given."""
        values = np.square(envelope) if self._squares else envelope
        self._last[channels, 0] = values[channels]
        share = 1 - self._holes_now if self._hops_to_forget else 1.0
        self._signal.settle(values * share, channels)

    def _muscle_shares(self, rectified: Array, leaks: Sequence[float]) -> Array:
        """A column with the share of each channel's power that is the muscle's."""
        seen, last = np.add.reduce(rectified, 1) / rectified.shape[1], self._last[:, 0]
        if self._squares:
            seen, last = np.sqrt(seen), np.sqrt(last)
        powers = map(muscle_power, seen.tolist(), last.tolist(), leaks)
        shares = [p / (p + leak**2) if leak else 1.0 for p, leak in zip(powers, leaks, strict=True)]
        return np.array(shares)[:, None]


def smoother_of(emg: EmgSettings, settings: PreprocessingSettings) -> Smoother | BayesianAmplitude:
    if emg.signal == "level" or settings.filters.is_linear:
        return Smoother(emg, settings)
    return BayesianAmplitude(len(emg.channels), hop_samples(emg.rate_hz))


def rms_of(rows: Array) -> list[float]:
    count = rows.shape[1]
    return [sqrt(total / count) for total in np.vecdot(rows, rows).tolist()]


def bridge(rows: Array, before: Array) -> None:
    """Put the last finite value in the place of each that is not; `before` precedes the first."""
    known = np.isfinite(rows)
    source = np.maximum.accumulate(np.where(known, np.arange(1, rows.shape[1] + 1), 0), axis=1)
    rows[:] = np.take_along_axis(np.column_stack((before, rows)), source, axis=1)


def first_finite(rows: Array) -> Array:
    """The first finite value of each row, or 0."""
    first = rows[np.arange(len(rows)), np.isfinite(rows).argmax(axis=1)]
    return np.where(np.isfinite(first), first, 0.0)


def envelope_of(
    samples: NDArray[np.floating], emg: EmgSettings, settings: PreprocessingSettings
) -> Array:
    """The envelope that the preprocessor would give for a whole array of healthy samples.

    Both arrays have one row per instant and one column per channel of `emg`. The envelope steps
    every 10 ms, and each row holds the newest value at that instant.
    """
    hop, count, settings = hop_samples(emg.rate_hz), len(emg.channels), settings.resolved(emg)
    whole = len(samples) // hop * hop
    if whole == 0:
        return np.zeros(samples.shape)
    rows = np.array(samples[:whole].T, np.float64, order="C")
    start = first_finite(rows)
    if not np.isfinite(rows).all():
        bridge(rows, start)
    if emg.signal == "level":
        np.clip(rows, 0.0, settings.max_level, out=rows)
    band = StreamingFilter(pass_band(emg, settings), count)
    band.settle(start)
    band.process_rows(rows)
    later = np.vstack((mains_notches(emg, settings), whitening(emg, settings)))
    StreamingFilter(later, count).process_rows(rows)
    steps = np.vstack((np.zeros(count), smoother_of(emg, settings).smooth(rows).T))
    return steps[np.arange(1, len(samples) + 1) // hop]
