"""Text exports of Vicon Nexus: sections of devices, model outputs, markers and events."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from myostride.channels import Kind
from myostride.errors import InputError
from myostride.input_limits import check_shape
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.loads import FootEvent, foot_event, on_one_foot
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.meaning.timing import Grid, counted_grid
from myostride.recordings.model import Channel, Recording
from myostride.recordings.tables.columns import Columns, read_columns
from myostride.recordings.tables.headings import ColumnHeading, fitted, spanned
from myostride.recordings.tables.layout import split_line
from myostride.recordings.tables.numbers import header_number
from myostride.text import encoding_notes, read_lines

_TITLES = "devices|joints|model outputs|segments|trajectories|events|gait cycle parameters"
SIGNATURE = rf'^[ "]*(?:{_TITLES})\W+(?:\d[\d.,]*\W*$|subject\b)'

_TITLE = re.compile(rf'[ "]*({_TITLES})[\s,;|"]*$', re.IGNORECASE)
_NAMES_ROW = r"\W*frame\W+sub ?frame"
_THOUSANDS = r"(?<=^[1-9])[.,](?=\d{3}$)"
"""Nexus has no rate below 10 Hz, so the mark in 1.000 is a spreadsheet's."""
_HEADER_LINES = 50
_MOST_SECTIONS = 100
_MOST_EVENTS = 100_000
_COMPUTED_KINDS: dict[Kind, Kind] = {"angle": "angle", "speed": "speed", "gyro": "speed"}


def read(path: Path, mapping: ChannelMap) -> Recording:
    """Read each section at its own rate. Markers and segments are read only if they come first."""
    channels: list[Channel] = []
    events: list[FootEvent] = []
    notes, left_out = list(encoding_notes(path)), []
    for title, before, lines in _sections(path):
        if title == "events":
            events += _events(path, lines)
        elif title.startswith("gait") or (channels and title in ("segments", "trajectories")):
            left_out.append(title)
        elif title:
            head = list(itertools.islice(lines, _HEADER_LINES))
            if not any(re.match(r'[ "]*-?\d[-+\d.e]*"?[,;\t]\W*\d', line) for line in head):
                left_out.append(title)
                continue
            if not any(re.match(_NAMES_ROW, line, re.IGNORECASE) for line in head):
                raise InputError(
                    f"{path}: line {before + 1}: the columns of {title} must begin with "
                    "Frame and Sub Frame"
                )
            table = read_columns(
                path, mapping, _NAMES_ROW, part=(before, itertools.chain(head, lines))
            )
            channels += _channels(path, title, table, notes)
            check_shape(path, len(channels), sum(len(channel.values) for channel in channels))
    if not channels:
        raise InputError(f"{path}: no section of this Vicon export has rows of numbers")
    if left_out:
        notes.append(f"Sections that are left out: {listed(left_out)}.")
    origin_s = min(channel.start_s for channel in channels)
    sided = (on_one_foot(c, events) if c.kind == "load" and not c.side else c for c in channels)
    shifted = tuple(replace(channel, start_s=channel.start_s - origin_s) for channel in sided)
    told = tuple(dict.fromkeys(notes))
    return Recording(path, "Vicon Nexus text", shifted, notes=told, origin_s=origin_s)


def _sections(path: Path) -> Iterator[tuple[str, int, Iterator[str]]]:
    """The title of each, the number of lines before it, and its lines."""
    section = ("", 0)

    def section_of(numbered: tuple[int, str]) -> tuple[str, int]:
        nonlocal section
        if title := _TITLE.match(numbered[1]):
            section = (title[1].casefold(), numbered[0])
        return section

    groups = itertools.groupby(enumerate(read_lines(path)), section_of)
    for count, ((title, before), lines) in enumerate(groups):
        if count > _MOST_SECTIONS:
            raise InputError(f"{path}: over the limit of {_MOST_SECTIONS} sections")
        yield title, before, (line for _, line in lines)


def _events(path: Path, lines: Iterator[str]) -> Iterator[FootEvent]:
    """Rows of subject, context, name and time, which is on the file's clock."""
    for line in itertools.islice(lines, _MOST_EVENTS):
        cells = split_line(line, next((mark for mark in "\t;" if mark in line), ","))
        if len(cells) > 3 and (event := foot_event(f"{cells[1]} {cells[2]}", 0.0)):
            yield event._replace(time_s=header_number(path, cells[3]))


def _channels(path: Path, title: str, table: Columns, notes: list[str]) -> Iterator[Channel]:
    """Below title and rate stand the devices, their signals and the units."""
    rows = [table.cells(line) for line in table.above]
    at = max(i for i, line in enumerate(table.above) if re.match(_NAMES_ROW, line, re.IGNORECASE))
    stated = "".join(rows[1][:1]) if at > 1 else ""
    rate_hz = header_number(path, re.sub(_THOUSANDS, "", stated))
    if not rate_hz > 0 or table.values.shape[1] < 2:
        raise InputError(f"{path}: the section {title} lacks its rate, or its frame numbers")
    names, units = rows[at], [*rows, []][at + 1] + [""] * len(rows[at])
    fitted(path, table, [ColumnHeading(name) for name in names])
    groups = spanned(rows[at - 1] * (at > 2), len(names))
    repeats = len(set(filter(None, names))) < sum(map(bool, names))
    vague = {g for g, name in zip(groups, names, strict=True) if len(name) < 2 or name.isdigit()}
    grid = _grid(path, table, rate_hz)
    notes += [*table.notes, *([f"{title.capitalize()}: {grid.note}."] if grid.note else [])]
    for column, (group, name, unit) in enumerate(zip(groups, names, units, strict=False)):
        if column < 2 or not name or column in table.texts:
            continue
        there = column < table.values.shape[1]
        values = table.values[:, column] if there else np.full(len(table.values), np.nan)
        # The subject's name, and the word for what a device measures, say nothing of a signal.
        device = re.sub(r"^[^:]*:| - Voltage$", "", group)
        led = repeats or group in vague
        channel = grid.channel(f"{device} {name}".strip() if led else name, values, unit)
        info = replace(channel.info, name=f"{group} {name}".strip() if led else name)
        yield _in_section(replace(channel, info=info), title, device)


def _in_section(channel: Channel, title: str, group: str) -> Channel:
    if title != "devices":
        # A model's forces and moments are per kilogram, whatever unit stands above them.
        kind = _COMPUTED_KINDS.get(channel.kind, "other")
        role = channel.role if kind == "angle" and title == "model outputs" else ""
        return replace(channel, info=replace(channel.info, kind=kind), role=role)
    device = guess_channel(group, channel.values, channel.rate_hz, channel.unit)
    if channel.kind == "other" and device.kind in ("emg", "emg_level"):
        channel = replace(channel, info=replace(channel.info, kind=device.kind))
    no_foot = channel.role == "load" and (channel.unit == "V" or group.startswith("Combined"))
    return replace(channel, role="" if no_foot else channel.role, side=channel.side or device.side)


def _grid(path: Path, table: Columns, rate_hz: float) -> Grid:
    frames, parts = table.values[:, 0], table.values[:, 1]
    index = (frames - 1) * (parts.max() + 1) + parts
    if not np.isfinite(index).all():
        line = table.lines[np.isnan(frames + parts).argmax()]
        raise InputError(f"{path}: line {line}: the frame or sub frame is missing")
    grid = counted_grid(index, rate_hz, f"{path}: column Frame", table.values.shape[1])
    return replace(grid, start_s=float(index[0]) / rate_hz)
