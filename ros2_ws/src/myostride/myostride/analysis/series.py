"""An evenly sampled signal, and the few operations that the analyses share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from myostride.signal.filter_design import butterworth, highest_edge_hz

Floats = NDArray[np.floating[Any]]
Span = tuple[float, float]
"""From and to, in seconds."""

PERCENT = np.linspace(0, 100, 101)
"""The instants of a movement whose time has been normalised."""


@dataclass(frozen=True, eq=False)
class Series:
    """Samples at a fixed rate. A missing sample is NaN, and an unknown unit is empty."""

    name: str
    unit: str
    values: Floats
    rate_hz: float
    start_s: float = 0.0

    @property
    def end_s(self) -> float:
        return self.time_of(len(self.values) - 1)

    def time_of(self, index: float) -> float:
        return float(self.start_s + index / self.rate_hz)

    def times(self) -> Floats:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz

    def at(self, times_s: Floats) -> Floats:
        """The values at `times_s` by linear interpolation; NaN outside the series."""
        position = (times_s - self.start_s) * self.rate_hz
        last = len(self.values) - 1
        below = np.clip(np.floor(position), 0, max(last - 1, 0)).astype(np.intp)
        share = position - below
        values = self.values[below] * (1 - share) + self.values[np.minimum(below + 1, last)] * share
        return np.where((position > -1e-6) & (position < last + 1e-6), values, nan)

    def during(self, start_s: float, end_s: float) -> Floats:
        first, stop = (max(0, round((t - self.start_s) * self.rate_hz)) for t in (start_s, end_s))
        return self.values[first:stop]

    def with_values(self, values: Floats) -> "Series":
        return replace(self, values=values)


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first index, and the one after the last, of each stretch where `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def bridged(series: Series, longest_s: float = np.inf) -> Series:
    """`series` with straight lines across its gaps of up to `longest_s`."""
    missing = ~np.isfinite(series.values)
    if not missing.any() or missing.all():
        return series
    values = series.values.astype(float)
    known = np.flatnonzero(~missing)
    values[missing] = np.interp(np.flatnonzero(missing), known, values[known])
    for first, stop in runs(missing):
        if stop - first > longest_s * series.rate_hz:
            values[first:stop] = nan
    return series.with_values(values)


def filtered(series: Series, kind: str, corner_hz: float) -> Series:
    """A second-order Butterworth lowpass or highpass, run both ways so that nothing is delayed.

    Gaps stay gaps. A series that is too short, or too slow for the corner, is returned as it is.
    """
    if corner_hz >= highest_edge_hz(series.rate_hz) or len(series.values) < 10:
        return series
    sections = butterworth(2, corner_hz, kind, series.rate_hz)
    values = scipy.signal.sosfiltfilt(sections, bridged(series).values)
    return series.with_values(np.where(np.isfinite(series.values), values, nan))


def envelope(emg: Series) -> Series:
    """The linear envelope of raw EMG: above 20 Hz, rectified, below 6 Hz, at about 200 Hz."""
    rectified = np.abs(filtered(emg, "highpass", 20.0).values)
    smooth = filtered(emg.with_values(rectified), "lowpass", 6.0)
    step = max(1, int(emg.rate_hz // 200))
    return replace(smooth, values=np.maximum(smooth.values[::step], 0), rate_hz=emg.rate_hz / step)


def normalised(series: Series, spans: Sequence[Span]) -> Floats:
    """One row of values at PERCENT for each span that the series covers without a gap."""
    starts, ends = np.reshape(spans, (-1, 2)).T[:, :, None]
    rows = series.at(starts + (ends - starts) * PERCENT / 100)
    complete: Floats = rows[np.isfinite(rows).all(axis=1)]
    return complete


def finite(values: Iterable[float]) -> Floats:
    array = np.asarray(values if isinstance(values, np.ndarray) else list(values), dtype=float)
    known: Floats = array[np.isfinite(array)]
    return known


def median(values: Iterable[float]) -> float:
    """The median of the finite values; NaN if there are none. So too for the functions below."""
    known = finite(values)
    return float(np.median(known)) if len(known) else nan


def mean(values: Iterable[float]) -> float:
    known = finite(values)
    return float(known.mean()) if len(known) else nan


def deviation(values: Iterable[float]) -> float:
    known = finite(values)
    return float(known.std(ddof=1)) if len(known) > 1 else nan


def highest(values: Iterable[float]) -> float:
    known = finite(values)
    return float(known.max()) if len(known) else nan


def rms(values: Iterable[float]) -> float:
    return float(np.sqrt(mean(finite(values) ** 2)))
