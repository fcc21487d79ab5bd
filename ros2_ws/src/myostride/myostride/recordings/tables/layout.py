"""Works out from its start how a text file lays out its table of numbers."""

import csv
import itertools
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from myostride.errors import InputError
from myostride.input_limits import MAX_HEADER_LINES, MAX_LINE_CHARACTERS, check_shape
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.units import is_unit
from myostride.recordings.tables.cells import plain_cell
from myostride.recordings.tables.numbers import (
    Mark,
    decimal_mark,
    doubtful_point,
    is_missing,
    is_number,
)

_DELIMITERS = ("\t", ";", "|", ",", " ")
_ONE_COLUMN = "\x1f"
_OPEN_CELL = re.compile(r"""(?:^|[,;|\t]) ?"(?:[^"]|"")*+$""")
_CLOSED_CELL = re.compile(r"""(?:[^"]|"")*+"\s*(?:[,;|\t]|$)""")
_MOST_LINES_IN_A_CELL = 10
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 100_000
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV\b)|%|//|```)")
"""A spreadsheet's errors, such as #DIV/0!, are no comments."""
_SETTING = re.compile(r'"?[^\W\d][^,;\t:=]{0,80}[:=](?!\d\d)')
_NUMERIC_START = re.compile(r"""[\s,;|"']*[-+\u2212]?[.,]?\d""")
_NUMERIC_CELL = re.compile(r"""(?<![^\s,;|"])'?[-+\u2212]?[.,]?\d[-+\d.eE]*(?![^\s,;|"])""")
_BOOKKEEPERS_MINUS = re.compile(r"\(\d[-+\d.,eE]{0,30}\)|\d[-+\d.,eE]{0,30}-")


@dataclass(frozen=True)
class TableLayout:
    """Where the rows begin, and how they are written."""

    above: tuple[str, ...]
    first_line: int
    taken: list[str]
    """The lines from the first row on that were read to find this out."""
    delimiter: str
    mark: Mark
    width: int
    texts: set[int]
    """The columns that hold text."""
    numbers: set[int]
    notes: tuple[str, ...] = ()


def find_layout(
    path: Path, lines: Iterator[str], mapping: ChannelMap, after: str | None, counts: bool = False
) -> TableLayout:
    """Take enough of `lines` to tell. Rows begin below the lines that match `after`, if given.

    `counts` says that the format holds whole numbers, so that 32.816 is in no doubt.
    """
    head, first = _head(path, lines, after)
    sample = [line for line in head[first:] if line.strip() and not is_comment(line)]
    above = tuple(line for line in head[:first] if line.strip(' \t,;|"-'))
    delimiter = _delimiter(sample, above[-1] if above else "")
    rows = [split_line(line, delimiter) for line in sample]
    check_shape(path, max(map(len, rows)))
    texts, numbers = _text_columns(rows), _number_columns(rows)
    _refuse_dressed_numbers(path, rows, texts)
    if not numbers:
        raise InputError(f"{path}: no rows of numbers in it")
    width = max(len(row) for row in rows if _is_data(row))
    mark, notes = _mark(path, rows, delimiter, mapping, counts)
    taken = head[first:]
    return TableLayout(above, first + 1, taken, delimiter, mark, width, texts, numbers, notes)


def whole_rows(lines: Iterator[str]) -> Iterator[str]:
    """`lines`, with those that a quoted cell spans as one. Blank lines keep the count."""
    ahead: deque[str] = deque()
    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        if '"' in line and line.count('"') % 2 and _OPEN_CELL.search(line[-2000:]):
            ahead += itertools.islice(lines, _MOST_LINES_IN_A_CELL - len(ahead))
            last = next((i for i, text in enumerate(ahead) if text.count('"') % 2), -1)
            if last >= 0 and _CLOSED_CELL.match(ahead[last]):
                rest = [ahead.popleft() for _ in range(last + 1)]
                ahead.appendleft(" ".join(filter(None, [line, *rest]))[:MAX_LINE_CHARACTERS])
                yield from [""] * len(rest)
                continue
        yield line


