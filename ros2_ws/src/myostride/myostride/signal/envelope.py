"""From samples to an envelope: pass band, notches, and smoothing."""

from collections import deque
from math import hypot, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.signal.filter_design import butterworth, highest_edge_hz, notches
from myostride.signal.filters import ALL, Array, Channels, StreamingFilter
from myostride.signal.settings import PreprocessingSettings

HOP_S = 0.01
_NOTCH_WIDTH_HZ = 4.0
_HUM_RISE, _HUM_FALL = 0.01, 0.1
"""How far, in one hop, the steady hum follows a larger and a smaller one."""
_WHOLE_ENOUGH = 0.01
"""Half periods of the mains by which a hop may miss a whole number of them."""
_HELD_WEIGHT = 0.06
"""Weight of the last envelope in a hole. Above the filter's overshoot, so no divisor reaches 0."""
_DIFFERENCE_UNITY_HZ = 150.0
"""The difference is scaled to a gain of 1 here, so that its size does not depend on the rate."""


def hop_samples(rate_hz: float) -> int:
    """The whole number of samples that comes nearest to 10 ms."""
    return max(1, round(rate_hz * HOP_S))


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

    Samples can be left out. The average of the rest is then divided by the average of their share
    (normalised convolution), so the envelope neither dips nor lags while there are holes in it.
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

    def smooth(self, rows: Array, left_out: NDArray[np.bool_] | None = None) -> Array:
        """The envelope at the end of each whole hop, one row per channel.

        With `left_out`, which marks samples, there must be just one hop.
        """
        rectified = np.square(rows) if self._squares else np.abs(rows)
        if left_out is not None:
            self._hops_to_forget = self._memory + 1
            np.copyto(rectified, _HELD_WEIGHT * self._last, where=left_out)
        average = self._signal.of(rectified)
        if self._hops_to_forget:
            self._hops_to_forget -= 1
            holes = np.zeros(rows.shape)
            if left_out is not None:
                holes[left_out] = 1 - _HELD_WEIGHT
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


class HumRemover:
    """The notches, a hop at a time.

    A burst would set them ringing for far longer than it lasts. So in place of samples that are
    left out they are fed the hum that they removed a whole number of mains periods earlier.
    That is capped at the lowest hum of late: what they have picked up from a contraction must die
    away as usual, or it would keep the band going.
    """

    def __init__(self, emg: EmgSettings, settings: PreprocessingSettings) -> None:
        count, self._hop = len(emg.channels), hop_samples(emg.rate_hz)
        self._notches = StreamingFilter(mains_notches(emg, settings), count)
        mains_hz = settings.filters.mains_hz or 1 / HOP_S
        # The fewest periods that make a whole number of samples, or else come nearest to one.
        lags = [periods * emg.rate_hz / mains_hz for periods in range(1, 7)]
        lag = round(min(lags, key=lambda n: (n < self._hop, round(abs(n - round(n)), 1))))
        hops = max(1, -(-lag // self._hop))
        self._skip = max(0, hops * self._hop - lag)
        self._hum = deque([np.zeros((count, self._hop))] * hops, maxlen=hops)
        self._steady = [0.0] * count
        self._sizes = deque([self._steady] * hops, maxlen=hops)
        # Only over whole half periods is a steady hum's RMS steady. A hop holds one at 50 Hz.
        half_periods = 2 * mains_hz * self._hop / emg.rate_hz
        span = 1 if abs(half_periods - round(half_periods)) < _WHOLE_ENOUGH else hops
        self._latest = deque([self._steady] * span, maxlen=span)

    def remove(self, rows: Array, left_out: NDArray[np.bool_] | None) -> list[float]:
        """Take the hum out of `rows` in place, and return its RMS."""
        fed = rows
        if left_out is not None:
            earlier = self._hum[0]
            if self._skip:
                both = np.concatenate((earlier, self._hum[1]), axis=1)
                earlier = both[:, self._skip : self._skip + self._hop]
            caps = [
                steady / size if size > steady else 1.0
                for steady, size in zip(self._steady, self._sizes[0], strict=False)
            ]
            fed = np.where(left_out, earlier * np.array(caps)[:, None], rows)
        clean = fed.copy()
        self._notches.process_rows(clean)
        hum = fed - clean
        self._hum.append(hum)
        if left_out is None:
            rows[:] = clean
        else:
            rows -= hum
        sizes = hop_sizes = rms_of(hum)
        if (span := len(self._latest)) > 1:
            self._latest.append(hop_sizes)
            sizes = [hypot(*each) / sqrt(span) for each in zip(*self._latest, strict=True)]
        self._sizes.append(sizes)
        self._steady = [
            steady + (_HUM_RISE if size > steady else _HUM_FALL) * (size - steady)
            for steady, size in zip(self._steady, sizes, strict=False)
        ]
        return hop_sizes

    def forget(self, channels: list[int]) -> None:
        self._notches.settle(np.zeros(len(self._hum[0])), channels)
        for hum in self._hum:
            hum[channels] = 0.0
        self._steady = [0.0 if i in channels else size for i, size in enumerate(self._steady)]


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
    hop, count = hop_samples(emg.rate_hz), len(emg.channels)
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
    StreamingFilter(mains_notches(emg, settings), count).process_rows(rows)
    steps = np.vstack((np.zeros(count), Smoother(emg, settings).smooth(rows).T))
    return steps[np.arange(1, len(samples) + 1) // hop]
