"""Starting a process for a share of the work, on any system."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, TypeVar

from myostride.errors import MyostrideError

T = TypeVar("T")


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


def results_of(works: Iterable[Callable[[], T]], jobs: int) -> Iterator[T]:
    """Do each of `works` in a process of its own, `jobs` at a time, and give the results in order.

    A MyostrideError in one is raised here. The next work is not asked for until there is room.
    """
    running: deque[Worker] = deque()
    try:
        for work in works:
            running.append(start_worker(partial(_result_or_error, work), can_fork(), daemon=True))
            if len(running) >= jobs:
                yield _collect(running.popleft())
        while running:
            yield _collect(running.popleft())
    finally:
        for worker in running:
            worker.process.kill()


def _result_or_error(work: Callable[[], object]) -> object:
    try:
        return work()
    except MyostrideError as error:
        return error


def _collect(worker: Worker) -> Any:
    with worker.pipe:
        try:
            result = worker.pipe.recv()
        except EOFError:
            raise MyostrideError("a run crashed; its traceback is above") from None
    worker.process.join()
    if isinstance(result, MyostrideError):
        raise result
    return result
