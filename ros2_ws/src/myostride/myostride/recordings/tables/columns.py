"""Long tables of numbers in text files, with whatever stands above them."""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import check_shape
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.tables.cells import SUMMARY, plain_cell
from myostride.recordings.tables.layout import (
    TableLayout,
    find_layout,
    is_comment,
    split_line,
    whole_rows,
)
from myostride.recordings.tables.numbers import is_number, parse_number
from myostride.text import encoding_notes, read_lines

_CHUNK_CHARACTERS = 1_000_000
_TRUTH = {"true": 1.0, "false": 0.0, "": np.nan}
_MOST_FOOTER_LINES = 50


@dataclass(frozen=True, eq=False)
class Columns:
    """The rows of numbers in a file. A column of text reads NaN in `values`."""

    above: tuple[str, ...]
    """The lines before the first row, blank ones left out."""
    delimiter: str
    values: NDArray[np.float64]
    texts: dict[int, list[str]]
    """The cells of each column of text."""
    lines: NDArray[np.int64]
    """The line number of each row."""
    notes: tuple[str, ...]

    def cells(self, line: str) -> list[str]:
        """One of the lines above, split like the rows."""
        return split_line(line, self.delimiter)

    def below(self, rows: int) -> "Columns":
        """The table without its first rows."""
        texts = {column: cells[rows:] for column, cells in self.texts.items()}
        return replace(self, values=self.values[rows:], texts=texts, lines=self.lines[rows:])

    def beyond(self, columns: int) -> "Columns":
        """The table without its first columns."""
        texts = {c - columns: cells for c, cells in self.texts.items() if c >= columns}
        return replace(self, values=self.values[:, columns:], texts=texts)


def read_columns(
    path: Path,
    mapping: ChannelMap,
    after: str | None = None,
    typos: int = 0,
    counts: bool = False,
    part: tuple[int, Iterator[str]] | None = None,
) -> Columns:
    """Read the table in `path`. `after` and `counts` are those of `find_layout`.

    Up to `typos` cells that are no numbers are read as missing, and noted; more are refused.
    `part` is one table of a file that has several: how many lines precede it, and its lines.
    """
    before, given = part or (0, read_lines(path))
    lines = whole_rows(given)
    layout = find_layout(path, lines, mapping, after, counts)
    parser = _RowParser(path, layout, typos)
    number = before + layout.first_line
    for chunk in _chunks(itertools.chain(layout.taken, lines)):
        parser.take(chunk, number)
        number += len(chunk)
    table = parser.finish(layout.above)
    return replace(
        table, notes=(*table.notes, *layout.notes, *(() if part else encoding_notes(path)))
    )


