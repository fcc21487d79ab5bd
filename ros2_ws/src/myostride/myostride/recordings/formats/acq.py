"""Biopac AcqKnowledge files (.acq)."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from myostride.errors import InputError, require
from myostride.input_limits import MAX_FILE_BYTES, check_shape
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Recording
from myostride.recordings.unpacked import inflated_bytes

_VERSION_3_9 = 45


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
    ticks = _certain_ticks(data)
    channels = tuple(
        guess_channel(
            c.name,
            np.asarray(c.data[: None if ticks is None else ticks // c.frequency_divider], float),
            c.samples_per_second,
            c.units,
        )
        for c in data.channels
    )
    markers = data.event_markers or ()
    notes = [f"{len(markers)} event markers are left out."] if markers else []
    if sum(marker.type_code == "apnd" for marker in markers) > 1:
        notes.append("The file joins several segments; the pauses between them are not shown.")
    if ticks is not None:
        lost_s = (max(map(_ticks, data.channels)) - ticks) / data.samples_per_second
        notes.append(
            f"The last {lost_s:.2g} s are left out, as the order of their samples is not known; "
            "to keep them, save the file from AcqKnowledge 3.9 or later."
        )
    return Recording(path, "Biopac AcqKnowledge", channels, notes=tuple(notes))


def _ticks(channel: Any) -> int:
    """The channel's length in periods of the file's own rate."""
    return int(channel.point_count * channel.frequency_divider)


def _certain_ticks(data: Any) -> int | None:
    """How far the samples can be trusted, if not to the end.

    Channels of several rates are interleaved in rounds. Where an old file's slow channel lacks its
    sample of the last round, bioread gives the others bytes that are not theirs.
    """
    if data.is_compressed or data.graph_header.file_revision >= _VERSION_3_9 or not data.channels:
        return None
    each = math.lcm(*(c.frequency_divider for c in data.channels))
    whole = (max(map(_ticks, data.channels)) - 1) // each * each
    return (
        whole
        if any(c.frequency_divider > 1 and _ticks(c) == whole for c in data.channels)
        else None
    )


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
