"""Any table of numbers: CSV, TSV or columns between spaces, with up to three header rows."""

import bisect
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.recordings.meaning.guess import words_of
from myostride.recordings.meaning.mapping import ChannelMap, listed, matches
from myostride.recordings.meaning.timing import (
    Grid,
    clock_times,
    counted_grid,
    first_step_back,
    fit_grid,
    runs_of,
    seconds_per_unit,
    with_missing_times,
)
from myostride.recordings.meaning.units import known_unit, split_unit
from myostride.recordings.model import Channel, Interval, Recording
from myostride.recordings.tables.columns import Columns, read_columns
from myostride.recordings.tables.headings import (
    ColumnHeading,
    fitted,
    headings_of,
    is_count,
    stated_rate,
)
from myostride.recordings.tables.numbers import is_missing

TIME_NAME = re.compile(
    r"((elapsed|relative|rel|unix|epoch|sample|date|host|device|system) ?)?"
    r"(t|ts|times?|time ?stamps?|stamp|zeit|temps|tiempo|tempo|tijd|elapsed"
    r"|seconds?|secs?|ms|millis|milliseconds|micros)"
    r"( (in )?(out|series|[mun]?s|m?secs?|\w*seconds))?"
)
"""Matches the `words_of` a name for the time."""
_LABEL_NAME = re.compile(r"labels?|mode|activity|class|movement|gesture|locomotion mode")
_ROW_NUMBER = r"(sub ?)?frames?|samples?( (index|number|no))?|index|idx|n ?seq"
_COUNTER_NAME = re.compile(rf"{_ROW_NUMBER}|((sample|packet) ?)?counter|packets?( (number|count))?")
_STAMP_NAME = re.compile(r".*\btime ?stamp\b.*")
"""Such as a logger's name for its clock, OSL:timestamp."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read a table whose time, if it has one, is in a column."""
    table = read_columns(path, mapping)
    headings, titles = headings_of(path, table)
    return from_columns(path, "delimited text", table, headings, mapping, stated_rate(titles))


def from_columns(
    path: Path,
    format_name: str,
    table: Columns,
    headings: Sequence[ColumnHeading],
    mapping: ChannelMap,
    rate_hz: float = math.nan,
    exact: bool = False,
) -> Recording:
    """The recording in `table`. `rate_hz` is used if no column gives the time.

    `exact` is that of `fit_grid`.
    """
    headings, rate_hz = fitted(path, table, headings), rate_hz if rate_hz > 0 else math.nan
    notes = list(table.notes)
    clocks = _time_columns(path, table, headings, mapping)
    label = _label_column(path, table, headings, mapping)
    grids = {c: _grid(path, table, c, headings[c], mapping, rate_hz, exact, notes) for c in clocks}
    origin = min((grid.start_s for grid, _ in grids.values()), default=0.0)
    untimed = Grid(rate_hz) if clocks else _counted(path, table, headings, rate_hz, notes)
    channels, left_out = [], []
    labels: tuple[Interval, ...] = ()
    for column, heading in enumerate(headings):
        if column in grids:
            continue
        clock = clocks[max(bisect.bisect(clocks, column) - 1, 0)] if clocks else None
        grid, rows = (untimed, slice(None)) if clock is None else grids[clock]
        grid = replace(grid, start_s=grid.start_s - origin)
        name = heading.name or f"column_{column + 1}"
        if column == label:
            labels = _labels(table, column, rows, grid, mapping)
        elif column in table.texts or column >= table.values.shape[1]:
            left_out += [name] if heading.name or column in table.texts else []
        else:
            values = table.values[rows, column]
            values = values if heading.scale == 1 else values * heading.scale
            channel = _at_own_rate(grid.channel(name, values, heading.unit))
            if np.isnan(channel.values).all() and not heading.name:
                continue
            if _counts_rows(channel, column, len(headings)):
                left_out.append(name)
            else:
                channels.append(channel)
    if left_out:
        notes.append(f"Columns that hold text, a row count or nothing: {listed(left_out)}.")
    told = tuple(dict.fromkeys(notes))
    return Recording(path, format_name, tuple(channels), labels, told, origin_s=origin)


