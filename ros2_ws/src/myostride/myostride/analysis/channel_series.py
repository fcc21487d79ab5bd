"""A recording's channels as the series that the analyses work on."""

from collections.abc import Sequence

import numpy as np

from myostride.analysis.series import Series
from myostride.errors import InputError
from myostride.recordings.meaning.mapping import listed, matches
from myostride.recordings.model import Channel
from myostride.recordings.roles import in_si

_ABSURD = 1e12
"""No sensor reads this much; some programs write such a value for a missing one."""


def series_of(channel: Channel, sign: int = 1) -> Series:
    """`channel` in SI where its unit is known, and otherwise as it is."""
    info, values = (converted := in_si(channel)).info, converted.values
    if values.dtype.kind != "f":
        values = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
    if (absurd := np.abs(values) > _ABSURD).any():
        values = np.where(absurd, np.nan, values)
    return Series(
        info.name, info.unit, values if sign > 0 else -values, info.rate_hz, channel.start_s
    )


def matching(channels: Sequence[Channel], patterns: str, option: str) -> list[Channel]:
    """The channels that comma-separated globs name, in that order. Each glob must match."""
    whole = any(matches(channel.info.name, patterns) for channel in channels)
    chosen: list[Channel] = []
    for pattern in [patterns] if whole else patterns.split(","):
        found = [channel for channel in channels if matches(channel.info.name, pattern)]
        if not found:
            names = listed([channel.info.name for channel in channels])
            raise InputError(f"{option}: no channel matches {pattern!r}; there are {names}")
        chosen += [channel for channel in found if channel not in chosen]
    return chosen
