"""The last strides of the run, for the page on which the leg is tuned."""

from collections import deque

import numpy as np

from myostride.analysis.gait.level_walk import LevelWalk, Row, WalkRows, level_walk
from myostride.messages.base import Message
from myostride_console.link import GraphLink

_WINDOW_S = 9.0
_DRAWN = 5


class LiveStrides:
    """One thread calls `add`, and another `measure`."""

    def __init__(self, link: GraphLink) -> None:
        self._link = link
        self.walk: LevelWalk | None = None
        """The steady strides of the last few seconds, or those before the wearer stopped."""
        self.is_current = False
        self._run = 0
        self._rows: deque[Row] = deque()
        self._row_of = WalkRows()

    def add(self, message: Message) -> None:
        if self._run != self._link.run:
            self._run, self._rows, self._row_of = self._link.run, deque(), WalkRows()
            self.walk = None
        if row := self._row_of(message):
            self._rows.append(row)
            while row[0] - self._rows[0][0] > _WINDOW_S:
                self._rows.popleft()

    def measure(self) -> None:
        link, run, walk = self._link, self._run, None
        if link.is_walking and (rig := link.rig) and rig.leg:
            walk = level_walk(np.array(self._rows.copy()), rig.leg.rate_hz, rig.wearer, _DRAWN)
        self.is_current = walk is not None
        if walk and run == self._run:
            self.walk = walk
