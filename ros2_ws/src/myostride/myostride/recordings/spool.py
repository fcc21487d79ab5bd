"""Long channels that live in temporary files, so that an hour's bag needs little memory."""

import itertools
import mmap
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from myostride.errors import InputError
from myostride.input_limits import MAX_GAP_SAMPLES, MIB

_IN_MEMORY_BYTES = MIB


def release(values: NDArray[Any]) -> None:
    """Give back the memory that reading `values` took, if they are in a file. They stay usable."""
    owner: object = values
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def count_missing(values: NDArray[Any]) -> int:
    """How many of `values` are NaN, without holding them all in memory."""
    missing = 0
    for first in range(0, len(values), MIB):
        missing += int(np.isnan(values[first : first + MIB]).sum())
        release(values)
    return missing


class Spool:
    """Collects rows of numbers from `source`, and hands them back as columns."""

    def __init__(self, source: Path | str, dtype: DTypeLike = np.float32) -> None:
        self.rows = 0
        self.skipped = 0
        self._source = source
        self._dtype = np.dtype(dtype)
        self._blocks: list[tuple[int, int]] = []
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, block: NDArray[Any]) -> None:
        """Append rows. Where blocks differ in width, what the narrower ones lack is NaN."""
        with _room(), np.errstate(over="ignore"):
            self._file.write(block.T.astype(self._dtype).tobytes())
        self._blocks.append((block.shape[0], block.shape[1]))
        self.rows += len(block)

    def skip(self, rows: int) -> None:
        """Append rows of NaN."""
        self.skipped += rows
        if self.skipped > MAX_GAP_SAMPLES:
            raise InputError(f"{self._source}: over the limit of {MAX_GAP_SAMPLES} missing samples")
        if rows:
            self.add(np.empty((rows, 0)))

    def columns(
        self,
        which: int | Sequence[int],
        place: Callable[[NDArray[Any]], NDArray[Any]] | None = None,
    ) -> list[NDArray[Any]]:
        """The first so many columns, or the chosen ones, read-only and outliving the spool.

        Each goes through `place` as a whole, if that is given.
        """
        ends = [0]
        with _room(), tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            for index in range(which) if isinstance(which, int) else which:
                parts = self._parts(index)
                for part in [place(np.concatenate([*parts]))] if place else parts:
                    file.write(part.astype(self._dtype, copy=False).tobytes())
                ends.append(file.tell() // self._dtype.itemsize)
            small = file.tell() <= _IN_MEMORY_BYTES
            file.seek(0)
            data = file.read() if small else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        whole = np.frombuffer(data, self._dtype)
        return [whole[first:last] for first, last in itertools.pairwise(ends)]

    def _parts(self, index: int) -> Iterator[NDArray[Any]]:
        at, size = 0, self._dtype.itemsize
        for rows, width in self._blocks:
            if index < width:
                self._file.seek(at + index * rows * size)
                yield np.frombuffer(self._file.read(rows * size), self._dtype)
            else:
                yield np.full(rows, np.nan, self._dtype)
            at += rows * width * size


@contextmanager
def _room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{tempfile.gettempdir()}: cannot hold the recording's samples: {error.strerror}; "
            "set TMPDIR to a folder with more room"
        ) from error
