"""Delsys text exports: those of EMGworks and the File Utility, and those of Trigno Discover."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myostride.errors import InputError
from myostride.recordings.formats.delimited import ColumnHeading, from_columns, names_time
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.units import split_unit
from myostride.recordings.model import Recording
from myostride.recordings.tables.columns import Columns, read_columns
from myostride.recordings.tables.numbers import parse_number
from myostride.text import opening

_DISCOVER = r"^\W*application:\W*trigno discover"
SIGNATURE = rf"^\W*label: .* sampling frequency:|{_DISCOVER}"

_LABEL = re.compile(
    r"label: (.*) sampling frequency: (\S+).* x start: ([-+.,\de]+)(?: unit: (.*?)(?: domain|$))?",
    re.IGNORECASE,
)
_RATE_ROW = r".*\d *hz\b"


class _Stated(NamedTuple):
    """What the header says of one column."""

    name: str
    unit: str
    rate_hz: float
    start_s: float = 0.0


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read an export. Each channel has its own rate, and its column ends when its samples do."""
    if re.search(_DISCOVER, opening(path), re.IGNORECASE | re.MULTILINE):
        table = read_columns(path, mapping, after=_RATE_ROW)
        return _recording(path, "Delsys Trigno Discover CSV", table, _discover(path, table))
    table = read_columns(path, mapping, after=r"\W*label: ")
    labels = [
        _Stated(found[1].strip(), found[4] or "", _number(path, found[2]), _number(path, found[3]))
        for line in table.above
        if (found := _LABEL.search(line[:1000].rstrip(',;\t" ')))
    ]
    headings = [ColumnHeading(*split_unit(cell)) for cell in table.cells(table.above[-1])]
    columns = [column for column, heading in enumerate(headings) if not names_time(heading)]
    if len(headings) < table.values.shape[1]:
        step = 2 if table.values.shape[1] == 2 * len(labels) else 1
        headings, columns = [], list(range(step - 1, table.values.shape[1], step))
    if len(columns) != len(labels):
        raise InputError(
            f"{path}: the header describes {len(labels)} channels, but there are {len(columns)}"
        )
    if len(headings) == len(labels) + 1 > 2:
        # With a single column of times, the export has put all channels on it.
        for column, label in zip(columns, labels, strict=True):
            headings[column] = ColumnHeading(label.name, label.unit)
        return from_columns(path, "Delsys EMGworks CSV", table, headings, mapping)
    return _recording(path, "Delsys EMGworks CSV", table, dict(zip(columns, labels, strict=True)))


def _discover(path: Path, table: Columns) -> dict[int, _Stated]:
    """Below the sensors and their modes stand the signals, their rates and maybe their periods."""
    at = next((i for i, line in enumerate(table.above) if re.match(_RATE_ROW, line, re.I)), 0)
    if not at:
        raise InputError(f"{path}: no samples stand below the row of sampling rates")
    rows = [table.cells(line) for line in table.above]
    signals, rates = rows[at - 1], rows[at]
    sensors = next((r for r in reversed(rows[: at - 1]) if "mode:" not in r[0].casefold()), [])
    stated = {}
    for column, (signal, rate) in enumerate(zip(signals, rates, strict=False)):
        name, unit = split_unit(signal)
        if rate.casefold().endswith("hz") and not names_time(ColumnHeading(name, unit)):
            sensor = next((cell for cell in reversed(sensors[: column + 1]) if cell), "")
            sensor = re.sub(r"\s*\(\d+\)$", "", sensor)
            stated[column] = _Stated(f"{sensor}: {name}", unit, _number(path, rate[:-2]))
    return stated


def _recording(path: Path, name: str, table: Columns, stated: dict[int, _Stated]) -> Recording:
    channels = []
    origin = min((column.start_s for column in stated.values()), default=0.0)
    for index, column in stated.items():
        values = table.values[:, index : index + 1].reshape(-1)
        there = np.isfinite(values)
        if index and index - 1 not in stated:
            there[1:] &= table.values[1 : len(there), index - 1] != 0  # padding has a time of zero
        values = values[: np.flatnonzero(there).max(initial=-1) + 1]
        channel = guess_channel(column.name, values, column.rate_hz, column.unit)
        channels.append(replace(channel, start_s=column.start_s - origin))
    return Recording(path, name, tuple(channels), notes=table.notes, origin_s=origin)


def _number(path: Path, text: str) -> float:
    value = parse_number(text.replace(",", "."))
    if value is None:
        raise InputError(f"{path}: in the header, {text[:40]!r} is not a number")
    return value
