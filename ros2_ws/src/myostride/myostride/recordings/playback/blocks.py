"""Channels as the SampleBlocks of the graph."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from myostride.messages.base import NS_PER_S
from myostride.messages.signals import SampleBlock
from myostride.recordings.meaning.units import si_scale
from myostride.recordings.model import Channel
from myostride.recordings.spool import release

_VALUES_AT_ONCE = 200_000


def in_step(channels: Iterable[Channel]) -> list[list[Channel]]:
    """The channels in groups that share their instants, and so can share a block."""
    groups: dict[tuple[float, float, int], list[Channel]] = {}
    for channel in channels:
        key = (channel.info.rate_hz, channel.start_s, len(channel.values))
        groups.setdefault(key, []).append(channel)
    return list(groups.values())


class BlockStream:
    """Hands out channels of one rate and start, a block at a time. Short ones end in NaN.

    With `si` the values are those of `in_si`, else they are in the file's units.
    """

    def __init__(self, channels: Sequence[Channel], si: bool) -> None:
        scales = [si_scale(c.info.unit) if si else (c.info.unit, 1.0) for c in channels]
        self.length = max(len(channel.values) for channel in channels)
        self._channels = channels
        self._names = tuple(channel.info.name for channel in channels)
        self._units, self._factors = zip(*scales, strict=True)
        self._rate_hz, self._start_s = channels[0].info.rate_hz, channels[0].start_s
        self._next = self._held_from = 0
        self._held = self.rows(0, 0)

    @property
    def finished(self) -> bool:
        return self._next >= self.length

    @property
    def next_s(self) -> float:
        """Time of the next sample."""
        return self._start_s + self._next / self._rate_hz

    def rows(self, first: int, last: int) -> NDArray[np.float32]:
        """The samples from `first` up to `last`, one column per channel."""
        rows = np.full((min(last, self.length) - first, len(self._channels)), np.nan, np.float32)
        for column, (channel, factor) in enumerate(zip(self._channels, self._factors, strict=True)):
            values = channel.values[first:last]
            with np.errstate(over="ignore"):
                rows[: len(values), column] = values * factor
            release(values)
        return rows

    def until(self, elapsed_s: float, epoch_ns: int) -> list[SampleBlock]:
        """The samples not yet handed out that were taken by `elapsed_s`."""
        due = min(math.floor((elapsed_s - self._start_s) * self._rate_hz + 1e-6) + 1, self.length)
        blocks = []
        while self._next < due:
            at_once = max(_VALUES_AT_ONCE // len(self._channels), 1)
            last = min(due, self._next + at_once)
            if last > self._held_from + len(self._held):
                self._held_from, self._held = self._next, self.rows(self._next, last + at_once)
            blocks.append(
                SampleBlock(
                    stamp_ns=epoch_ns + round(self.next_s * NS_PER_S),
                    first_sample=self._next,
                    rate_hz=self._rate_hz,
                    channels=self._names,
                    units=self._units,
                    samples=self._held[self._next - self._held_from : last - self._held_from],
                )
            )
            self._next = last
        return blocks
