"""One command over many files, in parallel. A bad file does not stop the others."""

import argparse
import os
import sys
from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import cast

from myostride.cli.common import Result, tell
from myostride.errors import MyostrideError
from myostride.processes import start_worker

Work = Callable[[Path, str], Result]
"""Takes a file, and a name for its outputs that no other file of the batch has."""

_MOST_JOBS_ON_WINDOWS = 60
"""One call there waits on no more than 63 things."""


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    """Add --jobs, for `run_batch`."""
    parser.add_argument(
        "--jobs",
        default=os.cpu_count() or 1,
        type=_job_count,
        metavar="N",
        help="how many files or runs to work on at once (default: one for each processor)",
    )


def run_batch(work: Work, paths: Sequence[Path], jobs: int) -> Result:
    """Do `work` on each path. It must pickle: a module's function, or a `partial` of one.

    One path gives that path's own result or error. Several give `files`, each with its `file` and
    either its data or its `error`, and `failed`; the status is the worst of theirs.
    """
    names = output_names(paths)
    if len(paths) == 1:
        return work(paths[0], names[0])
    results = _in_processes(work, paths, names, jobs)
    pairs = list(zip(paths, results, strict=True))
    failed = sum("error" in result.data for result in results)
    text = "\n\n".join(f"== {path}\n{result.text}" for path, result in pairs)
    return Result(
        {"files": [{"file": path, **result.data} for path, result in pairs], "failed": failed},
        f"{text}\n\n{len(paths) - failed} of {len(paths)} done",
        max(result.status for result in results),
    )


def output_names(paths: Sequence[Path]) -> list[str]:
    """Each path's own name; with its folder's, and then a number, where names are the same."""
    whole = [path.resolve() for path in paths]
    stems = [path.name if path.is_dir() else path.stem for path in whole]
    uses = Counter(stem.casefold() for stem in stems)
    names: dict[str, str] = {}
    for path, stem in zip(whole, stems, strict=True):
        name = base = stem if uses[stem.casefold()] == 1 else f"{path.parent.name}-{stem}"
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{base}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _job_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 1024; got {text!r}")
    return int(text)


def _in_processes(
    work: Work, paths: Sequence[Path], names: Sequence[str], jobs: int
) -> list[Result]:
    # A process for each file, not a pool: one that crashes a reader or runs out of memory
    # would take a pool down with it.
    jobs = min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
    waiting = deque(range(len(paths)))
    running: dict[Connection, tuple[int, BaseProcess]] = {}
    results: dict[int, Result] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                index = waiting.popleft()
                task = partial(_guarded, work, paths[index], names[index])
                child, receiver = start_worker(task, fork=False)
                running[receiver] = index, child
            for ready in cast(list[Connection], wait(list(running))):
                index, process = running.pop(ready)
                results[index] = _collect(ready, process, paths[index])
                if "error" in results[index].data:
                    tell(f"myostride: {results[index].data['error']}")
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()
    return [results[index] for index in range(len(paths))]


def _collect(receiver: Connection, process: BaseProcess, path: Path) -> Result:
    with receiver:
        try:
            result: Result | None = receiver.recv()
        except (EOFError, OSError):
            result = None
    process.join()
    return result or _failure(f"{path}: its process ended with status {process.exitcode}")


def _guarded(work: Work, path: Path, name: str) -> Result:
    try:
        return work(path, name)
    except MyostrideError as error:
        return _failure(str(error))
    except OSError as error:
        return _failure(f"{error.filename or path}: {error.strerror or error}")


def _failure(message: str) -> Result:
    message = " ".join(message.splitlines())
    return Result({"error": message}, f"failed: {message}", status=2)
