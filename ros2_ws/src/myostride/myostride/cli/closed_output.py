"""Output that nobody reads any more, as after `| head`, is dropped."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast


class _Droppable:
    """A stream that goes to the null device once its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # What is still buffered must go somewhere, or Python complains as it exits.
            with open(os.devnull, "wb") as null:  # noqa: PTH123
                os.dup2(null.fileno(), self._stream.fileno())
            # A terminal that has hung up gives EIO, and a closed pipe on Windows EINVAL.
            if error.errno not in (errno.EPIPE, errno.ECONNRESET, errno.EIO, errno.EINVAL):
                raise


@contextmanager
def dropping_unread_output() -> Iterator[None]:
    """Let a command finish, a leg's run above all, whatever becomes of its output's reader."""
    out, err = (cast(TextIO, stream and _Droppable(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            for stream in filter(None, (out, err)):
                stream.flush()
