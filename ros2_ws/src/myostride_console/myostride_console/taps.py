"""Reading the graph's topics in batches, at a pace of our own."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rclpy.callback_groups import CallbackGroup
from rclpy.qos import QoSProfile, ReliabilityPolicy


class Arrival(NamedTuple):
    """A message, and when it was sent."""

    sent_ns: int
    message: Any


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


def best_effort(depth: int) -> Any:
    """The publisher neither waits for such a reader, nor sends it anything twice."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Mailbox:
    """A subscription that is emptied on request.

    An executor would wake Python for each of the graph's 600 messages a second. Here they wait in
    the middleware, which also drops the oldest when more than the QoS's depth have come.
    """

    def __init__(
        self, node: Any, kind: Any, name: str, qos: Any, decode: Callable[[bytes], Any] | None
    ) -> None:
        self._decode, self._depth = decode, qos.depth
        self._reader = node.create_subscription(
            kind, name, lambda _: None, qos, callback_group=_NeverExecuted(), raw=bool(decode)
        )

    def take(self) -> Iterator[Arrival]:
        """What has come since the last call, less what cannot be decoded."""
        reader = self._reader
        for _ in range(self._depth):
            with reader.handle:
                taken = reader.handle.take_message(reader.msg_type, reader.raw)
            if taken is None:
                return
            data, info = taken
            try:
                message = self._decode(data) if self._decode else data
            except ValueError:
                continue
            yield Arrival(info["source_timestamp"], message)
