"""The measures of EMG quality. Each user of one keeps its own thresholds.

Clipping has three, by what is known: the amplifier's limit (`rail`), nothing but a few seconds of
signal (`held_share`), or a whole recording (`piled_up`). Hum has two: `window_powers` needs
only a fraction of a second, and `steady_hum` finds fainter lines in a longer signal.
"""

from collections.abc import Sequence
from math import inf, nan
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

HUM_WINDOW_S = 0.2
"""Ten cycles of 50 Hz and twelve of 60 Hz, so that each has a frequency bin of its own."""

_RAIL_SHARE = 0.99
_FEWEST_LEVELS = 64
"""A signal with fewer distinct values repeats its extremes by chance."""
_NEAR_END_SHARE = 0.05
"""Of a channel's range."""
_FEWEST_AT_END, _FEWEST_NEAR_END = 11, 4
"""Samples."""
_LINE_BINS = 1.5
"""A Hann window spreads a line over the bin to each side."""
_LINE_HZ, _AROUND_HZ = 2.0, 7.0
"""How far from its centre a line reaches in a second's spectrum, and what it is compared with."""


def decibels(power: Floats | float, reference: Floats | float) -> Floats:
    """NaN where either is zero."""
    with np.errstate(all="ignore"):
        ratio = 10 * np.log10(np.divide(power, reference))
    return np.where(np.isfinite(ratio), ratio, nan)


def rail(full_scale: float | None) -> float:
    """The size from which a sample counts as clipped; infinite if the limit is unknown."""
    return _RAIL_SHARE * full_scale if full_scale else inf


def rail_share(values: Floats, full_scale: float) -> float:
    """The share of samples that are at the amplifier's limit."""
    return float(np.mean(np.abs(values) >= rail(full_scale)))


def held_share(values: Floats) -> float:
    """The share of raw samples that hold an extreme from the sample before."""
    if len(np.unique(values)) < _FEWEST_LEVELS:
        return 0.0
    at_extreme = (values == values.max()) | (values == values.min())
    at_extreme &= values != np.median(values)
    return float((at_extreme[1:] & (np.diff(values) == 0)).mean())


def piled_up(parts: Sequence[NDArray[Any]], lowest: float, highest: float) -> int:
    """How many samples are clipped at the worse end of a channel, which is given in `parts`.

    Clipped samples pile up at an end that the signal also comes close to; padding does not.
    """
    reach, most = _NEAR_END_SHARE * highest - _NEAR_END_SHARE * lowest, 0
    for end in (lowest, highest):
        at = sum(int(np.count_nonzero(part == end)) for part in parts)
        near = sum(np.count_nonzero((part > end - reach) & (part < end + reach)) for part in parts)
        if at >= _FEWEST_AT_END and _FEWEST_NEAR_END <= near - at < at:
            most = max(most, at)
    return most


def harmonics_hz(mains_hz: float, count: int) -> Floats:
    """The first `count` lines of hum, the mains frequency included."""
    return mains_hz * np.arange(1.0, count + 1)


def window_powers(
    windows: Floats, rate_hz: float, band_hz: tuple[float, float], lines_hz: Floats
) -> tuple[Floats, Floats]:
    """The power in `band_hz` without hum, and that of the hum, for each row of HUM_WINDOW_S."""
    size = windows.shape[1]
    taper = np.hanning(size + 1)[:-1]
    spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
    power = 2 * np.abs(spectra) ** 2 / (size * max(np.sum(taper**2), 1e-12))
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    band = (hz >= band_hz[0]) & (hz <= band_hz[1])
    near = band & (np.abs(hz[:, None] - lines_hz).min(axis=1) < _LINE_BINS / HUM_WINDOW_S)
    # The signal has power under the lines too, taken as what it has on average elsewhere.
    per_bin = power[:, band & ~near].sum(axis=1) / max(1, np.sum(band & ~near))
    hum = np.maximum(power[:, near].sum(axis=1) - per_bin * near.sum(), 0)
    return per_bin * band.sum(), hum


def steady_hum(values: Floats, rate_hz: float, lines_hz: Floats) -> float:
    """The RMS of the lines, above the spectrum nearby, in a second or more of finite `values`."""
    length = round(rate_hz)
    # The median keeps contractions out; the hum is there all the time. It is not scaled up as
    # Welch's median is, which would be right for noise but not for a steady line.
    hz, _, windows = scipy.signal.spectrogram(values, rate_hz, "hann", length, length // 2)
    density = np.median(windows, axis=1)
    chance = 1.5 + 6 / np.sqrt(windows.shape[1])
    power = 0.0
    for line_hz in lines_hz:
        distance = np.abs(hz - line_hz)
        line = density[distance <= _LINE_HZ]
        around = density[(distance > _LINE_HZ) & (distance <= _AROUND_HZ)]
        if line_hz + _AROUND_HZ < hz[-1] and line.max() > chance * np.median(around):
            power += max(0.0, float((line - np.median(around)).sum() * hz[1]))
    return float(np.sqrt(power))
