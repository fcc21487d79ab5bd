"""A workbook's sheet as text, and a gzip file unpacked, so that every reader takes them too."""

import gzip
import io
import itertools
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from myostride.errors import InputError, MyostrideError, require
from myostride.input_limits import MAX_CHANNELS, MIB, check_size
from myostride.recordings.meaning.mapping import listed, matches
from myostride.text import first_bytes

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 2**20
"""Excel's own limit."""
_STREAMED = ("xl/worksheets/", "xl/media/", "xl/calcChain")
"""Parts of a workbook that are not held in memory."""
_MOST_SHEETS = 256
_SAMPLE_ROWS = 200

_Row = Sequence[Any]
_Sheets = dict[str, Callable[[], Iterator[_Row]]]


def _numbers_in(rows: Sequence[_Row]) -> int:
    return sum(isinstance(cell, int | float) for row in rows for cell in row)


@contextmanager
def plain_file(
    path: Path,
    limit: int,
    sheet: str | None = None,
    merit: Callable[[Sequence[_Row]], Any] = _numbers_in,
) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """`path`, or a temporary file of up to `limit` bytes with what is packed in it, and notes.

    The sheet is the one named, or else the first of those whose opening rows have most `merit`.
    """
    start = first_bytes(path) if path.is_file() else b""
    workbook = is_workbook(path)
    if sheet and not workbook:
        raise InputError(f"{path}: is no workbook, so it has no sheet {sheet!r}")
    if not (workbook or start.startswith(_GZIP)):
        yield path, ()
        return
    check_size(path, limit)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        notes: tuple[str, ...] = ()
        try:
            if not workbook:
                plain = Path(folder, re.sub(r"(?i)(?<=\w)\.gz$|(?<=\.xdf)z$", "", path.name))
                with gzip.open(path) as source, plain.open("wb") as out:
                    _copy(path, iter(lambda: source.read(MIB), b""), out, limit)
            else:
                plain = Path(folder, f"{path.stem}.csv")
                notes = _write_sheet(path, plain, limit, sheet, merit)
        except MyostrideError:
            raise
        except Exception as error:  # The libraries raise anything at all when a file is damaged.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            what = "an Excel workbook" if workbook else "a gzip file"
            raise InputError(f"{path}: cannot be unpacked as {what}: {cause}") from error
        try:
            yield plain, notes
        except InputError as error:
            raise InputError(str(error).replace(str(plain), str(path))) from error.__cause__


def inflated_bytes(path: Path, file: BinaryIO, length: int, limit: int) -> int:
    """The size of the zlib stream in the next `length` bytes of `file`; refused beyond `limit`."""
    unpacker, size = zlib.decompressobj(), 0
    while length > 0 and not unpacker.eof and (data := file.read(min(length, MIB // 64))):
        length -= len(data)
        size += len(unpacker.decompress(data))
        if size > limit:
            raise InputError(f"{path}: unpacks to more than the limit for a recording")
    return size


def _copy(path: Path, pieces: Iterator[bytes], out: BinaryIO, limit: int) -> None:
    size = 0
    for piece in pieces:
        size += len(piece)
        if size > limit:
            raise InputError(f"{path}: unpacks to over the limit of {limit // MIB} MiB")
        out.write(piece)


def is_workbook(path: Path) -> bool:
    """Whether `path` is a file of Excel, old or new."""
    start = first_bytes(path) if path.is_file() else b""
    if not start.startswith(_ZIP):
        return start.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return False


def _write_sheet(
    path: Path, plain: Path, limit: int, wanted: str | None, merit: Callable[[Sequence[_Row]], Any]
) -> tuple[str, ...]:
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"), plain.open("wb") as out:
        sheets = (_xlsx if first_bytes(path).startswith(_ZIP) else _xls)(path, limit, stack)
        if len(sheets) > _MOST_SHEETS:
            raise InputError(f"{path}: over the limit of {_MOST_SHEETS} sheets")
        names = [name for name in sheets if not wanted or matches(name, wanted)]
        if not names:
            raise InputError(f"{path}: no sheet is named {wanted!r}; there are {listed([*sheets])}")
        heads = {name: list(itertools.islice(sheets[name](), _SAMPLE_ROWS)) for name in names}
        name = max(names, key=lambda name: merit(heads[name]))
        _copy(path, _lines(path, sheets[name]()), out, limit)
    others = [other for other in names if other != name and any(map(any, heads[other]))]
    return (f"The sheet {name} is read, and not {listed(others)}.",) if others else ()


def _xlsx(path: Path, limit: int, stack: ExitStack) -> _Sheets:
    with zipfile.ZipFile(path) as archive:  # It unpacks no more than a member states.
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    held = sum(size for name, size in sizes.items() if not name.startswith(_STREAMED))
    if sum(sizes.values()) > limit or held > limit // 8:
        raise InputError(f"{path}: unpacks to more than the limit for a workbook; save it as CSV")
    file = stack.enter_context(path.open("rb"))
    book = require("openpyxl", "formats").load_workbook(
        file, read_only=True, data_only=True, keep_links=False
    )
    stack.callback(book.close)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Programs state them wrongly.
    return {s.title: partial(s.iter_rows, values_only=True) for s in book.worksheets}


def _xls(path: Path, limit: int, stack: ExitStack) -> _Sheets:
    xlrd = require("xlrd", "formats")
    book = stack.enter_context(xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True))

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return cell.value

    def rows_of(sheet: Any) -> Callable[[], Iterator[_Row]]:
        return lambda: ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: rows_of(sheet) for sheet in book.sheets()}


def _lines(path: Path, rows: Iterator[_Row]) -> Iterator[bytes]:
    """One line for each row, so that a message's line is the sheet's row."""
    width = 1
    for number, row in enumerate(rows, 1):
        cells = [_text(cell) for cell in row[: MAX_CHANNELS + 1]]
        if number > _MOST_ROWS or row[MAX_CHANNELS:].count(None) < len(row) - MAX_CHANNELS:
            raise InputError(
                f"{path}: row {number}: over the limit of {_MOST_ROWS} rows "
                f"and {MAX_CHANNELS} columns"
            )
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if width > 1:  # A lone cell may be a whole line of a text file that Excel did not split.
            cells = [
                '"' + c.replace('"', '""') + '"' if re.search('[",;\t]', c) else c for c in cells
            ]
        cells += [""] * (width - len(cells)) if cells else []
        yield (",".join(cells) + "\n").encode(errors="replace")


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else " ".join(str(cell).splitlines())
