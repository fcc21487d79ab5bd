"""A bag's messages from any moment on, without holding the bag in memory."""

from collections.abc import Iterator
from pathlib import Path

from myostride.errors import InputError
from myostride.messages import definitions
from myostride.messages.base import NS_PER_S
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride_ros.ledger import DIAGNOSTICS

_TYPES = {
    **{name: definitions.type_name(topic.type) for name, topic in t.TOPICS.items()},
    DIAGNOSTICS: "diagnostic_msgs/msg/DiagnosticArray",
}


class Tape:
    """The topics of the graph, by their relative names. Times are seconds from the first."""

    def __init__(self, path: Path) -> None:
        self.bag = GraphBag(path)
        self._names = {
            stored.name: name
            for stored in self.bag.file.topics.values()
            for name, kind in _TYPES.items()
            if stored.type == kind and stored.name.endswith(f"/{name}")
        }
        first = next(self.bag.file.messages(self._names), None)
        if first is None:
            raise InputError(f"{path}: holds no message of the graph")
        self._first_ns = first[1]
        end_ns = self.bag.file.last_log_ns()
        self.duration_s = max(end_ns - self._first_ns, 0) / NS_PER_S

    def records(self, start_s: float = 0.0) -> Iterator[tuple[float, str, bytes]]:
        """Time, topic and bytes of each message from `start_s` on."""
        start_ns = self._first_ns + round(start_s * NS_PER_S) if start_s > 0 else 0
        for stored, log_ns, _, data in self.bag.file.messages(self._names, start_ns):
            yield (log_ns - self._first_ns) / NS_PER_S, self._names[stored.name], data
