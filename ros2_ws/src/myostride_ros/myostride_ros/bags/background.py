"""Writing a bag on a thread of its own, so that a slow or full disk delays nothing else."""

import threading
from collections import deque
from contextlib import suppress

from myostride.errors import MyostrideError
from myostride.recordings.bags.bag_writer import BagWriter

_MAX_BACKLOG = 200_000
"""About two minutes of messages. Beyond that the disk has stalled, and new ones are dropped."""
_WAKE_S = 0.1
_SYNC_EVERY = 5
_CHECKPOINT_EVERY = 20


class BackgroundWriter:
    """Takes messages without ever waiting. After a failure it drops them; `failure` says why."""

    def __init__(self, bag: BagWriter) -> None:
        self.bag = bag
        self.failure = ""
        self.dropped = 0
        self._backlog: deque[tuple[str, bytes, int, int]] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bag writer")
        self._thread.start()

    def put(self, topic: str, data: bytes, log_ns: int, publish_ns: int) -> None:
        if self.failure or len(self._backlog) >= _MAX_BACKLOG:
            self.dropped += 1
        else:
            self._backlog.append((topic, data, log_ns, publish_ns))

    def close(self, wait: bool = True) -> None:
        self._closing.set()
        if wait:
            self._thread.join()

    def _run(self) -> None:
        try:
            rounds = 0
            while not self._closing.wait(_WAKE_S):
                self._write_backlog()
                rounds += 1
                if rounds % _CHECKPOINT_EVERY == 0:
                    self.bag.checkpoint()
                elif rounds % _SYNC_EVERY == 0:
                    self.bag.sync()
            self._write_backlog()
            self.bag.close()
        except (OSError, MyostrideError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            self.failure = f"recording to {self.bag.folder} has stopped: {cause}"
            self.dropped += len(self._backlog)
            self._backlog.clear()
            with suppress(OSError, MyostrideError):
                self.bag.close()

    def _write_backlog(self) -> None:
        while self._backlog:
            self.bag.write(*self._backlog.popleft())
