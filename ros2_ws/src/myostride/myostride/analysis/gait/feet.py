"""Which channels of a recording tell when each foot is down."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from myostride.analysis.channel_series import matching, series_of
from myostride.analysis.gait.events import Events, GaitSettings, Segment, gyro_events, load_events
from myostride.analysis.gait.rising import total
from myostride.analysis.series import Series
from myostride.errors import InputError
from myostride.recordings.meaning.guess import words_of
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.model import Channel, Recording
from myostride.recordings.roles import sign_of

ContactSource = Literal["load", "pressure", "gyro"]

_FOOT = r"foot|shoe|heel|\b[lr]f\b"
_SHANK = r"shank|shin|tibia|ankle|lower leg|\b[lr]s\b|gastroc|\bsole(us|o)|perone"
_ELSEWHERE = (
    r"thigh|\b[lr]t\b|femor|vast|semi ?[tm]|glut|pelvi|trunk|sacr|lumbar|spin|waist|chest|back"
    r"|head|arm\b|wrist|hand"
)
_AXIS = re.compile(r"[\W_]*[xyz](?=[\W\d_]*$)", re.IGNORECASE)
_NOT_UNDERFOOT = r"fluid|\bair\b|baro|atmos|ambient|\benv\b|blood|socket|liner"
_MOST_FEET = 16
LOWEST_RATE_HZ = 10.0


@dataclass(frozen=True)
class Choices:
    """What the user says about a trial. Everything is optional."""

    source: ContactSource | None = None
    left: str | None = None
    """Globs for the channels under or on the left foot. Loads are added up."""
    right: str | None = None
    segment: Segment | None = None
    prosthetic: Literal["left", "right"] | None = None
    mass_kg: float | None = None


@dataclass(frozen=True)
class Foot:
    """A foot, or a force plate whose foot is not known."""

    name: str
    side: str
    """As in the recording's channels; empty if it is not known."""
    events: Events
    load: Series | None = None
    prosthetic: bool = False


def find_feet(
    recording: Recording, choices: Choices, settings: GaitSettings, notes: list[str]
) -> list[Foot]:
    """The feet: intact before prosthetic, or else right before left. Adds guesses to `notes`."""
    groups = _chosen(recording, choices) or _guessed(recording, choices, notes)
    if len(groups) > _MOST_FEET:
        raise InputError(f"{len(groups)} channels could be feet; choose with --left and --right")
    feet = []
    for name, side, channels in groups:
        title = " + ".join(c.info.name for c in channels[:3]) + " + ..." * (len(channels) > 3)
        if (rate_hz := min(channel.info.rate_hz for channel in channels)) < LOWEST_RATE_HZ:
            raise InputError(f"{title}: {rate_hz:g} Hz is too slow to time a step")
        if all(_is_gyro(channel) for channel in channels):
            segment = choices.segment or _segment(channels[0])
            if segment is None:
                notes.append(f"{_sensor(channels[0])} is taken to be on the foot; see --segment.")
            axes = [series_of(channel) for channel in channels]
            if axes[0].unit != "rad/s":
                notes.append(
                    f"{_sensor(channels[0])} has no known unit, so sway may pass for steps; "
                    "see --unit."
                )
            feet.append(
                Foot(name, side, gyro_events(axes, segment or "foot", _sensor(channels[0])))
            )
            continue
        parts = [series_of(c, sign_of(recording, replace(c, role="load"))) for c in channels]
        if len({part.unit for part in parts}) > 1:
            raise InputError(f"{title}: these differ in unit, so they cannot be added up")
        load = replace(total(parts), name=title)
        feet.append(Foot(name, side, load_events(load, settings), load))
    # A walkway's plates that nobody stepped on are not feet.
    feet = [foot for foot in feet if foot.side or foot.events.contacts] or feet
    return _ordered(feet, choices)


_Group = tuple[str, str, Sequence[Channel]]
"""A foot's name, side and channels."""


def _chosen(recording: Recording, choices: Choices) -> list[_Group]:
    groups: list[_Group] = []
    for side, patterns in (("left", choices.left), ("right", choices.right)):
        if patterns is not None:
            channels = matching(recording.channels, patterns, f"--{side}")
            gyros = [channel for channel in channels if _is_gyro(channel)]
            if len(set(map(_sensor, gyros))) > 1:
                names = listed(list(dict.fromkeys(map(_sensor, gyros))))
                raise InputError(f"--{side}: matches several gyroscopes: {names}")
            groups.append((side, side, gyros or channels))
    return groups


