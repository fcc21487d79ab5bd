"""The messages of a ROS 1 bag."""

import bz2
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import lz4.frame

from myostride.errors import InputError
from myostride.recordings.bags.mcap_files import MAX_RECORD_BYTES, BagTopic, Record

ROS1_MAGIC = b"#ROSBAG V"
_DAMAGE = (
    RuntimeError,
    AssertionError,
    LookupError,
    ValueError,
    MemoryError,
    OSError,
    struct.error,
)
"""What rosbags lets through. It asks for memory, and seeks, as far as a damaged number says."""


def ros1_messages(path: Path, notes: list[str]) -> Iterator[Record]:
    """Every message as far as any damage, which is added to `notes`."""
    from rosbags.rosbag1 import Reader, ReaderError
    from rosbags.rosbag1.reader import decompressors

    reader, count = Reader(path), 0
    try:
        reader.open()
    except (ReaderError, *_DAMAGE) as error:
        raise InputError(
            f"{path}: this ROS 1 bag cannot be opened ({str(error)[:100] or 'a length is wrong'}); "
            "if it was cut short, mend it with rosbag reindex"
        ) from None
    try:
        # rosbags would unpack a chunk whatever its size.
        limited = {decompressors[name]: partial(_unpack, path, name) for name in ("bz2", "lz4")}
        for at, chunk in reader.chunks.items():
            unpack = limited.get(chunk.decompressor, chunk.decompressor)
            reader.chunks[at] = chunk._replace(decompressor=unpack)
        topics = {
            link.id: BagTopic(link.topic, link.msgtype, link.msgdef.data, "ros1msg", "ros1")
            for link in reader.connections
        }
        for link, log_ns, data in reader.messages():
            count += 1
            yield topics[link.id], log_ns, log_ns, data
    except (ReaderError, *_DAMAGE):
        notes.append(f"{path.name} is damaged after message {count}.")
    finally:
        reader.close()


def _unpack(path: Path, compression: str, data: bytes) -> bytes:
    unpacker = bz2.BZ2Decompressor() if compression == "bz2" else lz4.frame.LZ4FrameDecompressor()
    plain: bytes = unpacker.decompress(data, MAX_RECORD_BYTES + 1)
    if len(plain) > MAX_RECORD_BYTES:
        raise InputError(f"{path}: a chunk is over the limit of {MAX_RECORD_BYTES} bytes")
    return plain