def _chunks(lines: Iterator[str]) -> Iterator[list[str]]:
    count = 100
    while chunk := list(itertools.islice(lines, count)):
        yield chunk
        count = max(10, _CHUNK_CHARACTERS * len(chunk) // (sum(map(len, chunk)) + 20 * len(chunk)))


class _RowParser:
    def __init__(self, path: Path, layout: TableLayout, typos: int) -> None:
        self.path, self.typos = path, typos
        self.delimiter, self.mark, self.width = layout.delimiter, layout.mark, layout.width
        self.text_columns, self.number_columns = set(layout.texts), layout.numbers
        self.headings = [split_line(line, self.delimiter) for line in layout.above[-3:]]
        self.rows = 0
        self.notes: list[str] = []
        self.blocks: list[NDArray[np.float64]] = []
        self.lines: list[NDArray[np.int64]] = []
        self.texts: dict[int, list[str]] = {}
        self.footer: list[str] = []
        """For each line of text since the last row: what is wrong with it, should a row follow."""
        self.footer_line = 0

    def take(self, chunk: list[str], first_line: int) -> None:
        block = None if self.footer else self._quickly(chunk)
        if block is None:
            block, lines = self._carefully(chunk, first_line)
        else:
            lines = np.arange(first_line, first_line + len(chunk))
        self.blocks.append(block)
        self.lines.append(lines)
        self.rows += len(block)
        check_shape(self.path, self.width, self.rows * self.width)

    def finish(self, above: tuple[str, ...]) -> Columns:
        if not self.rows:
            raise InputError(self.footer[0] if self.footer else f"{self.path}: no rows of numbers")
        values = np.full((self.rows, self.width), np.nan, order="F")
        row = self.rows
        while self.blocks:
            block = self.blocks.pop()
            row -= len(block)
            values[row : row + len(block), : block.shape[1]] = block
        values[np.isinf(values)] = np.nan
        for column, cells in list(self.texts.items()):
            if column >= self.width:  # Only the text at the end of the file reaches so far.
                del self.texts[column]
            elif {cell.casefold() for cell in set(cells)} <= _TRUTH.keys():
                values[:, column] = [_TRUTH[cell.casefold()] for cell in self.texts.pop(column)]
        if self.footer:
            self.notes.append(f"The text from line {self.footer_line} on is left out.")
        notes = tuple(self.notes)
        return Columns(above, self.delimiter, values, self.texts, np.concatenate(self.lines), notes)

    def _quickly(self, chunk: list[str]) -> NDArray[np.float64] | None:
        """Parse plain rows in C. None if any line needs a closer look."""
        delimiter = None if self.delimiter == " " else self.delimiter
        texts: dict[int, list[str]] = {}
        if self.text_columns:
            rows = [line.split(delimiter) for line in chunk]
            if any(len(row) <= max(self.text_columns) for row in rows) or '"' in "".join(chunk):
                return None
            for column in self.text_columns:
                texts[column] = [sys.intern(plain_cell(row[column])) for row in rows]
                for row in rows:
                    row[column] = "nan"
            first = set(texts.get(0, ()))
            if any(not cell or SUMMARY.fullmatch(cell) or is_comment(cell) for cell in first):
                return None
            chunk = [self.delimiter.join(row) for row in rows]
        block = self._loaded(chunk, delimiter)
        if block is None or block.shape[1] > self.width or len(block) != len(chunk):
            return None
        if texts and np.isnan(block).all(axis=1).any():
            return None
        for column, cells in texts.items():
            self.texts.setdefault(column, []).extend(cells)
        return block

    def _loaded(self, chunk: list[str], delimiter: str | None) -> NDArray[np.float64] | None:
        tail = f" \t{self.delimiter}"
        text = "\n".join([line.rstrip(tail) for line in chunk])
        if self.mark == ",":
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        if "\n\n" in f"\n{text}\n":
            return None
        if delimiter and 2 * delimiter in text:
            for _ in range(2):
                text = text.replace(2 * delimiter, f"{delimiter}nan{delimiter}")
        try:
            return np.loadtxt(text.split("\n"), delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None

    def _carefully(
        self, chunk: list[str], first_line: int
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        rows: list[list[float]] = []
        lines = []
        for number, line in enumerate(chunk, first_line):
            cells = split_line(line, self.delimiter)
            if not cells or is_comment(line) or cells in self.headings:
                continue
            row = self._row(cells, number, rows)
            if row is not None:
                rows.append(row)
                lines.append(number)
        block = np.full((len(rows), self.width), np.nan)
        for index, row in enumerate(rows):
            block[index, : len(row)] = row
        return block, np.array(lines, dtype=np.int64)

    def _row(self, cells: list[str], number: int, rows: list[list[float]]) -> list[float] | None:
        """The values of a line; None if it is text, which only the end of a file may hold."""
        values = []
        for column, cell in enumerate(cells):
            text = column in self.text_columns and not (column == 0 and SUMMARY.fullmatch(cell))
            value = np.nan if text else self._value(cell)
            if value is None and column > 0 and not self._has_numbers(column, rows):
                self.text_columns.add(column)  # sparse remarks beside the rows
            elif value is None:
                problem = f"line {number}, column {column + 1}: {cell[:40]!r} is not a number"
                if is_number(cell):
                    problem += "; the file uses both decimal points and commas"
                elif column == 0 and len(self.footer) < _MOST_FOOTER_LINES:
                    self.footer_line = self.footer_line or number
                    self.footer.append(f"{self.path}: {problem}")
                    return None
                if len(self.notes) >= self.typos:
                    raise InputError(self.footer[0] if self.footer else f"{self.path}: {problem}")
                self.notes.append(f"On {problem}, and is read as missing.")
            values.append(np.nan if value is None else value)
        if self.footer:
            raise InputError(self.footer[0])
        if len(cells) > self.width:
            check_shape(self.path, len(cells))
            self.width = len(cells)
        for column in self.text_columns:
            if column not in self.texts:
                self.texts[column] = [""] * (self.rows + len(rows))
            self.texts[column].append(sys.intern(cells[column]) if column < len(cells) else "")
        return values

    def _has_numbers(self, column: int, rows: list[list[float]]) -> bool:
        return (
            column in self.number_columns
            or any(np.isfinite(row[column : column + 1]).any() for row in rows)
            or any(np.isfinite(block[:, column : column + 1]).any() for block in self.blocks)
        )

    def _value(self, cell: str) -> float | None:
        if self.mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        return parse_number(cell, self.mark)
