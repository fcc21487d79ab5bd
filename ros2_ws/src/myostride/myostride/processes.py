"""Starting a process for a share of the work, on any system."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple


class Worker(NamedTuple):
    """A process, and the pipe that its one result comes through."""

    process: BaseProcess
    pipe: Connection


def can_fork() -> bool:
    """Windows has no fork, and on macOS the system's own libraries may crash after one."""
    return sys.platform == "linux" and hasattr(os, "fork")


def start_worker(work: Callable[[], object], fork: bool, daemon: bool = False) -> Worker:
    """Do `work` in a copy of this process, or without `fork` in a new Python.

    For a new Python it must pickle: a module's function, or a `partial` of one with plain data.
    If the worker dies, reading its pipe raises EOFError.
    """
    context: Any = multiprocessing.get_context("fork" if fork else "spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_work_and_send, args=(work, theirs), daemon=daemon)
    with theirs:
        process.start()
    return Worker(process, ours)


def _work_and_send(work: Callable[[], object], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends this
    pipe.send(work())
