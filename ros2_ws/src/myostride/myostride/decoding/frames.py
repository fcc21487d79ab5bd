"""Lines up streams of samples by their stamps, and measures a frame of features at each step.

Frame k belongs to the instant k steps after the first sample of any stream. From each stream it
takes the window that ends with the last sample at or before that instant. `LiveFrames` does so as
messages arrive, and `recorded_frames` for whole arrays; both give the same numbers.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myostride.channels import ChannelInfo
from myostride.decoding.arrays import Floats
from myostride.decoding.features import JOINT, features_of, frame_columns, groups_of, measured_imus
from myostride.decoding.settings import WindowSettings
from myostride.decoding.windows import WindowMeter, same_rate
from myostride.messages.base import NS_PER_MS, NS_PER_S

_SLACK_NS = 1000
"""A sample this soon after an instant counts as at it, so that rounding of stamps never decides."""
_LONGEST_GAP_NS = 10 * NS_PER_S
"""A longer silence is not filled with missing samples: the stream starts afresh."""
_MOST_WAITING = 20_000
_CHUNK_SAMPLES = 100_000
"""Samples of all channels that are measured at once offline; more would leave the cache."""

Samples = NDArray[np.float32]


class Signal(NamedTuple):
    """All samples of one channel."""

    info: ChannelInfo
    values: NDArray[Any]
    start_ns: int = 0


class _Meters:
    """Measures those of a model's channels that come in one stream."""

    def __init__(
        self, names: Sequence[str], channels: Sequence[ChannelInfo], settings: WindowSettings
    ) -> None:
        place = {column: index for index, column in enumerate(frame_columns(channels, settings))}
        self._parts = []
        for group in groups_of(channels):
            present = [channel for channel in group if channel.name in names]
            features = features_of(group, settings)
            if len(present) < len(group):
                features = tuple(name for name in features if name not in JOINT)
            if present and features:
                imus = [i for i in measured_imus(group, settings) if set(i.names) <= set(names)]
                meter = WindowMeter(present, features, settings, imus)
                taken = _selector([names.index(channel.name) for channel in present])
                self._parts.append((meter, taken, _selector([place[c] for c in meter.columns])))

    def take(self, samples: Samples, counts: Sequence[int], frames: Floats) -> None:
        """As `WindowMeter.take`, writing into the right columns of `frames`."""
        for meter, taken, columns in self._parts:
            frames[:, columns] = meter.take(samples[:, taken], counts)


def _selector(indices: list[int]) -> slice | NDArray[np.intp]:
    run = range(indices[0], indices[0] + len(indices))
    return slice(run.start, run.stop) if indices == list(run) else np.array(indices)


class _Stream:
    """Samples of one source that wait for their frame."""

    def __init__(self, meters: _Meters, rate_hz: float, stamp_ns: int) -> None:
        self.meters = meters
        self.first_ns = self.end_ns = stamp_ns
        """`end_ns` is when the next sample is expected."""
        self.late = False
        """It missed a frame, and is not waited for until it has caught up."""
        self._period_ns = NS_PER_S / rate_hz
        self._next_sample: int | None = None
        self._waiting: deque[tuple[int, Samples, int]] = deque()
        """Blocks, each with its stamp and the number of its rows that have been measured."""

    def add(self, stamp_ns: int, first_sample: int | None, samples: Samples) -> None:
        lost = round((stamp_ns - self.end_ns) / self._period_ns)
        if first_sample is not None and self._next_sample is not None:
            counted = first_sample - self._next_sample
            if 0 <= counted * self._period_ns <= _LONGEST_GAP_NS:
                lost = counted
        if lost > 0:
            gap = np.full((lost, samples.shape[1]), np.nan, dtype=np.float32)
            self._waiting.append((stamp_ns - round(lost * self._period_ns), gap, 0))
        self._waiting.append((stamp_ns, samples, 0))
        self._next_sample = None if first_sample is None else first_sample + len(samples)
        self.end_ns = max(self.end_ns, stamp_ns + round(len(samples) * self._period_ns))

    def measure(self, limit_ns: int, frame: Floats) -> None:
        """Fill in `frame` from the samples up to `limit_ns`, if they have all come."""
        if limit_ns < self.first_ns:
            return
        taken = []
        while self._waiting:
            stamp_ns, samples, used = self._waiting.popleft()
            due = max(used, math.floor((limit_ns - stamp_ns) / self._period_ns) + 1)
            taken.append(samples[used:due])
            if due <= len(samples):
                self._waiting.appendleft((stamp_ns, samples, due))
                break
        self.late = self.end_ns <= limit_ns
        if taken:
            joined = np.concatenate(taken)
            counts = () if self.late else (len(joined),)
            self.meters.take(joined, counts, frame[: len(counts)])

    def continues(self, stamp_ns: int) -> bool:
        """Whether samples from `stamp_ns` follow on: time has neither jumped nor stood still."""
        in_time = -NS_PER_S <= stamp_ns - self.end_ns <= _LONGEST_GAP_NS
        return in_time and len(self._waiting) < _MOST_WAITING