def _guessed(recording: Recording, choices: Choices, notes: list[str]) -> list[_Group]:
    finders = {"load": _loads, "pressure": _pressures, "gyro": _gyros}
    for source in [choices.source] if choices.source else finders:
        if sensors := finders[source](recording.channels, choices):
            return _by_side(sensors, notes)
    if choices.source:
        raise InputError(
            f"has no {choices.source} channel of a foot; name one with --left or --right"
        )
    return []


def _by_side(sensors: list[list[Channel]], notes: list[str]) -> list[_Group]:
    sides = {sensor[0].side for sensor in sensors}
    if all(sensor[0].side_inferred or not sensor[0].side for sensor in sensors):
        # A plate keeps its name, since one foot may step on several.
        shown = [f"the {c.side} foot on {c.name}" for c, *_ in sensors if c.side]
        notes += [f"The file's events or markers put {listed(shown)}."] if shown else []
        if len(sensors) == 1:
            return [("leg", sensors[0][0].side, sensors[0])]
        if "" in sides:
            whose = "which foot is on the others" if shown else "which foot is which"
            notes.append(f"The file does not say {whose}; --left and --right do.")
        return [(_sensor(sensor[0]), sensor[0].side, sensor) for sensor in sensors]
    groups: dict[str, _Group] = {}
    for sensor in sensors:
        side = sensor[0].side
        if side in groups or (not side and sides & {"left", "right"}):
            notes.append(f"{_sensor(sensor[0])} is not used; --left and --right choose channels.")
        else:
            groups[side] = (side or "leg", side, sensor)
    return list(groups.values())


def _loads(channels: Sequence[Channel], _: Choices) -> list[list[Channel]]:
    loads = [channel for channel in channels if channel.role == "load"]
    return [[c] for c in [c for c in loads if series_of(c).unit == "N"] or loads]


def _pressures(channels: Sequence[Channel], _: Choices) -> list[list[Channel]]:
    insoles = defaultdict(list)
    for channel in channels:
        if channel.info.kind == "pressure" and not re.search(
            _NOT_UNDERFOOT, words_of(channel.info.name)
        ):
            insoles[channel.side].append(channel)
    return list(insoles.values())


def _gyros(channels: Sequence[Channel], choices: Choices) -> list[list[Channel]]:
    sensors = defaultdict(list)
    for channel in filter(_is_gyro, channels):
        if not re.search(_ELSEWHERE, words_of(channel.info.name)):
            sensors[_sensor(channel)].append(channel)
    for segment in (choices.segment, None) if choices.segment else ("foot", "shank", None):
        if found := [axes for axes in sensors.values() if _segment(axes[0]) == segment]:
            return found
    return []


def _is_gyro(channel: Channel) -> bool:
    return channel.info.kind == "gyro" or channel.role == "shank_speed"


def _sensor(channel: Channel) -> str:
    """The name that the axes of a gyroscope share; any other channel's own."""
    name = channel.info.name
    return (_AXIS.sub("", name) or name) if channel.info.kind == "gyro" else name


def _segment(channel: Channel) -> Segment | None:
    words = words_of(channel.info.name)
    return "foot" if re.search(_FOOT, words) else "shank" if re.search(_SHANK, words) else None


def _ordered(feet: list[Foot], choices: Choices) -> list[Foot]:
    """A run of ours names its feet by the prosthesis, since its other load is only the other."""
    other = [f for f in feet if f.side == "other" or f.events.signal.name.endswith("other_load_n")]
    if len(feet) == 2 and len(other) == 1 and not (choices.left or choices.right):
        own = feet[1 - feet.index(other[0])]
        return [replace(other[0], name="intact"), replace(own, name="prosthetic", prosthetic=True)]
    if choices.prosthetic and feet and choices.prosthetic not in [foot.side for foot in feet]:
        raise InputError(
            f"--prosthetic: no foot is known to be the {choices.prosthetic} one; "
            f"name its channel with --{choices.prosthetic}"
        )
    feet = [replace(foot, prosthetic=foot.side == choices.prosthetic) for foot in feet]
    return sorted(feet, key=lambda foot: (foot.prosthetic, foot.name == "left"))
