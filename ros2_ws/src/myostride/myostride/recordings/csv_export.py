"""A recording as CSV, which reads back with the same channels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.recordings.meaning.units import split_unit
from myostride.recordings.model import Channel, Recording
from myostride.recordings.playback.blocks import in_step
from myostride.recordings.spool import release
from myostride.recordings.tables.csv_lines import csv_line

_CELLS_AT_ONCE = 200_000


def csv_text(recording: Recording) -> Iterator[str]:
    """The text in pieces. Channels that share their instants follow one column of times.

    Nothing is resampled, so the columns of a slower group end earlier. Labels follow the first.
    """
    groups = in_step(channel for channel in recording.channels if len(channel.values))
    header = []
    for number, group in enumerate(groups, 1):
        header += ["time_s" if number == 1 else f"time_{number} (s)", *map(_heading, group)]
        header += ["label"] if number == 1 and recording.labels else []
    yield csv_line(header)
    at_once = max(_CELLS_AT_ONCE // len(header), 1)
    length = max(len(group[0].values) for group in groups)
    for first in range(0, length, at_once):
        rows = min(at_once, length - first)
        columns = []
        for group in groups:
            index = np.arange(first, min(first + rows, len(group[0].values)))
            times = np.round(group[0].start_s + index / group[0].info.rate_hz, 9)
            columns += [_cells(times), *(_cells(c.values[first : first + rows]) for c in group)]
            if group is groups[0] and recording.labels:
                columns.append(_labels(recording, times))
        padded = (cells + [""] * (rows - len(cells)) for cells in columns)
        yield "".join(",".join(row) + "\n" for row in zip(*padded, strict=True))


def _heading(channel: Channel) -> str:
    name, unit = channel.info.name, channel.info.unit
    return f"{name} ({unit})" if unit and split_unit(name) != (name, unit) else name


def _cells(values: NDArray[Any]) -> list[str]:
    cells: list[str] = np.where(np.isfinite(values), values.astype(str), "").tolist()
    release(values)
    return cells


def _labels(recording: Recording, times: NDArray[Any]) -> list[str]:
    cells = np.full(len(times), "", object)
    for label in recording.labels:
        first, last = np.searchsorted(times, (label.start_s - 1e-9, label.end_s - 1e-9))
        if last > first:
            cells[first:last] = csv_line([label.label]).removesuffix("\n")
    return list(cells)
