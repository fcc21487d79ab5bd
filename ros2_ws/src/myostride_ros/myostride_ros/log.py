"""A node's log, on the screen and on /rosout."""

import os
import queue
import select
import threading
import time
from contextlib import suppress
from typing import Any

from builtin_interfaces.msg import Time
from rcl_interfaces.msg import Log
from rclpy.duration import Duration
from rclpy.logging import LoggingSeverity
from rclpy.qos import DurabilityPolicy, QoSProfile

from myostride.messages.base import NS_PER_S
from myostride.settings import one_line

INFO, WARN, ERROR = 20, 30, 40
"""The levels of rcl_interfaces/Log."""

_BACKLOG = 1000
_PATIENCE_S = 0.5
_ROSOUT_QOS = QoSProfile(
    depth=_BACKLOG, durability=DurabilityPolicy.TRANSIENT_LOCAL, lifespan=Duration(seconds=10)
)
"""As rcl's own publisher has it."""


class NodeLog:
    """Takes lines without ever waiting, and writes them on a thread of its own.

    rclpy's logger holds the interpreter's lock while it writes, so a paused terminal would stop
    the leg. It only says which levels are wanted, as `--log-level` sets them.
    """

    def __init__(self, node: Any, to_screen: bool) -> None:
        self._logger, self._to_screen = node.get_logger(), to_screen
        self._rosout = node.create_publisher(Log, "/rosout", _ROSOUT_QOS)
        self._lines: queue.SimpleQueue[tuple[int, int, str, bool] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def say(self, level: int, text: str) -> None:
        self._put(level, one_line(text), self._to_screen)

    def show_traceback(self, text: str) -> None:
        """Always on the screen: no status line can stand in for it."""
        self._put(ERROR, "\n".join(map(one_line, text.splitlines())), True)

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join(_PATIENCE_S)

    def _put(self, level: int, text: str, to_screen: bool) -> None:
        if self._lines.qsize() < _BACKLOG:
            self._lines.put((time.time_ns(), level, text, to_screen))

    def _run(self) -> None:
        name = self._logger.name
        while line := self._lines.get():
            stamp_ns, level, text, to_screen = line
            severity = LoggingSeverity(level)
            if not self._logger.is_enabled_for(severity):
                continue
            seconds, nanoseconds = divmod(stamp_ns, NS_PER_S)
            stamp = Time(sec=seconds, nanosec=nanoseconds)
            with suppress(RuntimeError):  # ROS has been shut down
                self._rosout.publish(Log(stamp=stamp, level=level, name=name, msg=text))
            with suppress(OSError):
                if to_screen and select.select([], [2], [], _PATIENCE_S)[1]:
                    shown = f"[{severity.name}] [{seconds}.{nanoseconds:09d}] [{name}]: {text}\n"
                    os.write(2, shown.encode(errors="replace"))
