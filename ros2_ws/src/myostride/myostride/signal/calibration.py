"""A profile for a recording that comes without a calibration."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from myostride.errors import InputError
from myostride.hardware import EmgSettings
from myostride.profile import NO_LEAK, ChannelCalibration, Profile
from myostride.signal.envelope import envelope_of
from myostride.signal.filters import Array
from myostride.signal.hops import hop_samples
from myostride.signal.settings import PreprocessingSettings

_SETTLING_S = 0.3
_REST_PERCENTILE = 5
_MVC_PERCENTILE = 99.5
_LEAST_MVC_OVER_REST = {"raw": 4.0, "level": 1.5}
_LEAST_SPAN = 1e-9
_SHORTEST_STRIDE_S = 0.7


def burst_peaks(envelope: Array, rest: float, rate_hz: float) -> Array:
    """The peak of each burst in one channel's envelope, at most one a stride."""
    height = float(np.percentile(envelope, 95)) - rest
    if height <= 0:
        return np.empty(0)
    distance = max(1, round(_SHORTEST_STRIDE_S * rate_hz))
    at, _ = find_peaks(envelope, distance=distance, prominence=0.4 * height)
    return np.asarray(envelope[at])


def derive_profile(
    samples: NDArray[np.floating], emg: EmgSettings, settings: PreprocessingSettings
) -> Profile:
    """Levels taken from the samples themselves, one row per instant.

    Rest is the envelope's 5th percentile, MVC its 99.5th and EMGmax the mean peak of its bursts.
    That "MVC" is only the strongest effort in the recording. It is kept to at least four times
    rest, so that a muscle which never works does not show its noise as effort. The leak is
    nil, since a band cannot shake what has already been recorded.
    """
    hop = hop_samples(emg.rate_hz)
    rate_hz = emg.rate_hz / hop
    envelope = envelope_of(samples, emg, settings)[hop - 1 :: hop]
    if len(envelope) == 0:
        raise InputError("there are too few EMG samples to derive a calibration from")
    envelope = envelope[min(round(_SETTLING_S * rate_hz), len(envelope) // 2) :]
    channels = {}
    for name, values in zip(emg.channels, envelope.T, strict=True):
        rest, top = np.percentile(values, (_REST_PERCENTILE, _MVC_PERCENTILE)).tolist()
        mvc = max(top, _LEAST_MVC_OVER_REST[emg.signal] * rest, rest + _LEAST_SPAN)
        peaks = burst_peaks(values, rest, rate_hz)
        peak = max(float(peaks.mean()), (rest + mvc) / 2) if len(peaks) else mvc
        channels[name] = ChannelCalibration(rest=rest, mvc=mvc, walk_peak=peak, leak=NO_LEAK)
    chain = settings.resolved(emg).chain
    return Profile(code="derived", unit=emg.unit, chain=chain, channels=channels)
