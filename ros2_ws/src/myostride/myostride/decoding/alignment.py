"""Takes out how sensors sit today, by comparing standing and level walking with training."""

from collections.abc import Sequence
from math import log, radians

import numpy as np

from myostride.channels import ChannelInfo
from myostride.decoding.arrays import Floats, StoredArray, Trained
from myostride.decoding.features import AMPLITUDES, Column
from myostride.modes import Mode

_LEVELS = ("mean", "min", "max", "last")
_MOST_OFFSETS = {("accel", "m/s^2"): 3.4, ("angle", "rad"): radians(15)}
"""An accelerometer that is turned by 20 degrees reads this much more of gravity."""
_MOST_GAINS = {"gyro": 1.5, "speed": 1.5, "emg": 3.0, "emg_level": 3.0, "nerve": 3.0}
_FIRST_WEIGHT, _MOST_WEIGHT = 0.5, 20.0
"""In strides: what training counts for at the start, and how many are remembered."""
_WEIGHTS = {Mode.WALK.value: 1.0, Mode.STAND.value: 0.3}
"""People stand in more ways than they walk."""
_MOST_STOOD = 6
"""Stretches of one bout of standing that count. More of the same posture says nothing new."""
_BEYOND = 2.0
"""A channel that is this many times beyond the bounds has failed, and is not followed."""


class Alignment(Trained):
    """The mean frame of each mode in training; null if it had too little of that mode."""

    stand: StoredArray | None
    walk: StoredArray | None


class Aligner:
    """Follows an offset for accelerometers and angles, and a gain for gyros, speeds and EMG.

    Both are bounded, and change only when a stride is over. Gains are learnt only in walking.
    """

    def __init__(
        self, alignment: Alignment, channels: Sequence[ChannelInfo], columns: Sequence[Column]
    ) -> None:
        self._means = {Mode.STAND.value: alignment.stand, Mode.WALK.value: alignment.walk}
        own = np.array([[column.channels == (c.name,) for column in columns] for c in channels])
        features = np.array([column.feature for column in columns])
        self._levels = own & np.isin(features, _LEVELS)
        self._scaled = self._levels | (own & np.isin(features, list(AMPLITUDES)))
        means, spreads = own & (features == "mean"), own & np.isin(features, ("sd", "mav"))
        self._mean_of, self._spread_of = means.argmax(axis=1), spreads.argmax(axis=1)
        offsets = [_MOST_OFFSETS.get((c.kind, c.unit), 0.0) for c in channels]
        self._most_offset = offsets * means.any(axis=1)
        self._most_gain = [log(_MOST_GAINS.get(c.kind, 1.0)) for c in channels] * spreads.any(1)
        rest = alignment.walk if alignment.stand is None else alignment.stand
        self._rest = np.zeros(len(channels)) if rest is None else rest[self._mean_of]
        self._offset, self._log_gain = np.zeros((2, len(channels)))
        self._weights = np.full((2, len(channels)), _FIRST_WEIGHT)
        self._scale, self._shift = np.ones(len(columns)), np.zeros(len(columns))
        self._stride: list[Floats] = []
        self._stood = 0

    def __call__(self, frames: Floats) -> Floats:
        """`frames` of the present stride, as they would have been in training."""
        self._stride.append(frames.copy())
        aligned: Floats = frames * self._scale + self._shift
        return aligned

    def end_stride(self, mode: str | None) -> None:
        """`mode` is that of the whole stride; None if it was mixed, in doubt or cut short."""
        stride, self._stride = self._stride, []
        self._stood *= mode in (None, Mode.STAND)
        if mode is None or (usual := self._means.get(mode)) is None or not stride:
            return
        with np.errstate(all="ignore"):
            seen = np.ascontiguousarray(np.concatenate(stride)).mean(axis=0)
            offset = seen[self._mean_of] - usual[self._mean_of]
            log_gain = np.log(seen[self._spread_of] / usual[self._spread_of])
        self._stood += mode == Mode.STAND
        most_gain = log(_BEYOND * max(_MOST_GAINS.values())) if mode == Mode.WALK else np.inf
        most_offset = np.where(self._most_offset > 0, _BEYOND * self._most_offset, np.inf)
        is_sound = (np.abs(log_gain) < most_gain) & (np.abs(offset) < most_offset)
        weight = _WEIGHTS[mode] * is_sound * (self._stood <= _MOST_STOOD)
        _follow(self._offset, offset, weight, self._weights[0], self._most_offset)
        if mode == Mode.WALK:
            _follow(self._log_gain, log_gain, weight, self._weights[1], self._most_gain)
        gain = np.exp(-self._log_gain)
        self._scale = 1.0 + (gain - 1.0) @ self._scaled
        self._shift = (self._rest * (1.0 - gain) - self._offset) @ self._levels


def _follow(value: Floats, seen: Floats, weight: Floats, total: Floats, most: Floats) -> None:
    """Move the running mean `value`, and its `total` weight, in place."""
    np.minimum(total + weight, _MOST_WEIGHT, out=total)
    value += weight / total * (np.clip(np.nan_to_num(seen), -most, most) - value)
