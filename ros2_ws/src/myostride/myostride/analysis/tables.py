"""Tables of results, and CSV files in which a user's text stays text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path

from myostride.recordings.tables.csv_lines import csv_line
from myostride.storage import write_atomically


@dataclass(frozen=True)
class Table:
    """Rows under a header. A cell is text, a number, a truth value, or None for nothing."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, records: Sequence[Mapping[str, object]], first: Sequence[str] = ()) -> "Table":
        """One row per record, under the columns `first` and then every other key in use."""
        header = list(dict.fromkeys([*first, *(key for record in records for key in record)]))
        return cls(header, [[record.get(key) for key in header] for record in records])

    def __str__(self) -> str:
        """Aligned columns, for a terminal."""
        lines = [[printable(shown(cell)) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def printable(text: str) -> str:
    """`text` on one line, without the control characters that a terminal or XML acts on."""
    return "".join(char if char.isprintable() else " " for char in text)


def shown(cell: object) -> str:
    """A cell for people to read: three significant digits, and a dash for nothing."""
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Integral) or not isinstance(cell, Real):
        return str(cell)
    value = float(cell)
    if not math.isfinite(value):
        return "-"
    if value == 0 or 99.95 <= abs(value) < 1e9:
        return f"{value + 0.0:.0f}"
    return f"{value:#.3g}"


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV in one step. Numbers keep every digit; None and NaN are empty cells."""
    text = csv_line(header) + "".join(map(csv_line, rows))
    write_atomically(path, text.encode(errors="replace"))
