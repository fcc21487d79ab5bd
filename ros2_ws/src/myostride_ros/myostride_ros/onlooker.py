"""The gates of a run, for a program that is not one of its nodes, such as the console."""

import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import NamedTuple

from myostride.pipeline.topics import Topic
from myostride_ros.admission import Gate, gate_for
from myostride_ros.claims import graph_key
from myostride_ros.ledger import Ledger
from myostride_ros.leftovers import is_held
from myostride_ros.run_folder import Plan, RunFolder, running_folder

_LOOK_EVERY_S = 0.25


class _SeenRun(NamedTuple):
    folder: RunFolder
    plan: Plan
    ledger: Ledger


class Onlooker:
    """Follows whichever run this user has in a namespace of this computer.

    While there is none, everything is admitted: it may come from a bag that is being watched, from
    nodes that run alone, or from another computer.
    """

    def __init__(self, namespace: str) -> None:
        self._key = graph_key(namespace)
        self._run: _SeenRun | None = None
        self._looked_at = -inf

    def sieve(self, topic: Topic | None) -> Callable[[bytes, int], bool]:
        """For one subscription: whether to take these bytes, which were sent at this time."""
        known: _SeenRun | None = None
        gate: Gate | None = None

        def admits(data: bytes, sent_ns: int) -> bool:
            nonlocal known, gate
            if (run := self._present()) is not known:
                known, gate = run, run and gate_for(topic, run.plan, run.ledger)
            if run is None or gate is None or gate.admit(data, sent_ns) is not None:
                return True
            if is_held(run.folder.path):
                return False
            self._run, self._looked_at = None, -inf
            return admits(data, sent_ns)

        return admits

    def _present(self) -> _SeenRun | None:
        if self._run is None and time.monotonic() - self._looked_at > _LOOK_EVERY_S:
            self._looked_at = time.monotonic()
            # The run may be only half set up, or ending, or of another version.
            with suppress(OSError, ValueError):
                if folder := running_folder(self._key):
                    plan = folder.plan()
                    self._run = _SeenRun(folder, plan, Ledger(plan.ledger))
        return self._run
