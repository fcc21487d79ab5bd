"""The binary format of the Open Ephys GUI: interleaved 16-bit samples, described in JSON."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import MAX_GAP_SAMPLES, check_shape
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.model import Channel, Recording
from myostride.recordings.spool import Spool, release
from myostride.text import read_text

STRUCTURE, SAMPLES = "structure.oebin", "continuous.dat"

_VALUES_AT_ONCE = 1_000_000
_DEEPEST = 3
"""A session's folder holds record nodes, those experiments, and those recordings."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read every stream of the recording in or below `path`, or the one that `path` is part of."""
    structure = _structure(path)
    try:
        described = json.loads(read_text(structure))["continuous"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{structure}: not the JSON that Open Ephys writes") from None
    streams, absent = [], []
    for stream in described:
        name = Path(stream["folder_name"]).name
        file = structure.parent / "continuous" / name / SAMPLES
        if not file.is_file():
            absent.append(name)
        elif path.name != SAMPLES or file.samefile(path):
            streams.append((stream, file))
    if not streams:
        raise InputError(f"{structure}: none of its streams has a {SAMPLES} beside it")
    check_shape(path, sum(len(stream["channels"]) for stream, _ in streams))
    notes = [f"Streams that have no data here: {listed(absent)}."] if absent else []
    channels = []
    for stream, file in streams:
        prefix = f"{file.parent.name} " if len(streams) > 1 else ""
        channels += _channels(stream, file, prefix, notes)
    origin = min((channel.start_s for channel in channels), default=0.0)
    shifted = tuple(replace(channel, start_s=channel.start_s - origin) for channel in channels)
    return Recording(path, "Open Ephys binary", shifted, notes=tuple(notes), origin_s=origin)


def _structure(path: Path) -> Path:
    if not path.is_dir():
        return path if path.name == STRUCTURE else path.resolve().parents[2] / STRUCTURE
    for depth in range(_DEEPEST + 1):
        found = sorted(path.glob("*/" * depth + STRUCTURE))
        if len(found) == 1:
            return found[0]
        if found:
            names = [str(file.parent.relative_to(path)) for file in found]
            raise InputError(f"{path}: holds several recordings; choose one of {listed(names)}")
    raise InputError(
        f"{path}: this folder is neither a bag nor an Open Ephys recording; name one that is in it"
    )


def _sample_numbers(file: Path, count: int) -> NDArray[Any] | None:
    """Until version 0.6 they were in timestamps.npy. A crash leaves either file unfinished."""
    for name in ("sample_numbers.npy", "timestamps.npy"):
        try:
            numbers: NDArray[Any] = np.load(file.with_name(name), mmap_mode="r").reshape(-1)
        except (OSError, ValueError, EOFError):
            continue
        if numbers.dtype.kind == "i" and len(numbers) >= count > 0:
            return numbers
    return None


def _channels(stream: Any, file: Path, prefix: str, notes: list[str]) -> list[Channel]:
    described, rate_hz = stream["channels"], float(stream["sample_rate"])
    width = len(described)
    count = file.stat().st_size // (2 * width)
    scales = np.array([channel["bit_volts"] for channel in described], np.float64)
    numbers = _sample_numbers(file, count)
    at_once = max(_VALUES_AT_ONCE // width, 1)
    with Spool(file) as spool, file.open("rb") as data:
        for first in range(0, count, at_once):
            rows = min(at_once, count - first)
            block = np.fromfile(data, "<i2", rows * width).reshape(rows, width) * scales
            skips = np.zeros(rows, np.int64)
            if numbers is not None:
                skips = (
                    np.diff(numbers[first : first + rows], prepend=numbers[max(first - 1, 0)]) - 1
                )
                release(numbers)
            cuts = np.flatnonzero((skips > 0) & (skips <= MAX_GAP_SAMPLES))
            for lost, part in zip([0, *skips[cuts]], np.split(block, cuts), strict=True):
                spool.skip(int(lost))
                spool.add(part)
        columns = spool.columns(width)
    if spool.rows > count:
        notes.append(f"{file.parent.name}: {spool.rows - count} samples are missing.")
    start_s = 0.0 if numbers is None else int(numbers[0]) / rate_hz
    channels = []
    for about, values in zip(described, columns, strict=True):
        name, unit = about["channel_name"], about.get("units", "")
        # A headstage's electrodes are numbered, and say nothing of muscles.
        electrode = unit == "uV" and name.upper().startswith(("CH", "AP", "LFP"))
        channel = guess_channel(
            name, values, rate_hz, unit, start_s, "nerve" if electrode else None
        )
        channels.append(
            replace(channel, info=replace(channel.info, name=prefix + name), stored=count)
        )
    return channels
