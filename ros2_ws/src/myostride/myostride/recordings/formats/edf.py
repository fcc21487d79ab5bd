"""EDF, EDF+ and their 24-bit forms, BDF and BDF+."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import require
from myostride.input_limits import check_shape
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.meaning.timing import Grid, check_gaps, grid_of_index
from myostride.recordings.model import Channel, Interval, Recording
from myostride.text import decoded, first_bytes

_HEADER_BYTES = 256
"""Of the file, and of each signal."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read the signals in their physical units. Annotations that last a while become labels."""
    edfio = require("edfio", "formats")
    wide = first_bytes(path).startswith(b"\xff")
    check_shape(path, 0, path.stat().st_size // (3 if wide else 2))
    with warnings.catch_warnings(record=True, action="always") as caught:
        file = (edfio.read_bdf if wide else edfio.read_edf)(path, header_encoding="latin-1")
        check_shape(path, len(file.signals))
        starts_s = (
            None if file.is_continuous else _record_starts(path, file.num_data_records, 2 + wide)
        )
        channels = [_channel(path, signal, starts_s, len(file.signals)) for signal in file.signals]
        annotations = file.annotations
    notes = list(dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught))
    labels = tuple(
        Interval(a.onset, a.onset + a.duration, a.text) for a in annotations if a.duration
    )
    if any(channel.stored for channel in channels):
        notes.append("The recording has pauses, whose samples are missing.")
    if len(annotations) > len(labels):
        notes.append(
            f"{len(annotations) - len(labels)} annotations have no duration, so are no labels."
        )
    return Recording(path, "BDF" if wide else "EDF", tuple(channels), labels, tuple(notes))


def _channel(path: Path, signal: Any, starts_s: NDArray[Any] | None, signals: int) -> Channel:
    # The standard allows only ASCII, so writers put µ in either encoding.
    name, unit = (decoded(t.encode("latin-1")) for t in (signal.label, signal.physical_dimension))
    grid = Grid(signal.sampling_frequency)
    if starts_s is not None:
        each = signal.samples_per_data_record
        pauses = np.maximum(np.rint(np.diff(starts_s) * grid.rate_hz) - each, 0)
        before = np.concatenate(([0], np.cumsum(pauses)))
        index = np.arange(len(starts_s) * each) + np.repeat(before, each)
        check_gaps(index / grid.rate_hz, index[-1] + 1, str(path), signals)
        grid = grid_of_index(index.astype(np.int64), grid.rate_hz)
    channel = grid.channel(name, signal.data, unit)
    if channel.info.kind == "other" and "emg" in signal.transducer_type.casefold():
        return replace(channel, info=replace(channel.info, kind="emg"))
    return channel


def _record_starts(path: Path, records: int, sample_bytes: int) -> NDArray[np.float64]:
    """When each data record begins, which edfio does not tell. Its first annotation does."""
    with path.open("rb") as file:
        count = int(file.read(_HEADER_BYTES)[-4:])
        header = file.read(_HEADER_BYTES * count)
        sizes = [sample_bytes * int(header[216 * count + 8 * i :][:8]) for i in range(count)]
        signal = header.index(b"DF Annotations") // 16
        starts = []
        for record in range(records):
            file.seek(_HEADER_BYTES * (count + 1) + record * sum(sizes) + sum(sizes[:signal]))
            starts.append(float(file.read(sizes[signal]).partition(b"\x14")[0]))
    return np.array(starts)