def _named(path: Path, headings: Sequence[ColumnHeading], pattern: str) -> list[int]:
    found = [
        c for c, heading in enumerate(headings) if matches(heading.name, split_unit(pattern)[0])
    ]
    found = found or [c for c in range(len(headings)) if matches(f"column_{c + 1}", pattern)]
    if not found:
        names = listed([heading.name for heading in headings])
        raise InputError(f"{path}: no column is named {pattern!r}; there are {names}")
    return found


def _time_columns(
    path: Path, table: Columns, headings: Sequence[ColumnHeading], mapping: ChannelMap
) -> list[int]:
    """The columns of times. Each serves the columns up to the next."""
    if mapping.time:
        return _named(path, headings, mapping.time)
    found = [
        column
        for column, heading in enumerate(headings[: table.values.shape[1]])
        if names_time(heading) and (column not in table.texts or _is_clock(table.texts[column]))
    ]
    # A name such as T or "stance time" may also be that of a quantity.
    rising = [c for c in found if c in table.texts or _rises(table.values[:, c])]
    names = {headings[column].name for column in rising}
    found = [c for c in found if headings[c].name in names] or [
        c for c in found if TIME_NAME.fullmatch(words_of(headings[c].name))
    ]
    if found:
        # Of times that stand side by side, such as a date and seconds, one is enough.
        numeric = [column for column in found if column not in table.texts] or found
        return [column for column in numeric if column - 1 not in numeric]
    for column, heading in enumerate(headings[: table.values.shape[1]]):
        if _STAMP_NAME.fullmatch(words_of(heading.name)) and not known_unit(heading.unit):
            texts, times = table.texts.get(column), table.values[:, column]
            timed = _rises(times) and seconds_per_unit(times[np.isfinite(times)], "")
            if _is_clock(texts) if texts else timed:
                return [column]
    first = table.values[:, 0]
    if len(headings) > 1 and not headings[0].name and len(first) > 2 and not is_count(first):
        steps = np.diff(first)
        if steps.min() > 0 and np.median(np.abs(steps / np.median(steps) - 1)) < 0.05:
            return [0]
    return []


def _rises(times: NDArray[Any]) -> bool:
    times = np.trim_zeros(times[np.isfinite(times)], "b")
    return len(times) < 2 or (times[-1] > times[0] and first_step_back(times) is None)


def names_time(heading: ColumnHeading) -> bool:
    """Whether `heading` is one that a column of times would have."""
    words, unit = words_of(heading.name), known_unit(heading.unit)
    if unit and unit.si != "s":
        return False
    in_seconds = unit is not None and re.fullmatch(r"x( \d+)?|.*\btime( series)?( s| \d+)?", words)
    return bool(TIME_NAME.fullmatch(words) or in_seconds or (unit and _STAMP_NAME.fullmatch(words)))


def _counted(
    path: Path, table: Columns, headings: Sequence[ColumnHeading], rate_hz: float, notes: list[str]
) -> Grid:
    """The grid of a table without times, with the gaps that a counter in it shows."""
    names = [words_of(heading.name) for heading in headings[: table.values.shape[1]]]
    counters = [column for column, name in enumerate(names) if _COUNTER_NAME.fullmatch(name)]
    if not counters or any(names[column].startswith("sub") for column in counters):
        return Grid(rate_hz)
    name, counts = headings[counters[0]].name, table.values[:, counters[0]]
    grid = counted_grid(counts, rate_hz, f"{path}: column {name}", len(names))
    if grid.note:
        notes.append(f"{name}: {grid.note}.")
    return grid


