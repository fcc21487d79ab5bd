"""Small tables that people type or save from a spreadsheet, as cells of text."""

import csv
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS, MAX_SMALL_FILE_BYTES
from myostride.recordings.meaning.units import is_unit, unbracketed
from myostride.recordings.tables.numbers import (
    Mark,
    decimal_mark,
    doubtful_point,
    is_missing,
    is_number,
    parse_number,
)
from myostride.recordings.unpacked import plain_file
from myostride.text import read_text, remark

SUMMARY = re.compile(r"(total|sum|mean|average)s?:?", re.IGNORECASE)
"""The first cell of a last row that a spreadsheet user added."""

_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200
_MOST_CELLS = MAX_SMALL_FILE_BYTES
"""With short rows filled up. No file within the limit has more if they are written out."""


def key_of(name: str) -> str:
    """`name` without letter case, spaces and punctuation: "Start (s)" and start_s are the same."""
    return re.sub(r"[\W_]+", "", name.casefold())


def plain_cell(cell: str) -> str:
    """`cell` trimmed, and without the apostrophe that keeps a spreadsheet from running it."""
    text = cell.strip()
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


@dataclass(frozen=True)
class Row:
    """A row that is not blank, with as many cells as the header."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class CellTable:
    """A header and the rows below it. Cells are trimmed."""

    path: Path
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    delimiter: str = ","

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` that the header has, compared by `key_of`."""
        keys = [key_of(name) for name in self.header]
        for name in names:
            if keys.count(key_of(name)) > 1:
                raise InputError(f"{self.path}: more than one column is named {name}")
            if key_of(name) in keys:
                return keys.index(key_of(name))
        return None

    def column(self, *names: str) -> int:
        """As `find`, but the column must exist."""
        index = self.find(*names)
        if index is None:
            raise InputError(
                f"{self.path}: no column is named {' or '.join(names)}; "
                f"the header has {', '.join(self.header)[:200]}"
            )
        return index

    def number(self, row: Row, column: int) -> float:
        """The value of a cell; NaN if it is empty or marked as missing."""
        cell = row.cells[column]
        value = parse_number(cell, self._mark or ".")
        if self._mark is None and value is not None and re.search("[.,]", cell[1:]):
            raise self.error(
                row,
                column,
                f"{cell} may have decimals or thousands; write it with another number of "
                "decimals, or without the mark",
            )
        if value is None:
            mixed = "; the file uses both decimal points and commas" if is_number(cell) else ""
            raise self.error(row, column, f"{cell[:40]!r} is not a number{mixed}")
        return value

    def required_number(self, row: Row, column: int) -> float:
        """As `number`, but the value must be there."""
        value = self.number(row, column)
        if math.isnan(value):
            raise self.error(row, column, "a number is needed here")
        return value

    def error(self, row: Row, column: int, cause: str) -> InputError:
        """An error that names the file, line and column of a cell."""
        name = self.header[column] or column + 1
        return InputError(f"{self.path}: line {row.line}, column {name}: {cause}")

    @cached_property
    def _mark(self) -> Mark | None:
        doubt = self.delimiter != "," and doubtful_point([row.cells for row in self.rows])
        if doubt and doubt.likely:
            return None
        return decimal_mark((cell for row in self.rows for cell in row.cells), self.delimiter)


def read_cells(path: Path, expect: Collection[str] = ()) -> CellTable:
    """Read a workbook or a table of any encoding and delimiter, and give its rows of data.

    Titles, comments, blank rows, a row of units and a last row of totals are skipped. The header
    is the first row that has the most of the column names in `expect`; without any, it is the
    first row that is as wide as the table.
    """
    wanted = {key_of(name) for name in expect}

    def named(rows: Sequence[Sequence[object]]) -> int:
        return max(
            (len(wanted & {key_of(str(c)) for c in row}) + any(row) for row in rows), default=0
        )

    with plain_file(path, MAX_SMALL_FILE_BYTES, merit=named) as (plain, notes):
        lines = read_text(plain).split("\n")
    for note in notes:
        remark(path, note)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = declared[1] if declared else _delimiter(lines, wanted)
    rows = list(_rows(path, lines, delimiter))
    if not rows:
        raise InputError(f"{path}: the file is empty")
    first = _header_row(rows[:_SAMPLE_ROWS], wanted)
    header = rows[first].cells
    if len(header) > MAX_CHANNELS:
        raise InputError(f"{path}: {len(header)} columns are over the limit of {MAX_CHANNELS}")
    if (cells := len(header) * (len(rows) - first)) > _MOST_CELLS:
        raise InputError(f"{path}: {cells} cells are over the limit of {_MOST_CELLS}")
    body = []
    for row in rows[first + 1 :]:
        if len(row.cells) > len(header):
            raise InputError(
                f"{path}: line {row.line}: {len(row.cells)} cells, but the header on line "
                f"{rows[first].line} has {len(header)}; is a {delimiter!r} inside a cell unquoted?"
            )
        if row.cells != header:
            body.append(Row(row.line, row.cells + ("",) * (len(header) - len(row.cells))))
    if body and all(is_unit(unbracketed(cell)) or is_missing(cell) for cell in body[0].cells):
        del body[0]
    if body and SUMMARY.fullmatch(body[-1].cells[0]):
        del body[-1]
    return CellTable(path, header, tuple(body), delimiter)


def _rows(source: Path | str, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    kept = ("\n" if re.match(r"\s*#(\s|$)|```", line) else line + "\n" for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [plain_cell(cell) for cell in raw]
            if raw and raw[-1].endswith("\n") and reader.line_num == len(lines) > line:
                raise InputError(f"{source}: line {line}: a quotation mark is never closed")
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, tuple(cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: line {line}: {error}") from None


def _delimiter(lines: Sequence[str], wanted: set[str]) -> str:
    sample = [line for line in lines[: 10 * _SAMPLE_ROWS] if line.strip()][:_SAMPLE_ROWS]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [re.sub(r'"[^"]*"', _unquoted, line).split(delimiter) for line in sample]
        named = max((len(wanted & set(map(key_of, row))) for row in rows), default=0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return named, widths.total() + max(widths.values(), default=0)

    best = max(_DELIMITERS, key=merit)
    spaced = merit(" ")
    return " " if spaced[0] > max(merit(best)[0], 1) else best


def _unquoted(quoted: re.Match[str]) -> str:
    return key_of(quoted[0])


def _header_row(rows: Sequence[Row], wanted: set[str]) -> int:
    named = [len(wanted & set(map(key_of, row.cells))) for row in rows]
    if max(named):
        return named.index(max(named))
    widths = Counter(len(row.cells) for row in rows)
    usual = max(widths, key=lambda width: (widths[width], width))
    return next(index for index, row in enumerate(rows) if len(row.cells) >= usual)
