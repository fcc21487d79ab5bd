"""Counting and naming what a node has ignored."""

import time
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from myostride_ros.admission import Gate
from myostride_ros.claims import absolute

_LATELY_S = 3.0
_DISCOVERY_S = 1.0
"""A publisher's messages may come this long before its node's name does."""
_UNKNOWN = "_NODE_NAME_UNKNOWN_"


class Strangers:
    """Looks at the gates now and then, so that they themselves need only count."""

    def __init__(self, node: Any, members: Collection[str]) -> None:
        self.gates: list[Gate] = []
        self._node = node
        self._members = Counter(absolute(node.get_namespace(), name) for name in members)
        self._counted: Counter[str] = Counter()
        self._heard_at: dict[str, float] = {}
        self._unnamed_since: dict[str, float] = {}

    def counts(self) -> Counter[str]:
        """How many messages were ignored on each topic."""
        counts: Counter[str] = Counter()
        for gate in self.gates:
            counts |= {gate.name: gate.foreign}
        return counts

    def lately(self) -> list[str]:
        """The topics on which that is still going on."""
        now = time.monotonic()
        return [name for name, at in self._heard_at.items() if now - at < _LATELY_S]

    def news(self) -> Iterator[tuple[str, str]]:
        """Each topic on which it has begun, and the other publishers there."""
        now, counts, lately = time.monotonic(), self.counts(), self.lately()
        for name in counts - self._counted:
            self._heard_at[name] = now
            if name not in lately:
                self._unnamed_since.setdefault(name, now)
        self._counted = counts
        for name, since in list(self._unnamed_since.items()):
            others = self._others(name)
            if others or now - since > _DISCOVERY_S:
                del self._unnamed_since[name]
                yield name, ", ".join(others) or "a publisher that has left, or has no name"

    def _others(self, topic: str) -> list[str]:
        found = self._node.get_publishers_info_by_topic(topic)
        names = Counter(
            absolute(info.node_namespace, info.node_name)
            for info in found
            if info.node_name != _UNKNOWN
        )
        return sorted(names - self._members)
