"""Which force is a foot's load, and whose foot it is, by what the recording itself shows."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from myostride.recordings.meaning.guess import side_of, words_of
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.meaning.units import si_scale
from myostride.recordings.model import Channel, Recording, Side

_STANCE_N = 50.0
_WEIGHT_N = 150.0
"""Less than anyone who walks in a laboratory weighs, and more than a plate's drift."""
_SHORTEST_STANCE_S = 0.1
_SAME_EVENT_S = 0.08
"""Less than the double support that parts one foot's events from the other's."""
_VERTICAL_RATIO = 2.5
"""In walking, the vertical force is about five times the next largest."""
_PROBE_SAMPLES = 200_000
_EVENT = re.compile(
    r"\b(?:(?P<short>[lr]) ?)?(?:(?P<strike>hs|fs|ic|on|strike|contact)|to|fo|off)\b(?: \d+)?$"
)
_AXIS = re.compile(r"(?:(?<=\b[fv])|(?<=grf)|(?<=force)|\b)[xyz]\b")
_GROUND = re.compile(r"grf|ground (reaction|force)|plate|\bfp\b")
_BOTH_FEET = re.compile(r"(\b|grf)(net|total|sum|combined|resultant)\b")


class FootEvent(NamedTuple):
    """A foot's strike or lift that the laboratory marked, in seconds from the first sample."""

    side: Side
    strike: bool
    time_s: float


def foot_event(name: str, time_s: float) -> FootEvent | None:
    """The event that a name such as "Left Foot Strike" or RTO stands for, if it is a foot's."""
    found = _EVENT.search(words_of(name))
    side = side_of(found["short"] or name) if found else ""
    return FootEvent(side, bool(found["strike"]), time_s) if found and side else None


def stances(load: Channel) -> list[tuple[float, float]]:
    """From when to when a force in a known unit, of either sign, bears somebody."""
    unit, factor = si_scale(load.unit)
    size = np.abs(load.values) * factor
    edges = np.flatnonzero(np.diff(size > _STANCE_N, prepend=False, append=False)).tolist()
    return [
        (load.start_s + first / load.rate_hz, load.start_s + stop / load.rate_hz)
        for first, stop in zip(edges[::2], edges[1::2], strict=True)
        if unit == "N"
        and stop - first >= _SHORTEST_STANCE_S * load.rate_hz
        and size[first:stop].max() > _WEIGHT_N
    ]


def on_one_foot(plate: Channel, events: Sequence[FootEvent]) -> Channel:
    """`plate` with a side, if one foot's events mark most of its stances and the other's none."""
    spans = np.reshape(stances(plate) if events else [], (-1, 2))
    marked: dict[Side, set[int]] = defaultdict(set)
    for event in events if len(spans) else ():
        distances = np.abs(spans[:, 0 if event.strike else 1] - event.time_s)
        if distances.min() < _SAME_EVENT_S:
            marked[event.side].add(int(distances.argmin()))
    sides = [side for side, found in marked.items() if 2 * len(found) > len(spans)]
    agreed = len(marked) == len(sides) == 1
    return replace(plate, side=sides[0], side_inferred=True) if agreed else plate


def with_vertical_loads(recording: Recording) -> Recording:
    """`recording` with the role of load on the axis of each force that bears the weight.

    Names suggest z, or y in OpenSim, but laboratories differ. Where the sizes do not tell, the
    axis of the file's other forces is taken, or else the name's, with a note.
    """
    forces: dict[str, dict[str, Channel]] = defaultdict(dict)
    for channel in recording.channels:
        words = words_of(channel.name)
        if channel.kind == "load" and (found := list(_AXIS.finditer(words))):
            forces[words[: found[-1].start()] + words[found[-1].end() :]][found[-1][0]] = channel
    named = any(channel.role == "load" for channel in recording.channels)
    forces = {
        name: axes
        for name, axes in forces.items()
        if any(c.role == "load" for c in axes.values()) or (not named and _GROUND.search(name))
    }
    shown = {name: _bearing_axis(axes) for name, axes in forces.items()}
    usual = set(shown.values()) - {None}
    changed: dict[Channel, Channel] = {}
    guessed = []
    for name, axes in forces.items():
        up = shown[name] or (next(iter(usual)) if len(usual) == 1 else None)
        loads = [channel for channel in axes.values() if channel.role == "load"]
        if up not in axes:
            guessed += [channel.name for channel in loads if len(axes) > 1]
        elif up and axes[up] not in loads:
            changed |= {channel: replace(channel, role="") for channel in loads}
            changed[axes[up]] = replace(axes[up], role="load", side=[*loads, axes[up]][0].side)
    channels = [changed.get(channel, channel) for channel in recording.channels]
    if sum(channel.role == "load" and not _is_sum(channel) for channel in channels) > 1:
        channels = [replace(c, role="") if _is_sum(c) else c for c in channels]
    notes = list(recording.notes)
    if moved := [c.name for c in channels if c.role == "load" and c in changed.values()]:
        notes.append(f"Taken for vertical, as the largest of their axes: {listed(moved)}.")
    if guessed:
        notes.append(
            f"Guessed to be vertical by name alone: {listed(guessed)}; "
            "if another axis is, give it the role load in a mapping file."
        )
    return replace(recording, channels=tuple(channels), notes=tuple(notes))


def _is_sum(channel: Channel) -> bool:
    both = channel.role == "load" and not channel.side
    return both and bool(_BOTH_FEET.search(words_of(channel.name)))


def _bearing_axis(axes: dict[str, Channel]) -> str | None:
    """Volts and counts do not tell, as each axis has its own gain."""
    units = {si_scale(channel.unit)[0] for channel in axes.values()}
    if len(units) > 1 or units & {"V", "counts"}:
        return None
    sizes = {axis: _size(channel) for axis, channel in axes.items()}
    largest = max(sizes, key=sizes.__getitem__)
    size = sizes.pop(largest)
    others = max(sizes.values(), default=0.0)
    return largest if size > max(_WEIGHT_N, _VERTICAL_RATIO * others) else None


def _size(channel: Channel) -> float:
    probe = channel.values[:: max(1, len(channel.values) // _PROBE_SAMPLES)].astype(np.float64)
    probe = np.abs(probe[np.isfinite(probe)])
    return float(np.percentile(probe, 99)) * si_scale(channel.unit)[1] if len(probe) else 0.0
