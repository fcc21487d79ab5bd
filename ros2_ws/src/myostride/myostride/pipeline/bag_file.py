"""A bag with the graph's topics."""

import itertools
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from myostride.messages import definitions
from myostride.messages.base import Message
from myostride.pipeline.revisions import VERSIONS, Versions
from myostride.pipeline.setup import Setup
from myostride.pipeline.setup_files import setup_to_files
from myostride.pipeline.topics import TOPICS, Topic
from myostride.recordings.bags.bag_writer import BagWriter
from myostride.recordings.bags.mcap_files import BagTopic


class RosType(NamedTuple):
    """A type of message, as a bag describes it."""

    name: str
    definition: str
    hash: str
    history: int = 0
    """How many messages its topic keeps for a reader that joins late."""

    @classmethod
    def of(cls, kind: type[Message]) -> "RosType":
        name = definitions.type_name(kind)
        return cls(name, definitions.definition(name), definitions.type_hash(kind))


class BagFile(BagWriter):
    """A new bag with every topic of the graph, and the setup and versions attached.

    `other_topics` maps further relative topic names to their ROS types.
    """

    def __init__(
        self,
        folder: Path,
        setup: Setup | None = None,
        attachments: Mapping[str, bytes] | None = None,
        namespace: str = "",
        other_topics: Mapping[str, RosType] | None = None,
    ) -> None:
        types = {
            name: RosType.of(topic.type)._replace(history=topic.history)
            for name, topic in TOPICS.items()
        }
        types.update(other_topics or {})
        prefix = f"/{namespace.strip('/')}/".replace("//", "/")
        self.full_names = {name: prefix + name for name in types}
        self._codecs = {topic: definitions.codec(topic.type) for topic in TOPICS.values()}
        files = {}
        if setup:
            files = setup_to_files(setup)
            files[VERSIONS] = Versions.installed().model_dump_json().encode()
        super().__init__(
            folder,
            [BagTopic(prefix + name, kind.name, kind.definition) for name, kind in types.items()],
            {**files, **(attachments or {})},
            {kind.name: kind.hash for kind in types.values()},
            {prefix + name: kind.history for name, kind in types.items()},
        )

    def add(self, topic: Topic, message: Message, log_ns: int | None = None) -> None:
        """Write `message`, logged at `log_ns` or else at its stamp. Its seq is kept as it is."""
        data = self._codecs[topic].encode(message)
        self.write(self.full_names[topic.name], data, log_ns or message.stamp_ns)


def new_bag_name(parent: Path, name: str) -> Path:
    """A place in `parent` that nothing has yet, named after `name` and the time."""
    stem = re.sub(r"[^\w-]+", "_", name) + time.strftime("_%Y%m%d_%H%M%S")
    places = (parent / (f"{stem}_{n}" if n > 1 else stem) for n in itertools.count(1))
    return next(place for place in places if not place.exists())
