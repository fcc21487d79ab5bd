"""Delsys text exports: those of EMGworks and the File Utility, and those of Trigno Discover."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myostride.errors import InputError
from myostride.recordings.formats.delimited import from_columns, names_time
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.meaning.timing import Grid, first_step_back, fit_grid
from myostride.recordings.meaning.units import split_unit
from myostride.recordings.model import Recording
from myostride.recordings.tables.cells import key_of
from myostride.recordings.tables.columns import Columns, read_columns
from myostride.recordings.tables.headings import ColumnHeading, spanned
from myostride.recordings.tables.numbers import header_number
from myostride.text import opening

_DISCOVER = r"^\W*application:\W*trigno discover"
_LABEL_ROW = r"(?=.*\blabel: ).*\bsampling frequency:"
SIGNATURE = rf"^{_LABEL_ROW}|{_DISCOVER}"

_KEYS = re.compile(
    r"\b(label|sampling frequency|number of points|(?:x )?start|domain unit|unit):", re.IGNORECASE
)
_RATE = re.compile(r"(?:^|\()(-?\d[\d.,]*) ?hz\)?$", re.IGNORECASE)
_HEADER_ROW = r".*(\d ?hz\b|\d s\b|sensor mode|\(\d+\)|\((mv|s)\)|length \(seconds)"
_PERIOD = re.compile(r"^(\d[\d.,e-]{0,30}) s$", re.IGNORECASE)
_TIME_SERIES = re.compile(r" ?time series.*", re.IGNORECASE)
_LINKED_HZ = 10.0
"""Other makers' devices that are linked to a base are slower than this, and keep no pace."""
_FRAME_S = 0.0135
"""A Trigno base sends a whole number of each signal's samples in this time."""


class _Stated(NamedTuple):
    """What the header says of one column."""

    name: str
    unit: str
    rate_hz: float
    start_s: float = 0.0
    clock: int | None = None
    """The column of its times."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read an export. Each channel has its own rate, and its column ends when its samples do."""
    if re.search(_DISCOVER, opening(path), re.IGNORECASE | re.MULTILINE):
        table = read_columns(path, mapping, after=_HEADER_ROW)
        return _recording(path, "Delsys Trigno Discover CSV", *_discover(path, table))
    table = read_columns(path, mapping, after=_LABEL_ROW)
    labels = [_label(path, line) for line in table.above if re.match(_LABEL_ROW, line, re.I)]
    width, keys = table.values.shape[1], {key_of(label.name) for label in labels}
    rows = [
        [ColumnHeading(*split_unit(cell)) for cell in table.cells(x)] for x in table.above[::-1]
    ]
    headings = max(rows, key=lambda row: sum(key_of(heading.name) in keys for heading in row))
    clocks = [column for column, heading in enumerate(headings) if names_time(heading)]
    if len(headings) < width or re.match(_LABEL_ROW, headings[0].name, re.IGNORECASE):
        headings, clocks = [], list(range(0, width, 2)) if width == 2 * len(labels) else []
    columns = sorted(set(range(len(headings) or width)) - set(clocks))
    named = {key_of(label.name): label for label in labels}
    if (
        headings
        and len(named) == len(labels)
        and {key_of(headings[c].name) for c in columns} <= keys
    ):
        labels = [named[key_of(headings[column].name)] for column in columns]
    elif len(columns) != len(labels):
        raise InputError(
            f"{path}: the header describes {len(labels)} channels, but there are {len(columns)}"
        )
    stated = dict(zip(columns, labels, strict=True))
    if len(clocks) == 1 < len(labels) and headings:
        # With a single column of times, the export has put all channels on it.
        for column, label in stated.items():
            headings[column] = ColumnHeading(label.name, label.unit)
        return from_columns(path, "Delsys EMGworks CSV", table, headings, mapping)
    for column, label in stated.items():
        stated[column] = label._replace(clock=_clock_at(table, clocks, column, label.rate_hz))
    return _recording(path, "Delsys EMGworks CSV", table, stated)


def _label(path: Path, line: str) -> _Stated:
    """A line of keys and values, in any order."""
    _, *parts = _KEYS.split(line[:1000].strip(',;\t" '))
    told = {key.casefold(): text.strip() for key, text in zip(parts[::2], parts[1::2], strict=True)}
    rate_hz = header_number(path, told.get("sampling frequency", ""))
    start_s = header_number(path, told.get("x start") or told.get("start") or "0")
    return _Stated(told.get("label", ""), told.get("unit", ""), rate_hz, start_s)


def _clock_at(table: Columns, clocks: list[int], column: int, rate_hz: float) -> int | None:
    """The column of times that steps at `rate_hz`, the one on the left of `column` before any."""
    there = [clock for clock in clocks if clock < table.values.shape[1]]
    steps = np.diff(table.values[:2, there], axis=0).reshape(-1)
    fitting = [there[i] for i in np.flatnonzero(np.abs(steps * rate_hz - 1) < 0.01)]
    beside = column - 1 if column - 1 in there else None
    return min(fitting, key=lambda clock: abs(clock - column + 0.75), default=beside)


