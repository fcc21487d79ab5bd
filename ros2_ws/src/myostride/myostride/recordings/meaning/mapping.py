"""The mapping file: what a user tells about a recording that the file does not."""

from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from myostride.channels import Kind
from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.units import known_unit
from myostride.recordings.model import Channel, Recording, Role, Side
from myostride.settings import Settings, validate
from myostride.text import read_text

_LARGEST = 1e24
"""Of a scale or an offset: beyond any real one, and far from making a value infinite."""
_SI_UNITS = {
    "emg": "V",
    "emg_level": "V",
    "nerve": "V",
    "accel": "m/s^2",
    "gyro": "rad/s",
    "load": "N",
    "angle": "rad",
    "speed": "rad/s",
    "torque": "N m",
}
_KIND_OF_ROLE: dict[str, Kind] = {
    "load": "load",
    "angle": "angle",
    "speed": "speed",
    "torque": "torque",
    "temperature": "temperature",
}


class ChannelRule(Settings):
    """What to change in the channels that a name or pattern matches."""

    name: str | None = Field(default=None, min_length=1)
    """A new name."""
    kind: Kind | None = None
    unit: str | None = None
    """The unit that the values are in, after `scale`."""
    rate_hz: float | None = Field(default=None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """Replaces the file's rate."""
    scale: float | None = Field(default=None, ge=-_LARGEST, le=_LARGEST)
    """Multiplies the values, as from counts to `unit`."""
    offset: float | None = Field(default=None, ge=-_LARGEST, le=_LARGEST)
    """Is added before `scale`."""
    role: Role | None = None
    side: Side | None = None
    sign: Literal[-1, 1] | None = None
    """-1 if the file counts this role the other way round from the project."""
    skip: bool | None = None
    """Leaves the channel out."""

    @field_validator("kind", "role", "side", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value


class ChannelMap(Settings):
    """A mapping file. Every key is optional."""

    format_version: Literal[1] = 1
    rate_hz: float | None = Field(default=None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """For the channels whose rate the file does not give."""
    unit: str | None = None
    """For the channels whose unit the file does not give, and whose kind it can measure."""
    time: str | None = None
    """The column or variable that holds the time."""
    time_unit: Literal["min", "s", "ms", "us", "ns"] | None = None
    labels: str | None = None
    """The column or topic that holds the labels."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of a text file, where its numbers leave that open."""
    sheet: str | None = None
    """The sheet of a workbook."""
    channels: dict[str, ChannelRule] = Field(default_factory=dict, max_length=MAX_CHANNELS)
    """Rules by name or glob pattern, in any letter case. A later rule wins."""

    @field_validator("sheet", mode="before")
    @classmethod
    def _numbered(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @field_validator("channels", mode="before")
    @classmethod
    def _short_forms(cls, value: object) -> object:
        if not isinstance(value, dict):
            return {} if value is None else value
        return {
            str(name): {"kind": rule} if isinstance(rule, str) else _lower_keys(rule)
            for name, rule in value.items()
        }

    def rule_for(self, name: str) -> ChannelRule:
        """All the rules that match the channel which the file calls `name`, as one."""
        merged: dict[str, Any] = {}
        for pattern, rule in self.channels.items():
            if matches(name, pattern):
                merged |= rule.model_dump(exclude_none=True)
        return ChannelRule(**merged)


def matches(name: str, pattern: str) -> bool:
    """Whether `pattern` is `name` or a glob for it, in any letter case."""
    name, pattern = name.casefold(), pattern.strip().casefold()
    return name == pattern or fnmatchcase(name, pattern)


def parse_mapping(text: str, source: str) -> ChannelMap:
    """The mapping that the YAML or JSON `text` describes. Errors name `source`."""
    data = parse_yaml(text, source)
    return validate(ChannelMap, {} if data is None else _lower_keys(data), source)


def load_mapping(path: Path) -> ChannelMap:
    """Read and check a mapping file."""
    return parse_mapping(read_text(path), str(path))


def apply_mapping(recording: Recording, mapping: ChannelMap) -> Recording:
    """`recording` with the rules of `mapping` applied."""
    names = [channel.info.name for channel in recording.channels]
    for pattern in mapping.channels:
        if not any(matches(name, pattern) for name in names):
            raise InputError(
                f"{recording.path}: no channel matches {pattern!r}; there are {listed(names)}"
            )
    if mapping == ChannelMap():
        return recording
    rules = [mapping.rule_for(name) for name in names]
    channels = tuple(
        mapped(channel, rule, mapping)
        for channel, rule in zip(recording.channels, rules, strict=True)
        if not rule.skip
    )
    new_names = [channel.info.name for channel in channels]
    for rule in rules:
        if rule.name and new_names.count(rule.name) > 1:
            raise InputError(f"{recording.path}: the mapping names two channels {rule.name!r}")
    # A role that the user gave to one channel is no longer guessed for another.
    given = {(rule.role, rule.side or "") for rule in rules if rule.role}
    kept = [rule for rule in rules if not rule.skip]
    channels = tuple(
        replace(channel, role="")
        if not rule.role and (channel.role, channel.side) in given
        else channel
        for channel, rule in zip(channels, kept, strict=True)
    )
    notes = recording.notes
    if mapping.rate_hz and all(channel.info.rate_hz != mapping.rate_hz for channel in channels):
        notes += (f"The file gives its own rates, so {mapping.rate_hz:g} Hz is not used.",)
    return replace(recording, channels=channels, notes=notes)


def listed(names: list[str], most: int = 8) -> str:
    """The first few of `names`, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(name[:60] for name in names[:most]) or "none") + more


def mapped(channel: Channel, rule: ChannelRule, mapping: ChannelMap) -> Channel:
    """`channel` as its `rule` and the defaults of `mapping` make it."""
    info, values = channel.info, channel.values
    kind = rule.kind or _KIND_OF_ROLE.get((rule.role or "").rpartition("_")[2])
    if kind is None and rule.role in ("flexor", "extensor") and info.kind != "emg_level":
        kind = "emg"
    unit = info.unit if rule.unit is None else rule.unit
    if not unit and mapping.unit and _measures(mapping.unit, kind or info.kind):
        unit = mapping.unit
    rate_hz = rule.rate_hz or (info.rate_hz if info.rate_hz > 0 else mapping.rate_hz)
    if rule.scale is not None or rule.offset is not None:
        values = (values + float(rule.offset or 0)) * (1.0 if rule.scale is None else rule.scale)
    renewed = bool(rule.name or unit != info.unit)
    if kind is None and not (renewed and info.kind == "other"):
        kind = info.kind
    fresh = guess_channel(rule.name or info.name, values, rate_hz or info.rate_hz, unit, kind=kind)
    kind = kind or fresh.info.kind
    role = channel.role if kind == info.kind else fresh.role
    if rule.name:
        role = role or fresh.role
    return replace(
        channel,
        info=replace(fresh.info, kind=kind),
        values=values,
        role=role if rule.role is None else rule.role,
        side=(channel.side or fresh.side) if rule.side is None else rule.side,
        sign=rule.sign or channel.sign,
        side_inferred=channel.side_inferred and rule.side is None,
    )


def _measures(unit: str, kind: Kind) -> bool:
    known = known_unit(unit)
    return kind == "other" or known is None or _SI_UNITS.get(kind) == known.si


def _lower_keys(data: object) -> object:
    if not isinstance(data, dict):
        return data
    lowered = {str(key).strip().lower(): value for key, value in data.items()}
    return lowered if len(lowered) == len(data) else data
