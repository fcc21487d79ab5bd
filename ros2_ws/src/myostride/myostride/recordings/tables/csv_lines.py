"""Lines of CSV in which a user's text stays text."""

import math
import re
from collections.abc import Iterable
from numbers import Real

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# Semicolons and tabs separate cells in other locales, where what follows could start a formula.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_line(cells: Iterable[object]) -> str:
    """One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    return ",".join(map(_csv_cell, cells)) + "\n"


def _csv_cell(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, Real):
        return str(cell) if math.isfinite(cell) else ""
    text = str(cell)
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
