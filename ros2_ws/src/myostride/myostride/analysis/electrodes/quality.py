"""How good raw EMG is: signal against noise, mains hum, and what channels have in common.

Every series must last a second or more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
import scipy
from numpy.typing import NDArray

from myostride.analysis.series import Floats, Series, Span, bridged, filtered, median, rms, runs
from myostride.errors import InputError
from myostride.signal.filter_design import highest_edge_hz, notch
from myostride.signal.mains import MAINS_HZ
from myostride.signal.measures import decibels, harmonics_hz, steady_hum

USEFUL_DB = 10.0
"""A power ratio of 10 bounds the useful band (Lewis 2013, 2.5.2)."""
BAND_HZ = (20.0, 500.0)
"""The band of the overall figures."""
_WINDOW_S = 0.25
_HARMONICS = 8
_NOTCH_WIDTH_HZ = 2.0
_LAG_S = 0.01


@dataclass(frozen=True, eq=False)
class Spectra:
    """Welch's power densities of one channel, in contraction and at rest."""

    frequency_hz: Floats
    active: Floats
    rest: Floats

    @property
    def snr_db(self) -> Floats:
        return decibels(self.active, self.rest)

    @property
    def smooth_snr_db(self) -> Floats:
        """The median of nine bins, which steps over the mains' lines and over chance peaks."""
        smooth: Floats = scipy.signal.medfilt(np.nan_to_num(self.snr_db), 9)
        return smooth

    def rms_of(self, density: Floats) -> float:
        band = (self.frequency_hz >= BAND_HZ[0]) & (self.frequency_hz <= BAND_HZ[1])
        return float(np.sqrt(density[band].sum() * self.frequency_hz[1]))

    def peak(self) -> tuple[float, float, float, float]:
        """The best SNR in dB and its frequency, and the ends of the useful band around it."""
        snr = self.smooth_snr_db
        best = int(np.argmax(np.where(self.frequency_hz >= BAND_HZ[0], snr, -np.inf)))
        around = [(a, b - 1) for a, b in runs(snr >= USEFUL_DB) if a <= best < b]
        low, high = self.frequency_hz[list(around[0])] if around else (nan, nan)
        return float(snr[best]), float(self.frequency_hz[best]), float(low), float(high)


def spectra(emg: Series, active: Sequence[Span], rest: Sequence[Span]) -> Spectra:
    """Average the windows that lie in each kind of span.

    With no spans at all, the loudest fifth of the windows is contraction and the quietest rest.
    With one kind only, the other is the loudest or quietest fifth of what remains.
    """
    length = round(_WINDOW_S * emg.rate_hz)
    centred = emg.values - median(emg.values)  # so that a flat channel is exactly zero
    hz, centres, power = scipy.signal.spectrogram(centred, emg.rate_hz, "hann", length, length // 2)
    level = power[(hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])].sum(axis=0)
    # A stretch of exact zeros is a dropout that the device filled in, not a quiet muscle.
    usable = np.isfinite(level) & ((level > 0) | ~(level > 0).any())
    loud, quiet = (usable & _inside(emg.start_s + centres, spans) for spans in (active, rest))
    free = usable & ~loud & ~quiet
    if free.any():
        low, high = np.percentile(level[free], [20, 80])
        loud = loud if active else free & (level >= high)
        quiet = quiet if rest else free & (level <= low)
    for name, chosen in (("contraction", loud), ("rest", quiet)):
        if not chosen.any():
            raise InputError(f"{emg.name}: no unbroken {_WINDOW_S:g} s of {name} in the recording")
    return Spectra(hz, *(power[:, chosen].mean(axis=1, dtype=float) for chosen in (loud, quiet)))


def mains_hum(emg: Series, mains_hz: float) -> float:
    """The RMS of the lines at the mains frequency and its harmonics, above the spectrum nearby."""
    return steady_hum(bridged(emg).values, emg.rate_hz, harmonics_hz(mains_hz, _HARMONICS))


def guess_mains_hz(channels: Sequence[Series], candidates_hz: Sequence[float] = MAINS_HZ) -> float:
    """The frequency that hums most; NaN if none does."""
    shares = {
        hz: sum(mains_hum(c, hz) / size for c in channels if (size := rms(c.values)) > 0)
        for hz in candidates_hz
    }
    return max(shares, key=lambda hz: shares[hz]) if any(shares.values()) else nan


def correlations(channels: Sequence[Series], mains_hz: float = nan) -> Floats:
    """The largest size of each pair's normalised cross-correlation within 10 ms, above 20 Hz.

    Hum would pass for cross-talk: it is notched out if `mains_hz` is given. A flat channel, and
    two that differ in rate or start, give NaN.
    """
    result = np.full((len(channels), len(channels)), nan)
    clocks = [(c.rate_hz, round(c.start_s * c.rate_hz)) for c in channels]
    for clock in set(clocks):
        members = [index for index, other in enumerate(clocks) if other == clock]
        length = min(len(channels[index].values) for index in members)
        rows = np.array([_conditioned(channels[index], length, mains_hz) for index in members])
        rate_hz = clock[0] / _thinning(clock[0])
        best = np.abs(rows @ rows.T)
        for lag in range(1, round(_LAG_S * rate_hz) + 1):
            best = np.maximum(best, np.abs(rows[:, lag:] @ rows[:, :-lag].T))
        result[np.ix_(members, members)] = np.minimum(np.maximum(best, best.T), 1.0)
    return result


def _inside(centres_s: Floats, spans: Sequence[Span]) -> NDArray[np.bool_]:
    inside = np.zeros(len(centres_s), dtype=bool)
    for start_s, end_s in spans:
        inside |= (centres_s - _WINDOW_S / 2 >= start_s) & (centres_s + _WINDOW_S / 2 <= end_s)
    return inside


def _thinning(rate_hz: float) -> int:
    return max(1, int(rate_hz // 4000))


def _conditioned(emg: Series, length: int, mains_hz: float) -> Floats:
    """The channel filtered and scaled to a norm of one."""
    whole = bridged(emg.with_values(emg.values[:length]))
    values = filtered(whole, "highpass", BAND_HZ[0]).values
    for line_hz in harmonics_hz(mains_hz, _HARMONICS):
        if line_hz < highest_edge_hz(emg.rate_hz):
            numerator, denominator = notch(line_hz, _NOTCH_WIDTH_HZ, emg.rate_hz).reshape(2, 3)
            values = scipy.signal.filtfilt(numerator, denominator, values)
    values = scipy.signal.resample_poly(values, 1, _thinning(emg.rate_hz))
    varies = np.ptp(whole.values) > 0
    scaled = values / np.linalg.norm(values) if varies else np.full(len(values), nan)
    return np.asarray(scaled, dtype=np.float32)
