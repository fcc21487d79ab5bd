"""What the nodes of a run have sent, in memory that they share.

rclpy does not say who sent a message, and a played bag has the same topics, types and numbers as a
run. So each node notes a checksum of what it is about to send, and its readers look that up.
Nothing is added to the message.
"""

import mmap
import os
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zlib import crc32

from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride_ros.leftovers import held, sweep

DIAGNOSTICS = "diagnostics"

_ENTRY = struct.Struct("<QI")
"""A message's number and checksum."""
_KEPT = 8191
"""Entries of each page: twice what a publisher's and a reader's queue hold together."""
_STAMP = struct.Struct("<q")
_CLOCKS = (t.LEG_STATE, t.EMG)
_PAGES = [
    (spec.name, name)
    for spec in graph.NODES
    for name in (*(topic.name for topic in spec.outputs), t.EVENTS.name, DIAGNOSTICS)
]
_FIRST_PAGE = len(_CLOCKS) * _STAMP.size
_PAGE_SIZE = _KEPT * _ENTRY.size
_SIZE = _FIRST_PAGE + len(_PAGES) * _PAGE_SIZE
_PREFIX = "myostride-ledger-"
_IN_MEMORY = Path("/dev/shm")
"""A page of a file on disk can stall its writer while the system saves it."""


@contextmanager
def new_ledger() -> Iterator[Path]:
    """The file of an empty ledger."""
    folder = _IN_MEMORY if _IN_MEMORY.is_dir() else Path(tempfile.gettempdir())
    sweep(folder, _PREFIX)
    descriptor, name = tempfile.mkstemp(prefix=_PREFIX, dir=folder)
    os.close(descriptor)
    with held(Path(name)) as path:
        path.write_bytes(bytes(_SIZE))
        yield path


class LedgerPage:
    """The latest messages that one node sent on one topic."""

    def __init__(self, memory: mmap.mmap, start: int) -> None:
        self._memory, self._start = memory, start

    def note(self, seq: int, data: bytes) -> None:
        _ENTRY.pack_into(self._memory, self._place(seq), seq, _checksum(data))

    def holds(self, seq: int, data: bytes) -> bool:
        return seq > 0 and _ENTRY.unpack_from(self._memory, self._place(seq)) == (
            seq,
            _checksum(data),
        )

    def has_number(self, seq: int) -> bool:
        return bool(_ENTRY.unpack_from(self._memory, self._place(seq))[0] == seq)

    def _place(self, seq: int) -> int:
        return self._start + seq % _KEPT * _ENTRY.size


class Ledger:
    """A page for each node and topic, and how far the run's own time has come."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 0)
        if len(self._memory) != _SIZE:
            raise ValueError(f"{path}: is the ledger of another version")

    def page(self, node: str, topic: str) -> LedgerPage:
        return LedgerPage(self._memory, _FIRST_PAGE + _PAGES.index((node, topic)) * _PAGE_SIZE)

    def note_time(self, topic: t.Topic, stamp_ns: int) -> None:
        """A simulation or a recording need not keep to the computer's clock."""
        if topic in _CLOCKS:
            _STAMP.pack_into(self._memory, _CLOCKS.index(topic) * _STAMP.size, stamp_ns)

    def times_ns(self) -> list[int]:
        """The stamps of the newest reading of the leg and the newest block of EMG."""
        return [stamp for (stamp,) in _STAMP.iter_unpack(self._memory[:_FIRST_PAGE]) if stamp]


def _checksum(data: bytes) -> int:
    # DDS may pad the last word, and say so in the first.
    return crc32(data[4 : (len(data) - 1) & ~3])