def split_line(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of `line`, up to the last that is not empty. A space is any whitespace."""
    if '"' in line:
        text = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [plain_cell(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _head(path: Path, lines: Iterator[str], after: str | None) -> tuple[list[str], int]:
    """The lines down to a sample of the rows, and the index of the first row among them."""
    head: list[str] = []
    found: list[int] = []
    size, begun, top = 0, after is None, 0
    for line in lines:
        head.append(line)
        if after and re.match(after, line, re.IGNORECASE):
            begun, found, size, top = True, [], 0, len(head)
        elif begun and _may_be_row(line):
            found.append(len(head) - 1)
            size += len(line)
            if len(found) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(found) > 8):
                break
        if len(head) > MAX_HEADER_LINES:
            break
    if head and not begun:
        raise InputError(f"{path}: the row that ends this format's header is missing or changed")
    if not found:
        where = (
            f"in its first {MAX_HEADER_LINES} lines" if len(head) > MAX_HEADER_LINES else "in it"
        )
        empty = not any(line.strip() for line in head)
        raise InputError(
            f"{path}: " + ("the file is empty" if empty else f"no rows of numbers {where}")
        )
    return head, max(_first_row(head, found), top)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _may_be_row(line: str) -> bool:
    if is_comment(line) or _SETTING.match(line):
        return False
    return bool(_NUMERIC_START.match(line) or _NUMERIC_CELL.search(line[:2000]))


def _first_row(head: list[str], found: list[int]) -> int:
    """The first line that has its text in the columns where the later rows have theirs."""
    late = [head[index] for index in found[len(found) // 2 :]]
    delimiter = _delimiter(late, "")
    rows = [split_line(line, delimiter) for line in late]
    filled = _number_columns(rows)
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    for position, index in enumerate(found):
        cells = split_line(head[index], delimiter)
        numeric = [cell for column, cell in enumerate(cells) if column in filled]
        if not _is_data(numeric) or not all(is_number(c) or is_missing(c) for c in numeric):
            continue
        below = next((i for i in range(index + 1, len(head)) if head[i].strip(" \t,;|")), None)
        named = index > 0 and len(split_line(head[index - 1], delimiter)) >= len(cells)
        if not named and _numbers_columns(cells) and any("." in cell for cell in rows[-1]):
            continue
        # A short row of numbers, such as a rate or a year, may stand above the header.
        if 2 * len(cells) > usual or below in found[position + 1 : position + 2]:
            return _with_odd_rows(head, index, delimiter, filled)
    return found[0]


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Whether `cells` are headings such as 0, 1, 2, 3."""
    filled = [cell for cell in cells if is_number(cell)]
    counts = ([str(n) for n in range(first, first + len(filled))] for first in (0, 1))
    return len(filled) > 2 and filled in counts


def _with_odd_rows(head: list[str], index: int, delimiter: str, filled: set[int]) -> int:
    """Move up over rows that hold only missing values, and over rows with a mistake in them."""
    while index > 0 and not is_comment(head[index - 1]):
        cells = split_line(head[index - 1], delimiter)
        numbers = [c for column, c in enumerate(cells) if column in filled and is_number(c)]
        missing = any(len(cell) > 2 for cell in cells) and all(map(is_missing, cells))
        # Headings may be numbers too, but then they count channels up from the start.
        counting = cells and not is_number(cells[0]) and numbers[:1] in (["0"], ["1"])
        counting = (
            counting
            and all(map(str.isdecimal, numbers))
            and numbers == sorted(set(numbers), key=float)
        )
        whole = len(cells) > max(filled, default=0)
        mistyped = whole and numbers and 2 * len(numbers) >= len(filled) and not counting
        if not (missing or mistyped) or _numbers_columns(cells) or _SETTING.match(head[index - 1]):
            break
        index -= 1
    return index


def _is_data(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells))


