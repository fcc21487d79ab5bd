"""Processes that end with the console, and those that an earlier console has left."""

import ctypes
import os
import select
import signal
import subprocess
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def dying_with_us(number: signal.Signals) -> Callable[[], object]:
    """A `preexec_fn`: the child gets this signal when the thread that started it ends."""
    return partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, number)


class Orphan:
    """A process whose parent has gone. It offers what the console uses of a `Popen`."""

    def __init__(self, pid: int, mark: str) -> None:
        self.pid, self.mark = pid, mark
        self._handle = os.pidfd_open(pid)

    @classmethod
    def find(cls, pid: int, variable: str) -> "Orphan | None":
        """`variable` holds the parent's id and a mark, if the process is one of ours."""
        with suppress(OSError):
            parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1]
            for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                name, _, value = os.fsdecode(entry).partition("=")
                starter, _, mark = value.partition(" ")
                if name == variable and starter != parent:
                    return cls(pid, mark)
        return None

    def poll(self) -> int | None:
        """Only its parent could learn its status."""
        return 0 if select.select([self._handle], [], [], 0)[0] else None

    def wait(self, timeout: float | None = None) -> None:
        if not select.select([self._handle], [], [], timeout)[0]:
            raise subprocess.TimeoutExpired(str(self.pid), timeout or 0.0)

    def terminate(self) -> None:
        self._send(signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: signal.Signals) -> None:
        with suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._handle, number)
