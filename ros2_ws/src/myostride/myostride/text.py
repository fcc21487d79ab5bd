"""The one place where the bytes of a user's text file become text."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from myostride.errors import InputError
from myostride.input_limits import (
    MAX_FILE_BYTES,
    MAX_LINE_CHARACTERS,
    MAX_SMALL_FILE_BYTES,
    MIB,
    check_size,
)

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a damaged workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x93NUMPY": "a NumPy array, which has no names or rate; save it as CSV or .mat",
    b"#ROSBAG V": "a ROS 1 bag",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer; run git lfs pull to get the file itself",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PROBE_BYTES = 8192
# Marks left by joining files, the end-of-file mark of DOS, and spaces that only look like one.
_STRAY = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}


def read_text(path: Path) -> str:
    """The text of a small file in UTF-8, UTF-16, UTF-32 or Latin-1, with \\n for each line end."""
    text = "".join(_pieces(path, MAX_SMALL_FILE_BYTES))
    for note in encoding_notes(path):
        remark(path, note)
    return text


@lru_cache(maxsize=64)
def remark(path: Path, note: str) -> None:
    """Log, once, what was assumed about a file whose reader has no notes to hand back."""
    logging.getLogger("myostride").warning("%s: %s", path, note)


def read_lines(path: Path) -> Iterator[str]:
    """The lines of a file of any size, decoded as by `read_text`, without their ends."""
    rest, count = "", 0
    for piece in _pieces(path, MAX_FILE_BYTES):
        *lines, rest = (rest + piece).split("\n")
        count += len(lines)
        yield from lines
        if len(rest) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}: line {count + 1}: over the limit of {MAX_LINE_CHARACTERS} characters"
            )
    if rest:
        yield rest


def decoded(data: bytes) -> str:
    """A name or unit from a binary file, which may be UTF-8 or Latin-1."""
    return _tidy(data.decode("utf-8", "myostride.latin"))


def opening(path: Path) -> str:
    """The first few lines, by which a format is recognised."""
    start = first_bytes(path)
    text = start.decode(_marked_encoding(path, start) or "utf-8", "replace")
    return _tidy(re.sub("\r\n?", "\n", text))


def encoding_notes(path: Path) -> tuple[str, ...]:
    """A note if the file's letters had to be guessed, as they do in any code page."""
    if _marked_encoding(path, first_bytes(path)):
        return ()
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            while data := file.read(MIB):
                decoder.decode(data)
    except UnicodeError:
        return ("The file is not UTF-8; its letters are read as Western European (Windows-1252).",)
    return ()


def _pieces(path: Path, limit: int) -> Iterator[str]:
    check_size(path, limit)
    encoding = _marked_encoding(path, first_bytes(path))
    try:
        with path.open(
            encoding=encoding or "utf-8", errors="strict" if encoding else "myostride.latin"
        ) as file:
            while piece := file.read(MIB // 4):
                yield _tidy(piece)
    except UnicodeError:
        raise InputError(f"{path}: begins as {encoding} text but is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error


def first_bytes(path: Path) -> bytes:
    """Enough of the start of a file to recognise it by."""
    try:
        with path.open("rb") as file:
            return file.read(_PROBE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error


def _marked_encoding(path: Path, start: bytes) -> str | None:
    """The encoding that the first bytes show; None for UTF-8 or a single-byte code page."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for magic, what in _OTHER_FILES.items():
        if start.startswith(magic):
            raise InputError(f"{path}: this is {what}")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    wide = None
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        wide = "utf-16-le" if odd > even else "utf-16-be"
    if _CONTROL.search(start.decode(wide or "latin-1", "replace")):
        raise InputError(f"{path}: not text, nor a binary format that can be read here")
    return wide


def _tidy(text: str) -> str:
    for stray, plain in _STRAY.items():
        text = text.replace(stray, plain)
    return unicodedata.normalize("NFC", text)


def _as_latin(error: UnicodeError) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, the form of Latin-1 that Windows saves."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("myostride.latin", _as_latin)
