"""Which channels form one IMU, and signals of it that do not depend on how it is mounted."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myostride.channels import ChannelInfo
from myostride.decoding.arrays import Floats
from myostride.signal.filters import StreamingFilter

_AXES = (r"(?<![a-z])[xyz](?![a-z])", r"[xyz](?![a-z])")
_SENSOR_WORDS = r"acc[a-z]*|gyr[a-z]*|(?<![a-z])[agw](?![a-z])|\(.*\)|\[.*\]|[^a-z0-9]"
_GRAVITY_S, _USUAL_S, _RISING_S = 1.5, 4.0, 1.0
"""Time constants of the direction of gravity, of its size, and of the speed of rising."""
_MOST_SI, _MOST_COUNTS = 160.0, 1e5
"""Beyond any IMU's range. A wilder sample would stay in the averages for minutes."""


class ImuChannels(NamedTuple):
    """The names of its axes x, y and z. It may lack one of the two sensors."""

    accel: tuple[str, ...]
    gyro: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.accel + self.gyro

    @property
    def signals(self) -> int:
        """How many `ImuSignals` gives."""
        return 3 * bool(self.accel) + bool(self.gyro) + bool(self.accel and self.gyro)


def imus_of(channels: Sequence[ChannelInfo]) -> list[ImuChannels]:
    """Three axes are one sensor if their names differ only in x, y and z, and not their rates.

    An accelerometer and a gyro are one IMU if their names differ only in the word for the sensor.
    """
    axes: dict[tuple[str, str, str, float], dict[str, str]] = {}
    for channel in channels:
        name = channel.name.lower()
        found = next(filter(None, (list(re.finditer(axis, name)) for axis in _AXES)), None)
        if found and channel.kind in ("accel", "gyro"):
            rest = f"{name[: found[-1].start()]} {name[found[-1].end() :]}"
            sensor = axes.setdefault((rest, channel.kind, channel.unit, channel.rate_hz), {})
            sensor[found[-1][0]] = channel.name
    imus: dict[tuple[str, float], dict[str, tuple[str, ...]]] = {}
    for (rest, kind, _, rate_hz), sensor in axes.items():
        if len(sensor) == 3:
            place = re.sub(_SENSOR_WORDS, "", rest)
            place = rest if kind in imus.get((place, rate_hz), ()) else place
            imus.setdefault((place, rate_hz), {})[kind] = tuple(sensor[axis] for axis in "xyz")
    return [ImuChannels(found.get("accel", ()), found.get("gyro", ())) for found in imus.values()]


class ImuSignals:
    """The sizes of acceleration and rotation, their vertical parts, and the speed of rising.

    Vertical is where the acceleration has lately pointed. The speed is that of a leaky integrator,
    so it shows a change of slope and then fades. No result depends on block size.
    """

    def __init__(self, imu: ImuChannels, group: Sequence[ChannelInfo]) -> None:
        names, rate_hz = [channel.name for channel in group], group[0].rate_hz
        self._accel, self._gyro = ([names.index(name) for name in axes] for axes in imu)
        is_si = all(group[row].unit in ("m/s^2", "rad/s") for row in self._accel + self._gyro)
        self._most = _MOST_SI if is_si else _MOST_COUNTS
        self._gravity = running_average(_GRAVITY_S * rate_hz, 3)
        self._usual = running_average(_USUAL_S * rate_hz, 2)
        self._rising = running_average(_RISING_S * rate_hz, 1)

    def __call__(self, rows: Floats) -> list[Floats]:
        """The signals, from finite samples with a row for each channel of the group."""
        gyro = np.clip(rows[self._gyro], -self._most, self._most)
        if not self._accel:
            return [_size(gyro)]
        accel = np.clip(rows[self._accel], -self._most, self._most)
        up = accel.copy()
        self._gravity.process_rows(up)
        up /= _size(up) + 1e-12
        vertical = _along(accel, up)
        # Divided by the average of ones, an average is right from the first sample.
        usual = np.array((vertical, np.ones(len(vertical))))
        self._usual.process_rows(usual)
        rising = (vertical - usual[0] / usual[1])[None]
        self._rising.process_rows(rising)
        turning = [_size(gyro), _along(gyro, up)] if self._gyro else []
        return [_size(accel), vertical, rising[0], *turning]


def running_average(samples: float, channels: int) -> StreamingFilter:
    """An exponential average whose time constant is so many `samples`."""
    decay = math.exp(-1 / samples)
    return StreamingFilter(np.array([[1 - decay, 0, 0, 1, -decay, 0]]), channels)


def _along(vectors: Floats, directions: Floats) -> Floats:
    x, y, z = vectors * directions
    total: Floats = x + y + z
    return total


def _size(vectors: Floats) -> Floats:
    return np.sqrt(_along(vectors, vectors))