def _grid(
    path: Path,
    table: Columns,
    column: int,
    heading: ColumnHeading,
    mapping: ChannelMap,
    rate_hz: float,
    exact: bool,
    notes: list[str],
) -> tuple[Grid, slice]:
    """The grid of a time column, and the rows that it covers."""
    name = heading.name or f"column_{column + 1}"
    times, unit = table.values[:, column], mapping.time_unit or heading.unit
    if column in table.texts:
        times, unit = clock_times(table.texts[column]), "s"
    # The columns of a slower channel end early, in empty cells or in zeros.
    beside = np.nan_to_num(table.values[:, column + 1 : column + 2]).any(axis=1)
    used = np.flatnonzero(beside | (np.nan_to_num(times) != 0))
    times = times[: used.max(initial=0) + 1]
    rows, missing = slice(0, len(times)), np.flatnonzero(np.isnan(times))
    texts = table.texts.get(column)
    if 0 < 2 * len(missing) < len(times) and (
        not texts or all(is_missing(texts[r]) for r in missing)
    ):
        first, last = np.flatnonzero(np.isfinite(times))[[0, -1]].tolist()
        rows = slice(first, last + 1)
        times = with_missing_times(times[rows])
        notes.append(
            f"{name} is missing on {len(missing)} line(s), from line {table.lines[missing[0]]}. "
            "A row between two times is placed evenly there; any other is left out."
        )
    if (bad := first_step_back(times)) is not None:
        cause = "goes back" if np.isfinite(times[bad]) else "is missing"
        raise InputError(f"{path}: line {table.lines[rows][bad]}, column {name}: the time {cause}")
    factor = seconds_per_unit(times, unit or name)
    if factor is None:
        if not rate_hz > 0 and not mapping.rate_hz and len(times) > 1:
            notes.append(f"The unit of {name} is not given; set time_unit in a mapping file.")
        return Grid(rate_hz), rows
    if not known_unit(unit or name) and factor == 1:
        notes.append(f"{name} is taken for the time in seconds.")
    source, width = f"{path}: column {name}", table.values.shape[1]
    grid = fit_grid((times - times[:1]) * factor, source, width, exact)
    if grid.note:
        notes.append(f"{name}: {grid.note}.")
    if not grid.rate_hz > 0 or (abs(grid.rate_hz / rate_hz - 1) < 1e-3 and not grid.resampled):
        grid = replace(grid, rate_hz=rate_hz)
    elif rate_hz > 0:
        notes.append(f"The header says {rate_hz:g} Hz; the times, which are used, say otherwise.")
    return replace(grid, start_s=float(times[0]) * factor if len(times) else 0.0), rows


def _is_clock(texts: Sequence[str]) -> bool:
    return bool(np.isfinite(clock_times(texts[:1])[0]))


def _label_column(
    path: Path, table: Columns, headings: Sequence[ColumnHeading], mapping: ChannelMap
) -> int | None:
    if mapping.labels:
        return _named(path, headings, mapping.labels)[0]
    for column, heading in enumerate(headings):
        words = words_of(heading.name)
        if _LABEL_NAME.fullmatch(words) and (column in table.texts or words.startswith("label")):
            return column
    return None


def _labels(
    table: Columns, column: int, rows: slice, grid: Grid, mapping: ChannelMap
) -> tuple[Interval, ...]:
    rate_hz = grid.rate_hz if grid.rate_hz > 0 else mapping.rate_hz
    if not rate_hz or column >= table.values.shape[1]:
        return ()
    if column in table.texts:
        cells = ["" if is_missing(cell) else cell for cell in table.texts[column][rows]]
    else:
        cells = ["" if math.isnan(code) else f"{code:g}" for code in table.values[rows, column]]
    if grid.sources is not None:
        cells = [cells[source] if source >= 0 else "" for source in grid.sources]
    times = grid.start_s + np.arange(len(cells) + 1) / rate_hz
    return runs_of(cells, times, float(times[-1]))


def _at_own_rate(channel: Channel) -> Channel:
    """A slower channel that fills only every nth row, as one of its own rate."""
    filled, rate_hz = np.flatnonzero(np.isfinite(channel.values)), channel.info.rate_hz
    steps = np.unique(np.diff(filled))
    if len(filled) < 3 or len(steps) > 1 or steps[0] == 1 or not rate_hz > 0:
        return channel
    return replace(
        channel,
        info=replace(channel.info, rate_hz=rate_hz / int(steps[0])),
        values=channel.values[filled],
        start_s=channel.start_s + int(filled[0]) / rate_hz,
        stored=None,
    )


def _counts_rows(channel: Channel, column: int, columns: int) -> bool:
    if channel.info.kind != "other" or columns == 1:
        return False
    named = re.fullmatch(_ROW_NUMBER, words_of(channel.info.name))
    return bool(named) or (column == 0 and len(channel.values) > 10 and is_count(channel.values))
