"""Running a rig's real drivers against emulators, which live in a process of their own."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from myostride.config.rig import Rig
from myostride.errors import DeviceError, InputError

_EXIT_WAIT_S = 5.0


def require_ptys() -> None:
    """Emulators stand behind pseudo-terminals, and wait on them and on a pipe at once."""
    if not hasattr(os, "openpty"):
        raise DeviceError("emulate: the emulators need Linux or macOS, for their pseudo-terminals")


@contextmanager
def emulated(rig: Rig) -> Iterator[Rig]:
    """Start emulators for `rig`, and yield it with their ports. Any other rig is yielded as it is.

    The emulators end when their standard input closes, so they cannot outlive this process. They
    do outlive the drivers, whose death they are there to show.
    """
    if not rig.emulate:
        yield rig
        return
    require_ptys()
    with subprocess.Popen(
        [sys.executable, "-m", "myostride.devices.emulators.world"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            process.stdin.write(rig.model_dump_json().encode() + b"\n")
            process.stdin.flush()
            if not (line := process.stdout.readline()):
                raise DeviceError("the emulators did not start")
            answer = json.loads(line)
            if "error" in answer:
                raise InputError(answer["error"])
            yield rig.changed(answer["changes"], f"rig {rig.name}")
        finally:
            process.stdin.close()
            try:
                process.wait(_EXIT_WAIT_S)
            except subprocess.TimeoutExpired:
                process.kill()
