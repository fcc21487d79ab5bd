"""Temporary files of a run, which the next run removes if this one is killed.

The starter keeps a lock on each, and the system lifts that however the starter ends.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def held(path: Path) -> Iterator[Path]:
    """Hold a new, still empty file or folder, and remove it at the end."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield path
    finally:
        _remove(path)
        os.close(descriptor)


def is_held(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
    except OSError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(descriptor)
    return False


def own_entries(folder: Path, prefix: str) -> Iterator[Path]:
    """What this user has in `folder` under names with `prefix`."""
    for path in folder.glob(f"{prefix}*"):
        with suppress(OSError):
            if path.lstat().st_uid == os.geteuid() and not path.is_symlink():
                yield path


def sweep(folder: Path, prefix: str) -> None:
    """Remove what nobody holds. An empty one stays: its starter may be about to lock it."""
    for path in own_entries(folder, prefix):
        with suppress(OSError):
            is_filled = any(path.iterdir()) if path.is_dir() else path.stat().st_size > 0
            if is_filled and not is_held(path):
                _remove(path)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
