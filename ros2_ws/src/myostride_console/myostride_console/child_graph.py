"""The `myostride run` that the console starts, when it is given a rig."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

from myostride.cli.common import tell
from myostride.config.rig import Rig
from myostride.errors import InputError, MyostrideError
from myostride_console.children import Orphan, dying_with_us
from myostride_ros.claims import graph_key
from myostride_ros.run_folder import running_folder

_PATIENCE_S = 20.0
_TAIL_BYTES = 4096
_STARTED_BY = "MYOSTRIDE_CONSOLE"
_MYOSTRIDE = (sys.executable, "-m", "myostride_ros")


class ChildGraph:
    """A graph that ends with the console, even if that is killed outright; unless it drives a leg.

    Somebody may be standing on that. Its graph goes on, and the next console takes it over.

    Enter it before lowering the console's priority. On Linux each thread has a priority of its own,
    and the thread that starts the graph keeps the one that it was made with.
    """

    def __init__(
        self, rig: Rig, options: Sequence[str], namespace: str, changes: Mapping[str, Any]
    ) -> None:
        """`options` are the --config and --set that give `rig`."""
        self.rig = rig
        self.drives_a_leg = rig.drives_a_leg
        self.asked_ns = time.time_ns()
        """When the present graph was asked for; 0 if it was taken over."""
        self.errand = ""
        """What is being done with the devices while the graph is down."""
        self.is_worn = self.drives_a_leg
        """While this is set, the graph is left running when the console ends."""
        self._options, self._namespace, self._changes = options, namespace, changes
        self._mark = json.dumps([os.getcwd(), *options])  # noqa: PTH109
        self._starter = ThreadPoolExecutor(1, "graph starter")
        self._folder = tempfile.TemporaryDirectory(prefix="myostride-")
        self._log = Path(self._folder.name, "log")
        self._process: subprocess.Popen[bytes] | Orphan
        self._runner: subprocess.Popen[str] | None = None
        self._interrupted = threading.Event()
        self._restarting, self._halted = False, ""

    def __enter__(self) -> Self:
        if (left := self._left_by_a_console()) and self.drives_a_leg:
            self._refuse_another_wearer()
            self._process, self.asked_ns = left, 0
            self._starter.submit(self._log.touch).result()  # makes the thread, as said above
            return self
        if left:
            self._end(left)
        self._starter.submit(self._start, self._changes, ()).result()
        return self

    def __exit__(self, *_: object) -> None:
        self.interrupt()
        if self.is_worn and self.drives_a_leg and not self.ending and not self._restarting:
            tell(
                "The leg may be in use, so its graph goes on. Start the console again to take it "
                f"over, or end it with: kill {self._process.pid}"
            )
        else:
            self._starter.submit(lambda: self._end(self._process)).result()
        self._starter.shutdown()
        self._folder.cleanup()

    def restart(
        self, changes: Mapping[str, Any], flags: Sequence[str] = (), first: Sequence[str] = ()
    ) -> dict[str, Any]:
        """End the graph, and start it again with these further changes.

        In between, run the subcommand `first` on the same rig, and return its JSON.
        """

        def again() -> dict[str, Any]:
            self._restarting, self._halted, self.errand = True, "", " ".join(first)
            try:
                self._end(self._process)
                return self._run([*first, *self._rig_options(changes)]) if first else {}
            finally:
                self.asked_ns, self.errand = time.time_ns(), ""
                try:
                    self._start(changes, flags)
                finally:
                    self._restarting = False

        self._interrupted.clear()
        self.asked_ns = time.time_ns()
        return self._starter.submit(again).result()

    def halt(self, reason: str) -> None:
        """End the graph, and start none."""
        self.asked_ns, self._halted = time.time_ns(), reason
        self._starter.submit(lambda: self._end(self._process)).result()

    def interrupt(self) -> None:
        """End the errand as Ctrl-C would, which leaves the joints held."""
        self._interrupted.set()
        if runner := self._runner:
            runner.send_signal(signal.SIGINT)

    @property
    def ending(self) -> str:
        """Why the graph has ended; empty while it runs."""
        if self._halted:
            return self._halted
        if self._restarting or (status := self._process.poll()) is None:
            return ""
        with self._log.open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
            lines = log.read().decode(errors="replace").splitlines()
        if status == 2 and lines:
            return lines[-1].removeprefix("myostride: ")
        if status < 0:
            return f"its process was killed by signal {-status}"
        last_words = f": {lines[-1]}" if lines else ""
        return (
            f"its process exited with status {status}{last_words}" if status else "the run is over"
        )

    def _left_by_a_console(self) -> Orphan | None:
        folder = running_folder(graph_key(self._namespace))
        plan = folder.get("plan") if folder else None
        orphan = Orphan.find(plan["starter"], _STARTED_BY) if plan else None
        return orphan if orphan and orphan.mark == self._mark else None

    def _refuse_another_wearer(self) -> None:
        folder, wanted = (
            running_folder(graph_key(self._namespace)),
            self._changes.get("wearer.code"),
        )
        if folder and wanted and (running := folder.setup(with_model=False).wearer) != wanted:
            raise InputError(
                f"the leg is still running for {running or 'no wearer'}, not for {wanted}; "
                "leave out --wearer, and change the wearer on the page"
            )

    def _rig_options(self, changes: Mapping[str, Any]) -> list[str]:
        sets = (f"--set={key}={json.dumps(v, ensure_ascii=False)}" for key, v in changes.items())
        return [*self._options, *sets]

    def _start(self, changes: Mapping[str, Any], flags: Sequence[str]) -> None:
        options = [f"--namespace={self._namespace}", *flags, *self._rig_options(changes)]
        with self._log.open("wb") as log:
            # In a process group of its own, it gets Ctrl-C from us, after the band is released.
            self._process = subprocess.Popen(
                [*_MYOSTRIDE, "run", *options],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {_STARTED_BY: f"{os.getpid()} {self._mark}"},
                process_group=0,
                preexec_fn=None if self.drives_a_leg else dying_with_us(signal.SIGTERM),
            )

    def _run(self, arguments: Sequence[str]) -> dict[str, Any]:
        with subprocess.Popen(
            [*_MYOSTRIDE, *arguments, "--json"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
            preexec_fn=dying_with_us(signal.SIGINT),
        ) as self._runner:
            if self._interrupted.is_set():
                self.interrupt()
            output, errors = self._runner.communicate()
        self._runner = None
        if self._interrupted.is_set():
            raise MyostrideError("the check was stopped")
        try:
            return dict(json.loads(output))
        except ValueError:
            last_words = (errors.splitlines() or ["the check broke off"])[-1]
            raise MyostrideError(last_words.removeprefix("myostride: ")) from None

    @staticmethod
    def _end(process: "subprocess.Popen[bytes] | Orphan") -> None:
        process.terminate()
        try:
            process.wait(_PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
