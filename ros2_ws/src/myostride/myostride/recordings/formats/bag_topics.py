"""What the readers of a bag's topics share."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.recordings.bags.bag_contents import Contents
from myostride.recordings.bags.mcap_files import BagTopic
from myostride.recordings.meaning.timing import Grid, fit_grid, grid_at
from myostride.recordings.model import Channel
from myostride.recordings.spool import Spool

NO_VALUES = np.empty(0, np.float32)

_ROWS_AT_ONCE = 4096
_SAME_CLOCK_NS = 60 * NS_PER_S
"""Stamps further than this from the recorder's time come from another clock."""


@dataclass
class Context:
    """The bag that is being read."""

    path: Path
    attachments: Mapping[str, bytes]
    wanted: Callable[[Channel], bool]
    stack: ExitStack
    notes: list[str]
    contents: Contents | None = None
    told_of: set[str] = field(default_factory=set)
    """Topics that need no further note if they give no channels: our own, and refused ones."""


class TopicReader(ABC):
    """Takes the messages of one topic, and then gives their channels."""

    def __init__(self, topic: BagTopic, context: Context, decode: Callable[[bytes], Any]) -> None:
        self.topic = topic
        self.namespace: str | None = None
        """Of one of our topics."""
        self.rank = 10
        """Channels are listed, and sources of labels preferred, from the lowest."""
        self.active = True
        """False once it is known that nothing is wanted from the topic."""
        self.damaged = 0
        self.first_ns = self.last_ns = 0
        self._context = context
        self._decode = decode

    def take(self, data: bytes, log_ns: int) -> None:
        try:
            if not 0 <= log_ns < 2**63:
                raise ValueError("an impossible time")
            self._add(self._decode(data), log_ns)
        except ValueError:
            self.damaged += 1

    @abstractmethod
    def _add(self, message: Any, log_ns: int) -> None:
        """Take a decoded message, or raise ValueError."""

    @abstractmethod
    def finish(self) -> list[Channel]:
        """The channels, with their starts counted from `first_ns`."""


class Texts(TopicReader):
    """A topic that may give labels. `pick` turns a message into its stamp and text, or None."""

    def __init__(
        self,
        topic: BagTopic,
        context: Context,
        decode: Callable[[bytes], Any],
        pick: Callable[[Any, int], tuple[int, str] | None],
    ) -> None:
        super().__init__(topic, context, decode)
        self.texts: list[tuple[int, str]] = []
        self._pick = pick

    def _add(self, message: Any, log_ns: int) -> None:
        if change := self._pick(message, log_ns):
            self.first_ns, self.last_ns = self.first_ns or change[0], change[0]
            if not self.texts or self.texts[-1][1] != change[1]:
                self.texts.append(change)

    def finish(self) -> list[Channel]:
        return []


class RowTopic(TopicReader):
    """A topic whose every message is one sample of some channels."""

    _tells_of_gaps = True

    def __init__(
        self, topic: BagTopic, context: Context, decode: Callable[[bytes], Any], dtype: DTypeLike
    ) -> None:
        super().__init__(topic, context, decode)
        self._spool = context.stack.enter_context(Spool(f"{context.path}: {topic.name}", dtype))
        self._rows: list[Sequence[float]] = []
        self._stamps, self._logged = array("q"), array("q")
        self._placed = False

    def _append(self, row: Sequence[float], stamp_ns: int, log_ns: int) -> None:
        if len(self._rows) >= _ROWS_AT_ONCE or (self._rows and len(row) != len(self._rows[0])):
            self._flush()
        self._rows.append(row)
        self._stamps.append(stamp_ns)
        self._logged.append(log_ns)

    def _flush(self) -> None:
        if self._rows:
            self._spool.add(np.array(self._rows, np.float64))
            self._rows = []

    def _columns(
        self, which: Sequence[int], rate_hz: float | None, rows: NDArray[np.bool_] | None = None
    ) -> tuple[Grid, list[NDArray[Any]]]:
        """The chosen columns on an even grid, which starts at its time from `first_ns`.

        There are none if the times give no grid. `rows` chooses messages; all by default.
        """
        self._flush()
        chosen = slice(None) if rows is None else rows
        stamps = np.frombuffer(self._stamps, np.int64)[chosen]
        logged = np.maximum.accumulate(np.frombuffer(self._logged, np.int64)[chosen])
        grid = None
        if (stamps < np.maximum.accumulate(stamps)).mean() < 0.01:
            grid = self._grid(np.maximum.accumulate(stamps), rate_hz)
        same_clock = abs(int(stamps[0]) - int(logged[0])) < _SAME_CLOCK_NS
        first_ns = int(
            stamps[0] if grid and (same_clock or self.namespace is not None) else logged[0]
        )
        if not self._placed:
            self.first_ns, self.last_ns, self._placed = first_ns, first_ns, True
        grid = grid or self._grid(logged, rate_hz)
        if grid is None:
            return Grid(float("nan")), []
        note = f"{self.topic.name}: {grid.note}."
        if grid.note and self._tells_of_gaps and note not in self._context.notes:
            self._context.notes.append(note)
        columns = self._spool.columns(which, lambda values: grid.place(values[chosen]))
        return replace(grid, start_s=(first_ns - self.first_ns) / NS_PER_S), columns

    def _grid(self, stamps: NDArray[Any], rate_hz: float | None) -> Grid | None:
        times = (stamps - stamps[0]) / NS_PER_S
        try:
            grid = grid_at(times, rate_hz, "") if rate_hz else fit_grid(times, "")
        except InputError:
            return None
        return grid if grid.rate_hz > 0 else None
