"""Learns the scale of each feature, and what a working channel looks like."""

import warnings
from collections.abc import Sequence

import numpy as np

from myostride.decoding.arrays import Floats
from myostride.decoding.features import AMPLITUDES, HUM, JOINT, Column
from myostride.decoding.scaling import Scaling

_MOST_ROWS = 12_000
_AMPLITUDE_MARGIN = 5.0
"""A channel has failed when its amplitude is this many times above, or below, all of training."""
_RANGE_MARGIN = 2.0
"""Or when another feature lies this many times its range outside that range."""
_UNBOUNDED = 1e300


def fit_scaling(frames: Floats, columns: Sequence[Column], compress: bool) -> Scaling:
    """The scaling of `frames`, in which a missing feature is NaN."""
    features = np.array([column.feature for column in columns])
    amplitude, joint = np.isin(features, list(AMPLITUDES)), np.isin(features, list(JOINT))
    sample = frames[:: -(-len(frames) // _MOST_ROWS)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # columns of only NaN
        least, most = np.nan_to_num((np.nanmin(frames, axis=0), np.nanmax(frames, axis=0)))
        mean, sd = np.nan_to_num((np.nanmean(sample, axis=0), np.nanstd(sample, axis=0)))
        rare, quiet, median = np.nan_to_num(np.nanpercentile(sample, (0.5, 25, 50), axis=0))
    sd = _positive(sd, most)
    margin = _RANGE_MARGIN * np.maximum(most - least, sd)
    # A mechanical sensor may be as still as it likes, short of repeating one value exactly; and
    # if it did even that in training, as a load cell may in swing, it is never taken as stuck.
    floor = np.where(features == "sd", rare * 1e-9, rare / _AMPLITUDE_MARGIN)
    floor[features == HUM] = 0.0
    low = np.where(amplitude, floor, least - margin)
    high = np.where(amplitude, _AMPLITUDE_MARGIN * most, most + margin)
    centre, width = mean, sd
    if compress:
        centre = np.where(amplitude, 0.0, median)
        # A mechanical sensor's noise at rest says nothing, whereas EMG at rest does.
        knee = np.where(features == "sd", 2 * quiet + 0.02 * mean, 0.2 * quiet + 0.002 * mean)
        width = np.where(amplitude, _positive(knee, most), np.where(joint, 3 * sd, sd / 2))
    values = (np.where(np.isnan(sample), mean, sample) - centre) / width
    values = np.arcsinh(values) if compress else values
    value_mean, value_sd = values.mean(axis=0), _positive(values.std(axis=0), np.ones(len(sd)))
    values = (values - value_mean) / value_sd
    return Scaling(
        low=np.where(joint, -_UNBOUNDED, low),
        high=np.where(joint, _UNBOUNDED, high),
        centre=centre,
        width=width,
        compress=compress,
        mean=value_mean,
        sd=value_sd,
        correlation=np.round(values.T @ values / len(values), 7),
    )


def _positive(spread: Floats, size: Floats) -> Floats:
    """`spread`, or 1 where it is no more than the rounding error of numbers of `size`."""
    return np.where(spread > 1e-9 * np.abs(size), spread, 1.0)
