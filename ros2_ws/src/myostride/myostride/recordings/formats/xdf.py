"""XDF, in which Lab Streaming Layer records its streams."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError, require
from myostride.input_limits import check_shape
from myostride.recordings.meaning.guess import guess_channel, words_of
from myostride.recordings.meaning.mapping import ChannelMap, listed, matches
from myostride.recordings.meaning.timing import (
    Grid,
    check_gaps,
    fit_grid,
    grid_of_index,
    roundest,
    runs_of,
)
from myostride.recordings.model import Channel, Interval, Recording

_PAUSE_S, _PAUSE_SAMPLES = 1.0, 500
"""A longer wait than both is no jitter. These are pyxdf's limits."""


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read the streams of numbers on the recorder's clock."""
    notes: list[str] = []
    with _errors_into(notes):
        streams, _ = require("pyxdf", "formats").load_xdf(str(path), dejitter_timestamps=False)
    filled = [stream for stream in streams if len(stream["time_stamps"])]
    numeric = [s for s in filled if _text(s["info"], "channel_format") != "string"]
    grids = [_grid(path, stream, notes) for stream in numeric]
    origin = min((grid.start_s for grid in grids), default=0.0)
    channels: list[Channel] = []
    for stream, grid in zip(numeric, grids, strict=True):
        if grid.rate_hz > 0:
            check_shape(path, len(channels) + stream["time_series"].shape[1])
            channels += _channels(
                stream, replace(grid, start_s=grid.start_s - origin), len(numeric) > 1
            )
    recording = Recording(path, "XDF", tuple(channels), origin_s=float(origin))
    labels: tuple[Interval, ...] | None = None
    left_out = []
    for stream in streams:
        name = _text(stream["info"], "name")
        chosen = (
            matches(name, mapping.labels)
            if mapping.labels
            else re.search(r"\blabel", words_of(name))
        )
        if chosen and labels is None:
            texts = [str(row[0]) for row in stream["time_series"]]
            labels = runs_of(texts, stream["time_stamps"] - origin, recording.duration_s)
        elif not any(stream is other for other in numeric):
            left_out.append(name)
    if mapping.labels and labels is None:
        raise InputError(f"{path}: no stream is named {mapping.labels!r}")
    if left_out:
        notes.append(f"Streams that are empty or hold text: {listed(left_out)}.")
    return replace(recording, labels=labels or (), notes=tuple(notes))


@contextmanager
def _errors_into(notes: list[str]) -> Iterator[None]:
    """pyxdf logs the damage that it skips; make that a note and keep the rest quiet."""

    def take(record: logging.LogRecord) -> bool:
        note = "The file is damaged or cut short; what could be read is used."
        if record.levelno >= logging.ERROR and note not in notes:
            notes.append(note)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(take)
    try:
        yield
    finally:
        logger.removeFilter(take)


def _first(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, key: str) -> str:
    value = _first(node, key)
    return value.strip() if isinstance(value, str) else ""


def _grid(path: Path, stream: Any, notes: list[str]) -> Grid:
    info, times = stream["info"], stream["time_stamps"]
    name, rate_hz = _text(info, "name"), float(_text(info, "nominal_srate") or 0)
    if rate_hz <= 0:
        grid = fit_grid(np.maximum.accumulate(times), f"{path}: {name}")
        if grid.note or not grid.rate_hz > 0:
            notes.append(f"{name}: {grid.note or 'too few samples to give a rate'}.")
        return grid
    index = _places(times, rate_hz, f"{path}: {name}", stream["time_series"].shape[1])
    elapsed = times - times[0]
    period_s, start_s = np.polyfit(index, elapsed, 1) if len(times) > 2 else (1 / rate_hz, 0.0)
    jitter_s = np.std(elapsed - index * period_s - start_s)
    # No device keeps its nominal rate exactly, and labels and other streams would drift from it.
    if period_s > 0 and abs(period_s - 1 / rate_hz) * index[-1] > max(1 / rate_hz, 4 * jitter_s):
        measured_hz = roundest(1 / period_s, 0.1 / index[-1])
        notes.append(
            f"{name} states {rate_hz:g} Hz; its stamps show {measured_hz:.7g}, which is used."
        )
        rate_hz = measured_hz
    grid = grid_of_index(index, rate_hz, times[0] + float(np.mean(elapsed - index / rate_hz)))
    if grid.note:
        notes.append(f"{name}: {grid.note}.")
    return grid


def _places(times: NDArray[Any], rate_hz: float, source: str, channels: int) -> NDArray[np.int64]:
    """The place of each sample. Where stamps are too rough to show a loss, only pauses count."""
    times = np.maximum.accumulate(times)
    grid = fit_grid(times, source, channels)
    if grid.sources is not None and not grid.resampled and abs(grid.rate_hz / rate_hz - 1) < 0.1:
        return np.flatnonzero(grid.sources >= 0)
    gaps = np.diff(times)
    pauses = gaps > max(_PAUSE_S, _PAUSE_SAMPLES / rate_hz)
    period_s = gaps[~pauses].mean() if gaps[~pauses].any() else 1 / rate_hz
    index = np.concatenate(([0], np.cumsum(np.where(pauses, np.rint(gaps / period_s), 1))))
    check_gaps(times, index[-1] + 1, source, channels)
    return index.astype(np.int64)


def _channels(stream: Any, grid: Grid, several: bool) -> Iterator[Channel]:
    info = stream["info"]
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    for index, values in enumerate(stream["time_series"].T):
        about = described[index] if index < len(described) else None
        label, unit = _text(about, "label"), _text(about, "unit")
        name = label if label and not several else f"{_text(info, 'name')} {label or index + 1}"
        channel = grid.channel(name, values, unit)
        stated = _text(about, "type") or _text(info, "type")
        kind = guess_channel(stated, channel.values, grid.rate_hz).info.kind
        if kind != "other" or stated.upper() in ("EEG", "ECG", "EOG"):
            by_name = channel.info.kind not in ("other", "emg", "emg_level")
            channel = (
                channel
                if by_name and kind != "other"
                else replace(channel, info=replace(channel.info, kind=kind), role="")
            )
        yield channel
