"""Numbers as people and spreadsheets write them."""

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from myostride.errors import InputError

Mark = Literal[".", ","]

_MISSING = frozenset(
    ("", "-", "--", ".", "?", "na", "n/a", "#n/a", "#nv", "nan", "-nan", "null", "none", "<na>")
) | {"\u2013", "\u2014", "inf", "-inf", "+inf", "-nan(ind)", "1.#qnan", "-1.#ind"}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_PLAIN = {
    mark: re.compile(rf"[-+]?([0-9]+([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][-+]?[0-9]+)?")
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{group} '][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or one of the usual ways to say that there is no value."""
    return cell.strip().casefold() in _MISSING


def parse_number(cell: str, mark: Mark = ".") -> float | None:
    """The value of `cell`, given its decimal mark: NaN if it is missing, None if it is text."""
    if is_missing(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell).strip().translate(_TYPOGRAPHY).removeprefix("'")
    if not _PLAIN[mark].fullmatch(text):
        if not _GROUPED[mark].fullmatch(text):
            return None
        text = re.sub(f"[^-0-9{mark}]", "", text)
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else math.nan


def header_number(path: Path, text: str) -> float:
    """A rate or the like that a program wrote above its table, in either locale; NaN if absent."""
    readings = parse_number(text.replace(",", ".")), parse_number(text), parse_number(text, ",")
    if (value := next((value for value in readings if value is not None), None)) is None:
        raise InputError(f"{path}: in the header, {text[:40]!r} is not a number")
    return value


def is_number(cell: str) -> bool:
    """Whether `cell` holds a value under either decimal mark."""
    if _PLAIN["."].fullmatch(cell):
        return True
    return not is_missing(cell) and (
        parse_number(cell, ".") is not None or parse_number(cell, ",") is not None
    )


def decimal_mark(cells: Iterable[str], delimiter: str) -> Mark | None:
    """The mark that `cells` use. None if their only commas are like that of 1,234.

    Semicolons come from where 1.234 may be a thousand, so there such points are in doubt too.
    """
    votes = {".": 0, ",": 0}
    doubtful = False
    distinct = set(cells)
    if delimiter != ";" and "," not in "".join(distinct):
        return "."
    for cell in distinct:
        if ("," in cell or "." in cell) and not is_missing(cell):
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
            elif point is not None and ("," in cell or delimiter == ";"):
                doubtful = True
    if votes[","] > votes["."]:
        return ","
    return None if doubtful and not votes["."] else "."


class Doubt(NamedTuple):
    """A number whose point may mark thousands, and whether its column suggests that it does."""

    cell: str
    likely: bool


def doubtful_point(rows: Sequence[Sequence[str]]) -> Doubt | None:
    """The doubt, if every point in `rows` is like that of 32.816.

    Thousands are likely where such numbers share a column with whole hundreds, such as 987.
    """
    pointed = [cell for row in rows for cell in row if "." in cell and is_number(cell)]
    if not pointed or not all(map(_GROUPED[","].fullmatch, pointed)):
        return None
    for column in itertools.zip_longest(*rows, fillvalue=""):
        hundreds = sum(bool(re.fullmatch(r"[-+]?[1-9][0-9]{2}", cell)) for cell in column)
        found = [cell for cell in column if "." in cell and is_number(cell)]
        if found and hundreds > len(found) / 50:
            return Doubt(found[0], True)
    return Doubt(pointed[0], False)
