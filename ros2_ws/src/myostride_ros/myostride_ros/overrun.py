"""Keeps a controller that does not keep up from taking its process down with it."""

import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any, Self, TypeVar

from myostride.config.rig import Rig

_PERIODS_OF_GRACE = 2
_LEAST_PATIENCE_MS = 500.0
"""However soon the leg stops, a busy computer must not end a healthy controller for good."""

T = TypeVar("T")


class Overrun(BaseException):
    """Raised inside a step that has run for too long. `except Exception` does not swallow it."""


@dataclass(slots=True)
class Lag:
    """How far a stage has fallen behind the leg, in one long step or in many slow ones."""

    periods: int = 0
    ended: bool = False
    """It fell too far behind, and a step was cut short."""


class OverrunWatch:
    """Interrupts a late step once in each period of the leg, and ends one too far behind.

    `meanwhile` is called each time. Where the leg driver shares the process it does the driver's
    work, so that the hold takes over as it would in a process of its own. Interruptions are
    counted, not timed: a process that the system has paused is not taken to have overrun.
    """

    def __init__(self, rig: Rig, meanwhile: Callable[[], None], speed: float = 1.0) -> None:
        period_s = 1 / rig.leg.rate_hz if rig.leg else 1.0
        self._period_s = period_s / min(speed, 1.0)
        patience_ms = max(rig.safety.command_stop_ms, _LEAST_PATIENCE_MS)
        self._most_periods = patience_ms / 1000 / period_s
        self.verdict = f"it fell more than {patience_ms:g} ms behind the leg"
        self._meanwhile = meanwhile
        self._lag: Lag | None = None

    def __enter__(self) -> Self:
        self._previous = signal.signal(signal.SIGALRM, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGALRM, self._previous)

    def run(self, lag: Lag, work: Callable[..., T], *arguments: Any) -> T:
        """Do `work`, and add to `lag` the periods by which it is late."""
        tracer = sys.gettrace()
        self._lag = lag
        signal.setitimer(signal.ITIMER_REAL, _PERIODS_OF_GRACE * self._period_s)
        try:
            return work(*arguments)
        finally:
            self._lag = None
            signal.setitimer(signal.ITIMER_REAL, 0)
            if lag.ended:
                sys.settrace(tracer)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        lag = self._lag
        if lag is None:
            return
        lag.periods += 1
        try:
            self._meanwhile()
        finally:
            signal.setitimer(signal.ITIMER_REAL, self._period_s)
        if lag.periods > self._most_periods and (frames := _frames_of_the_work(frame)):
            if lag.ended:
                # A bare `except:` has swallowed the last one. The next comes out of that clause.
                sys.settrace(lambda *_: None)
                for inner in frames:
                    inner.f_trace = self._raise_at_next_line
            lag.ended = True
            raise Overrun(self.verdict)

    def _raise_at_next_line(self, frame: FrameType, event: str, _: object) -> Any:
        if event == "line":
            raise Overrun(self.verdict)
        return self._raise_at_next_line


def _frames_of_the_work(frame: FrameType | None) -> list[FrameType]:
    """Those above `OverrunWatch.run`, which must itself get to its end."""
    frames = []
    while frame is not None and frame.f_code is not OverrunWatch.run.__code__:
        frames.append(frame)
        frame = frame.f_back
    return frames
