"""The design of every filter, causal or run both ways, as second-order sections."""

import numpy as np
import scipy  # loads scipy.signal, which is slow, only when a filter is designed
from numpy.typing import NDArray

Sections = NDArray[np.float64]
"""One row for each section: the numerator's three coefficients, then the denominator's."""

_HIGHEST_EDGE = 0.45
"""Share of the sampling rate. Nearer to a half, a digital filter's shape is badly warped."""


def highest_edge_hz(rate_hz: float) -> float:
    """The highest corner or notch that is worth having at `rate_hz`."""
    return _HIGHEST_EDGE * rate_hz


def butterworth(
    order: int, corner_hz: float | tuple[float, float], kind: str, rate_hz: float
) -> Sections:
    """A "highpass" or "lowpass", or between two corners a "bandpass" or "bandstop" filter.

    One with two corners has twice the order. There are no sections if the rate is too low.
    """
    if np.max(corner_hz) >= rate_hz / 2:
        return np.empty((0, 6))
    return np.asarray(scipy.signal.butter(order, corner_hz, kind, fs=rate_hz, output="sos"))


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> Sections:
    """One section, which is 3 dB down at the ends of `width_hz`."""
    return np.concatenate(scipy.signal.iirnotch(centre_hz, centre_hz / width_hz, rate_hz))[None]


def notches(mains_hz: float, count: int, width_hz: float, rate_hz: float) -> Sections:
    """Notches at the first `count` multiples of `mains_hz` that the rate can carry."""
    centres = [mains_hz * k for k in range(1, count + 1) if 0 < mains_hz * k < rate_hz / 2]
    return np.array([notch(hz, width_hz, rate_hz) for hz in centres]).reshape(-1, 6)