def _discover(path: Path, table: Columns) -> tuple[Columns, dict[int, _Stated]]:
    """The rows of sensors, signals and rates are told by their cells, as versions differ."""
    rows = [table.cells(line) for line in table.above]
    rows = [row for row in rows if row and not row[0].endswith(":")]

    def row_of(pattern: str | re.Pattern[str]) -> list[str]:
        counts = [sum(bool(re.search(pattern, cell[-100:])) for cell in row) for row in rows]
        return rows[counts.index(max(counts))] if any(counts) else []

    rates, signals = row_of(_RATE), row_of(r"(?i)\w ?\((?!\d+\))[^()]+\)$")
    if not rates or not signals:
        raise InputError(f"{path}: the header lacks its row of signals, or their sampling rates")
    clocks = {
        column: _TIME_SERIES.sub("", signal)
        for column, signal in enumerate(signals)
        if _TIME_SERIES.search(signal)
    }
    stated = {}
    for column, (signal, cell) in enumerate(zip(signals, rates, strict=False)):
        if column not in clocks and (rate := _RATE.search(cell[-100:])):
            name, unit = split_unit(_RATE.sub("", signal))
            clock = next((c for c in (column - 1, column + 1) if clocks.get(c) == name), None)
            if clocks and 0 not in clocks and clocks.get(column + 1) == name:
                clock = column + 1
            stated[column] = _Stated(name, unit, _exact(header_number(path, rate[1])), 0.0, clock)
    _check_periods(path, table, stated, row_of(_PERIOD))
    sensors = _sensors(row_of(r"\(\d+\)$"), stated, len(clocks))
    if unknown := [f"column {column + 1}" for column in stated if not sensors[column]]:
        note = f"The columns have been moved, so the sensor of {listed(unknown)} is not known."
        table = replace(table, notes=(*table.notes, note))
        stated = {column: signal._replace(clock=None) for column, signal in stated.items()}
    return table, {
        column: signal._replace(name=f"{sensors[column]}: {signal.name}".removeprefix(": "))
        for column, signal in stated.items()
    }


def _check_periods(path: Path, table: Columns, stated: dict[int, _Stated], row: list[str]) -> None:
    """Refuse columns that have been moved without the rows that name them."""
    periods = {
        c: header_number(path, m[1]) for c, cell in enumerate(row) if (m := _PERIOD.match(cell))
    }
    for column, signal in stated.items():
        found = [periods.get(column, 0.0)] if periods else []
        if signal.clock is not None and signal.clock < table.values.shape[1]:
            steps_s = np.diff(table.values[:2, signal.clock])
            found += steps_s[steps_s != 0].tolist()
        # A channel with a single sample has no step, and one that lost a packet a longer one.
        steps = [step for period_s in found if np.isfinite(step := period_s * signal.rate_hz)]
        steady = signal.rate_hz > _LINKED_HZ
        if steady and any(step < 0.9 or abs(step - round(step)) > 0.1 for step in steps):
            raise InputError(
                f"{path}: column {column + 1}: the times do not fit the {signal.rate_hz:g} Hz of "
                f"{signal.name}; were columns moved without all of their header rows?"
            )


def _sensors(row: list[str], stated: dict[int, _Stated], clocks: int) -> dict[int, str]:
    """Each signal's sensor. Discover names one only above the first of its columns."""
    width = max((max(c, s.clock or 0) + 1 for c, s in stated.items()), default=0)
    cells = [re.sub(r"\s*\(\d+\)$", "", cell) for cell in row] + [""] * (width - len(row))
    owners = [str(column) if cell else "" for column, cell in enumerate(cells)]
    alone = [owner for owner in owners if owner] if sum(map(bool, owners)) == 1 else []
    orders = [(spanned(owners, width), -1), (spanned(owners[:width][::-1], width)[::-1], 1)]
    for spans, side in [*orders, *([(alone * width, 0)] if alone else [])]:
        signals = {(spans[column], signal.name) for column, signal in stated.items()}
        paired = not (clocks and side) or all(s.clock == c + side for c, s in stated.items())
        if paired and len(signals) == len(stated) and all(owner for owner, _ in signals):
            return {column: cells[int(spans[column])] for column in stated}
    return {column: cells[column] for column in stated}


def _exact(rate_hz: float) -> float:
    """Early versions round a rate to whole hertz, which would drift by 0.1 s in a minute."""
    exact_hz = round(rate_hz * _FRAME_S) / _FRAME_S if rate_hz.is_integer() else rate_hz
    return round(exact_hz, 6) if 0 < abs(exact_hz - rate_hz) < 1 and rate_hz > 1 else rate_hz


def _recording(path: Path, name: str, table: Columns, stated: dict[int, _Stated]) -> Recording:
    channels, notes = [], list(table.notes)
    for index, column in stated.items():
        values = table.values[:, index : index + 1].reshape(-1)
        there = np.isfinite(values)
        timed = column.clock is not None and column.clock < table.values.shape[1]
        times = table.values[: len(values), column.clock] if timed else values[:0]
        if timed:
            there[1:] &= times[1:] != 0  # padding has a time of zero
        count = np.flatnonzero(there).max(initial=-1) + 1
        grid, times = Grid(column.rate_hz, column.start_s), times[:count]
        if len(times) > 1 and first_step_back(times) is None:
            fitted = fit_grid(times, f"{path}: {column.name}", len(stated))
            lost = fitted.sources is not None and math.isclose(
                fitted.rate_hz, grid.rate_hz, rel_tol=1e-3
            )
            if not grid.rate_hz > 0 or (lost and not fitted.resampled):
                grid = replace(fitted, rate_hz=grid.rate_hz) if lost else fitted
                notes += [f"{column.name}: {grid.note}."] if grid.note else []
            grid = replace(grid, start_s=grid.start_s or float(times[0]))
        if grid.rate_hz > 0:
            channels.append(grid.channel(column.name, values[:count], column.unit))
        else:
            notes.append(f"{column.name} has neither a rate nor times, and is left out.")
    origin = min((channel.start_s for channel in channels), default=0.0)
    shifted = tuple(replace(channel, start_s=channel.start_s - origin) for channel in channels)
    return Recording(path, name, shifted, notes=tuple(notes), origin_s=origin)