def _delimiter(sample: Sequence[str], heading: str) -> str:
    sample = sample[:: max(1, len(sample) // 20)]

    def merit(delimiter: str) -> float:
        rows = [split_line(line[:2000], delimiter) for line in sample]
        split = sum(delimiter in line.strip(" ") for line in sample) / len(sample)
        cells = [cell for row in rows for cell in row if cell]
        return sum(map(is_number, cells)) / len(cells) if split > 0.5 and cells else 0.0

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    for delimiter in _DELIMITERS[:3]:
        if merits[delimiter]:
            return delimiter
    commas = [line.strip() for line in sample if "," in line]
    if commas and all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", line) for line in commas):
        fraction = any(re.search(r"^-0,|,0\d", line) for line in commas)
        if fraction or (heading and "," not in heading):
            return _ONE_COLUMN
    if merits[","] and (merits[","] >= merits[" "] or "," in heading):
        return ","
    return " " if merits[" "] else _ONE_COLUMN


def _number_columns(rows: Sequence[Sequence[str]]) -> set[int]:
    columns = enumerate(itertools.zip_longest(*rows[:60], fillvalue=""))
    return {column for column, cells in columns if _is_data(cells)} - _text_columns(rows)


def _text_columns(rows: Sequence[Sequence[str]]) -> set[int]:
    texts = set()
    for column, cells in enumerate(itertools.zip_longest(*rows[:60], fillvalue="")):
        filled = [cell for cell in cells if not is_missing(cell)]
        if 2 * sum(map(is_number, filled)) < len(filled):
            texts.add(column)
    return texts


def _mark(
    path: Path, rows: Sequence[Sequence[str]], delimiter: str, mapping: ChannelMap, counts: bool
) -> tuple[Mark, tuple[str, ...]]:
    """The decimal mark, and a note if that is a guess."""
    if mapping.decimal:
        return "," if mapping.decimal == "comma" else ".", ()
    cells = [cell for row in rows for cell in row]
    mark = decimal_mark(cells, delimiter)
    doubt = None if mark == "," or delimiter == "," else doubtful_point(rows)
    if counts and (doubt or not mark):
        return "," if doubt else ".", ()
    if mark and not doubt:
        return mark, ()
    if mark and doubt and not doubt.likely:
        return mark, (
            f"The point in {doubt.cell} is taken for a decimal one; if it marks thousands, "
            "say decimal: comma in a mapping file.",
        )
    cell = next(cell for cell in cells if re.search("[.,]", cell) and is_number(cell))
    raise InputError(
        f"{path}: {cell} may have decimals or thousands; say which mark is the decimal one "
        "in a mapping file, with decimal: comma or decimal: point"
    )


def _refuse_dressed_numbers(path: Path, rows: Sequence[Sequence[str]], texts: set[int]) -> None:
    """With a unit beside each, or a bookkeeper's minus, they would pass for a column of text."""
    for column in texts:
        cells = [row[column] for row in rows[:20] if column < len(row) and row[column]]
        found = [re.fullmatch(r"[-+]?[\d.,]+ ?(\D.{0,9})", cell) for cell in cells]
        if len(set(cells)) > 2 and all(one and is_unit(one[1]) for one in found):
            raise InputError(
                f"{path}: column {column + 1}: {cells[0]!r} is not a number; "
                "put the unit in the header instead"
            )
        odd = [cell for cell in cells if not is_number(cell)]
        measured = len(odd) < len(cells) or any(re.search("[.,]", cell) for cell in odd)
        if odd and measured and all(map(_BOOKKEEPERS_MINUS.fullmatch, odd)):
            raise InputError(
                f"{path}: column {column + 1}: {odd[0]!r} is not a number; "
                "write negative numbers with a minus sign in front"
            )
