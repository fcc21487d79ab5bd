"""Names and dates as people type them and spreadsheets rewrite them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta

from myostride.recordings.tables.cells import CellTable

_PLAIN_FORMS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
)
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d.*")
_SERIAL_ZERO = date(1899, 12, 30)


def name_key(name: str) -> str:
    """The same for names that differ only in case, spacing, underscores or a full stop."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(plain.replace("_", " ").split()).rstrip(".")


def dates_of(table: CellTable, column: int) -> list[date]:
    """The dates of a column. 01/02/2024 is read only if another row settles the order."""
    cells = [_TIME_OF_DAY.sub("", row.cells[column]) for row in table.rows]
    readings = [
        {cell: _date(cell, (*_PLAIN_FORMS, *order)) for cell in set(cells)}
        for order in (_DAY_FIRST, _MONTH_FIRST)
    ]
    possible = [reading for reading in readings if all(reading.values())] or readings
    dates = []
    for row, cell in zip(table.rows, cells, strict=True):
        found = {reading[cell] for reading in possible}
        if len(found) > 1 or (day := found.pop()) is None:
            cause = "could be day or month first" if found else "is not a date"
            raise table.error(row, column, f"{cell[:40]!r} {cause}; write it as 2024-01-31")
        dates.append(day)
    return dates


def _date(cell: str, forms: tuple[str, ...]) -> date | None:
    if re.fullmatch(r"[3-6][0-9]{4}", cell):  # a spreadsheet's count of days
        return _SERIAL_ZERO + timedelta(days=int(cell))
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(cell, form).date()
    return None
