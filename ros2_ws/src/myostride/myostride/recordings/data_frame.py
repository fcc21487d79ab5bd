"""Channels as one pandas DataFrame, each sample in the row of its own time."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError, require
from myostride.input_limits import MAX_RATE_HZ, MAX_VALUES, MIN_RATE_HZ
from myostride.messages.base import NS_PER_S

if TYPE_CHECKING:
    import pandas

    from myostride.recordings.model import Channel, Interval

_LABEL = "label"
_Stamps = NDArray[np.int64]


def data_frame(
    channels: "Sequence[Channel]", rate_hz: float | None, labels: "Sequence[Interval] | None"
) -> "pandas.DataFrame":
    """See `Recording.to_dataframe`."""
    pd = require("pandas", "pandas")
    if labels is not None and any(channel.name == _LABEL for channel in channels):
        raise InputError(f"labels: a channel is named {_LABEL} too; leave it out, or rename it")
    # Whole nanoseconds, so that one instant is one row whichever rate it was worked out from.
    clocks = {_clock(channel): channel for channel in channels}
    stamps = {clock: _whole_ns(channel.times) for clock, channel in clocks.items()}
    if rate_hz is None:
        rows = np.unique(np.concatenate([np.empty(0, np.int64), *stamps.values()]))
        _check_size(len(rows), len(channels))
        columns = {c.name: _placed(c, stamps[_clock(c)], rows) for c in channels}
    else:
        rows = _even_rows(channels, rate_hz)
        columns = {c.name: _held(c, stamps[_clock(c)], rows) for c in channels}
    if labels is not None:
        columns[_LABEL] = _labels_at(labels, rows)
    frame = pd.DataFrame(columns, index=pd.Index(rows / NS_PER_S, name="time_s"))
    frame.attrs["units"] = {channel.name: channel.unit for channel in channels}
    frame.attrs["rates_hz"] = {channel.name: channel.rate_hz for channel in channels}
    return frame


def _clock(channel: "Channel") -> tuple[float, float, int]:
    return channel.rate_hz, channel.start_s, len(channel.values)


def _whole_ns(times_s: Any) -> _Stamps:
    return np.asarray(np.rint(np.multiply(times_s, NS_PER_S)), np.int64)


def _check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"a table of {rows} rows and {columns} channels is over the limit of {MAX_VALUES} "
            "values; choose fewer channels, or a lower rate_hz"
        )


def _even_rows(channels: "Sequence[Channel]", rate_hz: object) -> _Stamps:
    number = isinstance(rate_hz, Real) and not isinstance(rate_hz, bool)
    rate = float(rate_hz) if number else math.nan  # type: ignore[arg-type]
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise InputError(f"rate_hz: {rate_hz!r:.60} cannot be a sampling rate")
    end_s = max((channel.end_s for channel in channels), default=0.0)
    count = math.ceil(round(end_s * rate, 6))
    _check_size(count, len(channels))
    return _whole_ns(np.arange(count) / rate)


def _blank(channel: "Channel", rows: _Stamps) -> NDArray[Any]:
    return np.full(len(rows), np.nan, np.result_type(channel.values.dtype, np.float32))


def _placed(channel: "Channel", stamps: _Stamps, rows: _Stamps) -> NDArray[Any]:
    """Each sample in its own row, and NaN in the others."""
    column = _blank(channel, rows)
    column[np.searchsorted(rows, stamps)] = channel.values
    return column


def _held(channel: "Channel", stamps: _Stamps, rows: _Stamps) -> NDArray[Any]:
    """The newest sample at each row; NaN before the channel begins and after it ends."""
    column = _blank(channel, rows)
    newest = np.searchsorted(stamps, rows, side="right") - 1
    within = (newest >= 0) & (rows < _whole_ns(channel.end_s))
    column[within] = channel.values[newest[within]]
    return column


def _labels_at(labels: "Sequence[Interval]", rows: _Stamps) -> NDArray[Any]:
    column = np.full(len(rows), None, object)
    for interval in labels:
        first, end = np.searchsorted(rows, _whole_ns((interval.start_s, interval.end_s)))
        column[first:end] = interval.label
    return column
