"""Keeps a controller that does not return from taking its process down with it."""

import signal
from collections.abc import Callable
from types import FrameType
from typing import Self

from myostride.config.rig import Rig

_PERIODS_OF_GRACE = 2


class Overrun(BaseException):
    """Raised inside a step that has run for too long. `except Exception` does not swallow it."""


class OverrunWatch:
    """Interrupts a late step once in each period of the leg, and ends it after `command_stop_ms`.

    `meanwhile` is called each time. Where the leg driver shares the process it does the driver's
    work, so that the hold takes over as it would in a process of its own. Interruptions are
    counted, not timed: a process that the system has paused is not taken to have overrun.
    """

    def __init__(self, rig: Rig, meanwhile: Callable[[], None]) -> None:
        self._period_s = 1 / rig.leg.rate_hz if rig.leg else 1.0
        self._limit_ms = rig.safety.command_stop_ms
        self._meanwhile = meanwhile
        self._late_periods: int | None = None

    def __enter__(self) -> Self:
        self._previous = signal.signal(signal.SIGALRM, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        signal.signal(signal.SIGALRM, self._previous)

    def start(self) -> None:
        """A step begins."""
        self._late_periods = 0
        signal.setitimer(signal.ITIMER_REAL, _PERIODS_OF_GRACE * self._period_s)

    def stop(self) -> None:
        """The step has ended."""
        self._late_periods = None
        signal.setitimer(signal.ITIMER_REAL, 0)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self._late_periods is None:
            return
        self._late_periods += 1
        self._meanwhile()
        signal.setitimer(signal.ITIMER_REAL, self._period_s)  # in case the step swallows Overrun
        if self._late_periods * self._period_s * 1000 > self._limit_ms:
            raise Overrun(f"one step took more than {self._limit_ms:g} ms")
