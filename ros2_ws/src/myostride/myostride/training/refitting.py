"""Signals as they would be with the sensors taken off and put on again."""

from collections.abc import Callable, Sequence
from math import exp, log, radians
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from myostride.decoding.arrays import Floats
from myostride.decoding.features import groups_of, is_raw
from myostride.decoding.frames import Samples, Signal
from myostride.decoding.imus import imus_of


class Refitting(NamedTuple):
    """The size of each change. A gain's is that of its logarithm."""

    turn_rad: float
    """Of an IMU, about each of its axes."""
    gyro_gain: float
    angle_rad: float
    emg_gain: float
    emg_shift: float
    """The share of a neighbouring channel that a shifted electrode picks up."""
    movement_gain: float = 0.0
    """Of each mechanical channel about its mean, as from another way of moving."""
    load_gain: float = 0.0


SCORED = Refitting(radians(10), 0.15, radians(5), log(1.5), 0.25)
"""What `evaluate` reports on. Turns and shifts are up to this; gains and angles are off by it."""
_PRACTISED = Refitting(radians(7), 0.12, radians(4), 0.3, 0.15, 0.15, 0.07)
"""Standard deviations in training."""

_Draw = Callable[[int], Floats]


def as_scored(signals: Sequence[Signal], rng: np.random.Generator) -> list[Signal]:
    """With the changes of SCORED."""
    return _changed(
        signals, SCORED, lambda n: rng.uniform(-1, 1, n), lambda n: rng.choice((-1.0, 1.0), n)
    )


def as_practised(
    signals: Sequence[Signal], rng: np.random.Generator, size: float, pace: float = 1.0
) -> list[Signal]:
    """With random changes, `size` times as large as usual, and speeds to suit another `pace`."""

    def draw(count: int) -> Floats:
        return rng.normal(0, size, count)

    return [
        each._replace(values=pace * each.values) if each.info.kind in ("gyro", "speed") else each
        for each in _changed(signals, _PRACTISED, draw, draw)
    ]


def _changed(signals: Sequence[Signal], by: Refitting, up_to: _Draw, off: _Draw) -> list[Signal]:
    channels = [signal.info for signal in signals]
    values = {signal.info.name: np.asarray(signal.values, np.float32) for signal in signals}

    def mix(names: Sequence[str], matrix: Floats) -> None:
        length = min(len(values[name]) for name in names)
        rows = np.array([values[name][:length] for name in names])
        with np.errstate(all="ignore"):
            for name, weights in zip(names, matrix.astype(np.float32), strict=True):
                used = weights != 0  # or a gap in one channel would spread to all
                values[name] = weights[used] @ rows[used]

    for imu in imus_of(channels):
        turn = Rotation.from_euler("xyz", by.turn_rad * up_to(3)).as_matrix()
        if imu.accel:
            mix(imu.accel, turn)
        if imu.gyro:
            mix(imu.gyro, turn * (1 + by.gyro_gain * off(1)))
    for group in groups_of(channels):
        if is_raw(group[0]):
            mix([channel.name for channel in group], _electrodes(len(group), by, up_to, off))
    in_an_imu = {name for imu in imus_of(channels) for name in imu.names}
    for channel in channels:
        if not is_raw(channel) and len(own := values[channel.name]):
            alone = channel.name not in in_an_imu
            values[channel.name] = _one_channel(own, channel.kind, channel.unit, alone, by, off)
    return [signal._replace(values=values[signal.info.name]) for signal in signals]


def _electrodes(count: int, by: Refitting, up_to: _Draw, off: _Draw) -> Floats:
    """Each slips towards the channel before or after it, and has another gain."""
    shifts, matrix = by.emg_shift * up_to(count), np.eye(count)
    for row, shift in enumerate(shifts.tolist() if count > 1 else ()):
        matrix[row, row] -= abs(shift)
        matrix[row, (row + (1 if shift > 0 else -1)) % count] += abs(shift)
    gains: Floats = np.exp(by.emg_gain * off(count))[:, None]
    return gains * matrix


def _one_channel(
    values: Samples, kind: str, unit: str, alone: bool, by: Refitting, off: _Draw
) -> Samples:
    """A gain about some level, and an offset."""
    size, other = off(2).tolist()
    if not len(finite := values[np.isfinite(values)]):
        return values
    level, spread, offset = float(finite.mean(dtype=np.float64)), by.movement_gain, 0.0
    if kind in ("load", "pressure"):
        level, spread = 0.0, by.load_gain
    elif kind == "emg_level":
        level, spread = float(np.percentile(finite, 10)), by.emg_gain
    elif (kind, unit) == ("angle", "rad"):
        offset = by.angle_rad * other
    gain = exp(spread * size) * (1 + by.gyro_gain * other * (kind == "gyro" and alone))
    with np.errstate(all="ignore"):
        return np.asarray((values - level) * gain + (level + offset), np.float32)
