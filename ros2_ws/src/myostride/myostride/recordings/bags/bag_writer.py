"""Writes a standard rosbag2 folder (MCAP) that is whole at every moment."""

import functools
import io
import os
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import yaml
from mcap.writer import Writer

from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.recordings.bags.mcap_files import MAGIC, BagTopic
from myostride.storage import write_atomically

FORMAT_VERSION = 1
FORMAT_KEY = "myostride_format_version"

_KEEP_LAST = _RELIABLE = _TRANSIENT_LOCAL = _AUTOMATIC = 1
_VOLATILE = 2
_DEPTH = 2000
_FOR_EVER = {"sec": 9_223_372_036, "nsec": 854_775_807}
_CHUNK_NS = NS_PER_S // 2
_ENDING = struct.pack("<BQI", 15, 4, 0) + struct.pack("<BQQQI", 2, 20, 0, 0, 0) + MAGIC
"""End-of-data and footer records of an MCAP file that has no index."""


class _SealedFile(io.BytesIO):
    """Collects writes, and puts them on disk followed by an ending that the next ones replace."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        binary = getattr(os, "O_BINARY", 0)  # or Windows writes each line feed as two bytes
        self.descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | binary, 0o666)
        self._length = 0

    def tell(self) -> int:
        return self._length + super().tell()

    def commit(self, ending: bytes) -> None:
        data = self.getvalue()
        rest, at = memoryview(data + ending), self._length
        try:
            while rest:
                written = self._write_at(rest, at)
                rest, at = rest[written:], at + written
        except OSError:
            # The disk is full. The old ending's space is still ours, so put it back.
            os.ftruncate(self.descriptor, self._length + len(_ENDING))
            self._write_at(_ENDING, self._length)
            raise
        self._length += len(data)
        self.seek(0)
        self.truncate()

    def _write_at(self, data: bytes | memoryview, at: int) -> int:
        if hasattr(os, "pwrite"):
            return os.pwrite(self.descriptor, data, at)
        os.lseek(self.descriptor, at, os.SEEK_SET)
        return os.write(self.descriptor, data)


@functools.cache
def _qos_text(history: int) -> str:
    """A reliable publisher's QoS as version 8 of rosbag2's metadata has it, with rmw's numbers."""
    profile = {
        "history": _KEEP_LAST,
        "depth": history or _DEPTH,
        "reliability": _RELIABLE,
        "durability": _TRANSIENT_LOCAL if history else _VOLATILE,
        "deadline": dict(_FOR_EVER),
        "lifespan": dict(_FOR_EVER),
        "liveliness": _AUTOMATIC,
        "liveliness_lease_duration": dict(_FOR_EVER),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)


def check_free(folder: Path) -> None:
    """Refuse a place for a new bag that already holds something."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists; a bag is never overwritten")


class BagWriter:
    """A new bag. Every half second of messages becomes a chunk, and the file is closed off.

    So a killed writer leaves a file that any MCAP reader opens, lacking only its index. Methods
    raise OSError when the disk is full; what was written until then stays whole. `histories` says
    how many messages a topic keeps for a reader that joins late.
    """

    def __init__(
        self,
        folder: Path,
        topics: Sequence[BagTopic],
        attachments: Mapping[str, bytes] | None = None,
        type_hashes: Mapping[str, str] | None = None,
        histories: Mapping[str, int] | None = None,
    ) -> None:
        check_free(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.counts = {topic.name: 0 for topic in topics}
        self._topics = topics
        self._hashes = type_hashes or {}
        self._qos = {x.name: _qos_text((histories or {}).get(x.name, 0)) for x in topics}
        self._name = f"{folder.resolve().name}_0.mcap"
        self._file = _SealedFile(folder / self._name)
        self._closed = False
        self._first_ns = self._last_ns = self._chunk_ns = 0
        self._writer = Writer(self._file)
        self._writer.start("ros2", "myostride")
        self._writer.add_metadata("myostride", {FORMAT_KEY: str(FORMAT_VERSION)})
        for name, data in (attachments or {}).items():
            self._writer.add_attachment(0, 0, name, "application/octet-stream", data)
        schemas: dict[str, int] = {}
        self._channels = {}
        for topic in topics:
            if topic.type not in schemas:
                schemas[topic.type] = self._writer.register_schema(
                    topic.type, topic.definition_format, topic.definition.encode()
                )
            metadata = {"offered_qos_profiles": self._qos[topic.name]}
            self._channels[topic.name] = self._writer.register_channel(
                topic.name, topic.encoding, schemas[topic.type], metadata
            )
        self.checkpoint()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, topic: str, data: bytes, log_ns: int, publish_ns: int | None = None) -> None:
        """Add one serialised message."""
        if abs(log_ns - self._chunk_ns) >= _CHUNK_NS:
            self._chunk_ns = log_ns
            self.flush()
        self._first_ns = min(self._first_ns or log_ns, log_ns)
        self._last_ns = max(self._last_ns, log_ns)
        self.counts[topic] += 1
        self._writer.add_message(self._channels[topic], log_ns, data, publish_ns or log_ns)

    def flush(self) -> None:
        """Hand all messages so far to the operating system, safe from a killed process."""
        self._writer.flush()  # type: ignore[no-untyped-call]
        self._file.commit(_ENDING)

    def sync(self) -> None:
        """Flush, and wait until the disk has it, safe from a power cut."""
        self.flush()
        getattr(os, "fdatasync", os.fsync)(self._file.descriptor)

    def checkpoint(self) -> None:
        """Sync, and bring metadata.yaml up to date."""
        self.sync()
        self._write_metadata()

    def close(self) -> None:
        """Write the index and the final metadata."""
        if self._closed:
            return
        self._closed = True
        try:
            self.flush()
            self._writer.finish()  # type: ignore[no-untyped-call]
            self._file.commit(b"")
            os.fsync(self._file.descriptor)
            self._write_metadata()
        finally:
            os.close(self._file.descriptor)

    def _write_metadata(self) -> None:
        def span() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._first_ns},
                "duration": {"nanoseconds": self._last_ns - self._first_ns},
                "message_count": sum(self.counts.values()),
            }

        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": topic.name,
                        "type": topic.type,
                        "serialization_format": topic.encoding,
                        "offered_qos_profiles": self._qos[topic.name],
                        "type_description_hash": self._hashes.get(topic.type, ""),
                    },
                    "message_count": self.counts[topic.name],
                }
                for topic in self._topics
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._name],
            "files": [{"path": self._name, **span()}],
            "custom_data": {FORMAT_KEY: str(FORMAT_VERSION)},
            "ros_distro": "jazzy",
        }
        text = yaml.safe_dump({"rosbag2_bagfile_information": information}, sort_keys=False)
        write_atomically(self.folder / "metadata.yaml", text)
