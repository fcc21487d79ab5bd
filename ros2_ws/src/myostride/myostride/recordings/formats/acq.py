"""Biopac AcqKnowledge files (.acq)."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from myostride.errors import InputError, require
from myostride.input_limits import MAX_FILE_BYTES, check_shape
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Recording
from myostride.recordings.unpacked import inflated_bytes


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read each channel at its own rate. Event markers are left out."""
    bioread = require("bioread", "biopac")
    with _quietly(), path.open("rb") as file:
        head = bioread.read_headers(file)
        if head is None:
            raise InputError(f"{path}: not an AcqKnowledge file, or its header is damaged")
        counts = [max(channel.point_count, 0) for channel in head.channels]
        check_shape(path, len(counts), sum(counts))
        room = MAX_FILE_BYTES
        for part in head.channel_compression_headers or ():
            file.seek(part.compressed_data_offset)
            room -= inflated_bytes(path, file, part.compressed_data_len, room)
        stored = sum(channel.data_length for channel in head.channels)
        if not head.graph_header.compressed and stored > path.stat().st_size:
            raise InputError(f"{path}: cut short; its header describes {stored} bytes of samples")
        file.seek(0)
        data = bioread.read_file(file)
    channels = tuple(
        guess_channel(c.name, np.asarray(c.data, np.float64), c.samples_per_second, c.units)
        for c in data.channels
    )
    markers = data.event_markers or ()
    notes = [f"{len(markers)} event markers are left out."] if markers else []
    if sum(marker.type_code == "apnd" for marker in markers) > 1:
        notes.append("The file joins several segments; the pauses between them are not shown.")
    return Recording(path, "Biopac AcqKnowledge", channels, notes=tuple(notes))


@contextmanager
def _quietly() -> Iterator[None]:
    """bioread prints what it then raises."""
    logger = logging.getLogger("bioread")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
