"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from myostride.errors import InputError

_HELD_S = 1.0 if os.name == "nt" else 0.0
"""Windows replaces no file that is open, and its virus scanner opens each new one for a moment."""
_HELD_POLL_S = 0.02

Content = str | bytes | Iterable[bytes]
"""Text, which is written as UTF-8 with its line ends as they are; or bytes, whole or in parts."""


def from_home(path: str | Path) -> Path:
    """`path` with ~ expanded as a shell would. Path's own method raises on `~$lock.csv`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def write_atomically(path: Path, content: Content) -> None:
    """Replace `path` with `content` in one step, making its folder if need be."""
    with _writing(path):
        replace_content(path, content)


def replace_content(path: Path, content: Content, sync: bool = True) -> None:
    """The same in a folder that exists, raising OSError.

    Without `sync` it does not wait for the disk: safe from a killed process, not from a power cut.
    """
    content = content.encode() if isinstance(content, str) else content
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A free place with the name of `path`, on the same disk, to build something in.

    Move the result with `put_in_place`. Whatever is left there is removed.
    """
    with _writing(path):
        (folder := _beside(path)).mkdir()
        try:
            yield folder / path.name
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def put_in_place(draft: Path, path: Path) -> None:
    """Rename a finished and closed file or folder, over any file or empty folder at `path`."""
    if path.is_dir() and draft.is_dir():
        path.rmdir()  # Windows does not rename onto a folder, even an empty one
    deadline = time.monotonic() + _HELD_S
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(_HELD_POLL_S)


def _beside(path: Path) -> Path:
    """A short name, since Windows limits a whole path to 260 characters."""
    return path.with_name(f".draft-{uuid.uuid4().hex[:12]}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


def refuse_overwrite(path: Path, force: bool) -> None:
    """Stop before `path` is replaced, unless the user asked for that."""
    if path.exists() and not force:
        raise InputError(f"{path}: already exists; choose another name, or pass --force")