class LiveFrames:
    """Turns messages into frames. A frame waits for every stream, unless one is overdue."""

    def __init__(
        self, channels: Sequence[ChannelInfo], settings: WindowSettings, timeout_ms: float
    ) -> None:
        self._channels, self._settings = channels, settings
        self._names = frozenset(channel.name for channel in channels)
        self._blank = np.full((1, len(frame_columns(channels, settings))), np.nan)
        self._step_ns = step_ns(settings)
        self._timeout_ns = round(timeout_ms * NS_PER_MS)
        self._streams: dict[tuple[str, ...], _Stream] = {}
        self._next_ns: int | None = None

    def add(
        self,
        names: tuple[str, ...],
        rate_hz: float,
        stamp_ns: int,
        first_sample: int | None,
        samples: Samples,
    ) -> Iterator[tuple[int, Floats]]:
        """Take samples of the channels `names`, and give the frames now due with their stamps."""
        stream = self._streams.get(names)
        if stream is None or not stream.continues(stamp_ns):
            if not any(c.name in names and same_rate(c.rate_hz, rate_hz) for c in self._channels):
                return
            stream = self._open(names, rate_hz, stamp_ns)
        stream.add(stamp_ns, first_sample, samples)
        streams = self._streams.values()
        if self._next_ns is None:
            first_ns = min(each.first_ns for each in streams)
            all_heard = self._names <= {name for key in self._streams for name in key}
            if not all_heard and stream.end_ns - first_ns <= self._timeout_ns:
                return
            self._next_ns = first_ns
        newest_ns = max([each.end_ns for each in streams])
        if stream.late and newest_ns - stream.end_ns < self._timeout_ns / 2:
            stream.late = False
        while newest_ns > (limit_ns := self._next_ns + _SLACK_NS):
            awaited = [each for each in streams if each.end_ns <= limit_ns and not each.late]
            if awaited and newest_ns - limit_ns <= self._timeout_ns:
                return
            frame = self._blank.copy()
            for each in streams:
                each.measure(limit_ns, frame)
            self._next_ns += self._step_ns
            yield self._next_ns - self._step_ns, frame

    def _open(self, names: tuple[str, ...], rate_hz: float, stamp_ns: int) -> _Stream:
        """Start a stream, or start it again. If time has jumped, everything starts again."""
        self._streams = {k: s for k, s in self._streams.items() if set(k).isdisjoint(names)}
        ends = [stream.end_ns for stream in self._streams.values()]
        if not ends or abs(stamp_ns - max(ends)) > _LONGEST_GAP_NS:
            self._streams, self._next_ns = {}, None
        meters = _Meters(names, self._channels, self._settings)
        self._streams[names] = _Stream(meters, rate_hz, stamp_ns)
        return self._streams[names]


def step_ns(settings: WindowSettings) -> int:
    """The time from one frame to the next."""
    return round(settings.step_ms * NS_PER_MS)


def recorded_frames(
    signals: Sequence[Signal], channels: Sequence[ChannelInfo], settings: WindowSettings
) -> Iterator[tuple[NDArray[np.int64], Floats]]:
    """Stamps and frames for the whole of `signals`, some hundreds at a time.

    They end with the last instant that every signal reaches, unless one stops over a second early.
    """
    streams: dict[tuple[float, int, int], list[Signal]] = {}
    for signal in signals:
        key = NS_PER_S / signal.info.rate_hz, signal.start_ns, len(signal.values)
        streams.setdefault(key, []).append(signal)
    meters = {
        key: _Meters([signal.info.name for signal in members], channels, settings)
        for key, members in streams.items()
    }
    ends = [start_ns + round(length * period_ns) for period_ns, start_ns, length in streams]
    end_ns = min(end for end in ends if end >= max(ends) - NS_PER_S)
    stamps = np.arange(min(s.start_ns for s in signals), end_ns - _SLACK_NS, step_ns(settings))
    per_frame = sum(signal.info.rate_hz for signal in signals) * settings.step_ms / 1000
    size = min(1024, math.ceil(_CHUNK_SAMPLES / per_frame))
    width = len(frame_columns(channels, settings))
    used = dict.fromkeys(streams, 0)
    for chunk in (stamps[first : first + size] for first in range(0, len(stamps), size)):
        frames = np.full((len(chunk), width), np.nan)
        for key, members in streams.items():
            period_ns, start_ns, length = key
            due = np.floor((chunk + _SLACK_NS - start_ns) / period_ns).astype(np.intp) + 1
            rows = slice(*np.searchsorted(due, (1, length + 1)))
            if len(due := due[rows]):
                block = [signal.values[used[key] : due[-1]] for signal in members]
                with np.errstate(over="ignore"):
                    samples = np.array(block, dtype=np.float32).T
                meters[key].take(samples, (due - used[key]).tolist(), frames[rows])
                used[key] = due[-1]
        yield chunk, frames
