"""Work that would hold up the stop button or the leg, if it were done in their processes."""

import json
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from myostride.errors import MyostrideError
from myostride_console.chart import WearerChart
from myostride_console.children import dying_with_us


class Job:
    """A task of `worker`, for one wearer. It starts at once."""

    def __init__(
        self,
        task: str,
        chart: WearerChart,
        arguments: Sequence[str],
        then: Callable[[str], None] = lambda _: None,
    ) -> None:
        """`then` is given the result."""
        self.chart, self.done, self.error = chart, 0.0, ""
        request = json.dumps([task, str(chart.folder.path.parent), chart.code, *arguments])
        self._command = [sys.executable, "-m", "myostride_console.worker", request]
        self._process: subprocess.Popen[str] | None = None
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(then,), daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def wait(self) -> None:
        """Raises MyostrideError if it failed."""
        self._thread.join()
        if self.error:
            raise MyostrideError(self.error)

    def cancel(self) -> None:
        self._cancelled = True
        if process := self._process:
            process.kill()

    def _run(self, then: Callable[[str], None]) -> None:
        news: dict[str, str] = {}
        with subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
            process_group=0,
            preexec_fn=dying_with_us(signal.SIGKILL),
        ) as self._process:
            if self._cancelled:
                self.cancel()
            for line in self._process.stdout or ():
                with suppress(ValueError):
                    news = json.loads(line)
                    self.done = min(1.0, float(news.get("done", self.done)))
        try:
            if "result" not in news:
                unexplained = "it was cancelled" if self._cancelled else "the work broke off"
                raise MyostrideError(news.get("error", unexplained))
            then(news["result"])
        except MyostrideError as error:
            self.error = str(error)
