"""What stands above a table of numbers: the names and units of its columns, and its rate."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import check_shape
from myostride.recordings.meaning.units import is_unit, spell, split_unit, unbracketed
from myostride.recordings.tables.columns import Columns
from myostride.recordings.tables.layout import split_line
from myostride.recordings.tables.numbers import is_missing, is_number, parse_number

_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\brate|\bfrequency)[ _]*[(\[]?(k?hz)?[)\]]?"
    r"[\s:=,;\"]*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(k?hz)?",
    re.IGNORECASE,
)
_NO_TITLE = r'[-=+|\s]+|"?sep=."?'
_MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class ColumnHeading:
    """What stands above a column."""

    name: str
    unit: str = ""
    scale: float = 1.0
    """What turns the numbers into `unit`."""


def fitted(path: Path, table: Columns, headings: Sequence[ColumnHeading]) -> list[ColumnHeading]:
    """One heading for each column. Refuses numbers beyond the last name, as a row has slipped."""
    extra = table.values[:, len(headings) :]
    filled = np.isfinite(extra).any(axis=1)
    if headings and filled.any():
        raise InputError(
            f"{path}: line {table.lines[filled.argmax()]}: more cells than the {len(headings)} "
            "that the header names; is the delimiter also the decimal mark?"
        )
    return [*headings, *[ColumnHeading("")] * extra.shape[1]]


def headings_of(path: Path, table: Columns) -> tuple[list[ColumnHeading], list[str]]:
    """The headings of the columns, and the lines of text above those."""
    width = table.values.shape[1]
    rows: list[list[str]] = []
    titles = [line for line in table.above if not re.fullmatch(_NO_TITLE, line)]
    while titles and len(rows) < _MOST_HEADER_ROWS:
        line = titles[-1].lstrip("#%/ ") if titles[-1][0] in "#%/" else titles[-1]
        cells = _heading_cells(line, table.delimiter, width)
        named = any(not _is_units(row) for row in rows)
        if named and (line != titles[-1] or not _is_group_row(cells, rows[0])):
            break
        if not rows and _STATED_RATE.search(line) and len(cells) <= 2:
            break
        if 2 * len(cells) <= width and not _is_units(cells):
            if line == titles[-1] and len(cells) > 1 and not rows:
                fitted(path, table, [ColumnHeading(cell) for cell in cells])
            break
        rows.insert(0, cells)
        titles.pop()
    units = rows.pop() if len(rows) > 1 and _is_units(rows[-1]) else []
    if len(rows) == 1 and len(rows[0]) == width - 1 and is_count(table.values[:, 0]):
        rows[0].insert(0, "")  # R leaves out the heading of its row numbers.
    headings = []
    count = max(map(len, rows), default=0)
    check_shape(path, count)
    groups = [spanned(row, count) for row in rows[:-1]]
    for column in range(count):
        parts = [row[column] for row in groups]
        own = rows[-1][column] if column < len(rows[-1]) else ""
        name, unit = split_unit(" ".join(part for part in (*parts, own) if part))
        stated = unbracketed(units[column]) if column < len(units) else ""
        headings.append(ColumnHeading(name, unit if is_missing(stated) else spell(stated)))
    return headings, titles


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    cells = split_line(line, delimiter)
    if delimiter != " " and line.count(delimiter) + 1 == width == len(cells) + 1:
        return [*cells, ""]
    if delimiter == " " and len(cells) != width:
        for pattern in (r"\s*\t\s*|\s{2,}", r"\s+(?![(\[])", r"\s*[,;]\s*"):
            if len(other := re.split(pattern, line.strip())) == width:
                return other
    return cells


def _is_units(cells: Sequence[str]) -> bool:
    filled = [unbracketed(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _is_group_row(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether `cells` name sensors whose axes or signals are named `below`."""
    repeats = len({cell for cell in below if cell}) < sum(map(bool, below))
    filled = [cell for cell in cells if cell]
    if any(map(is_number, filled)) or len(cells) > len(below):
        return False
    return len(filled) > 1 and (
        repeats or (len(cells) == len(below) and len(set(filled)) < len(filled))
    )


def spanned(row: Sequence[str], width: int) -> list[str]:
    """`width` cells, of which each empty one repeats the last that is not."""
    cells: list[str] = []
    for cell in [*row[:width], *[""] * (width - len(row))]:
        cells.append(cell or "".join(cells[-1:]))
    return cells


def stated_rate(titles: Sequence[str]) -> float:
    """The one sampling rate that lines of text state; NaN if there is none, or several."""
    rates = set()
    for line in titles:
        if not re.search("cut|filter|pass|notch|baud|heart", line, re.IGNORECASE):
            for before, number, after in _STATED_RATE.findall(line[:500]):
                thousands = (
                    re.fullmatch(r"\d+,\d{3}", number) and "k" not in (before + after).lower()
                )
                value = parse_number(number, "." if thousands or "." in number else ",") or 0.0
                rates.add(value * (1000 if "k" in (before + after).lower() else 1))
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else math.nan


def is_count(values: NDArray[Any]) -> bool:
    """Whether `values` number the rows."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
