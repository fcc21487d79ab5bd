"""Our own topics as channels, decoded by the definitions inside the bag."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, make_dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.channels import ChannelInfo, Kind, leg_channels
from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, check_shape
from myostride.messages.base import NS_PER_S
from myostride.messages.cdr import Codec
from myostride.messages.definitions import definition
from myostride.messages.leg import IMU_CHANNELS
from myostride.recordings.bags.mcap_files import BagTopic
from myostride.recordings.formats.bag_topics import NO_VALUES, Context, RowTopic, Texts, TopicReader
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.model import Channel, Role, Side
from myostride.recordings.playback.leg_track import LEG_ROLES
from myostride.recordings.spool import Spool, count_missing

_DERIVED = {
    "MuscleActivity": ("emg/activity", ("flexor", "extensor", "drive")),
    "GaitState": ("gait/state", ("in_stance", "heel_strikes")),
    "BandCommand": ("band/command", ("level",)),
}
"""By type: the topic, and the fields that become channels."""
_BLOCK_FIELDS = ("first_sample", "rate_hz", "channels", "units", "samples")
_VALUES_AT_ONCE = 250_000


def own_reader(topic: BagTopic, context: Context) -> TopicReader | None:
    """The reader for a topic of one of our types, if it gives channels or labels."""
    kind, name = topic.type.rpartition("/")[2], topic.name.strip("/")
    reader: TopicReader
    if kind == "SampleBlock":
        rank, ending = (0, "emg/raw") if name.endswith("emg/raw") else (1, "sensors/raw")
        reader = _Blocks(topic, context, _decoder(topic, *_BLOCK_FIELDS))
    elif kind == "LegState":
        rank, ending, reader = 2, "leg/state", _LegTopic(topic, context)
    elif kind in _DERIVED:
        rank, ending, reader = 3, _DERIVED[kind][0], _Derived(topic, context, *_DERIVED[kind])
    elif kind == "Event":
        rank, ending, reader = (
            4,
            "events",
            Texts(topic, context, _decoder(topic, "kind", "text"), _label),
        )
    elif kind == "WearerState":
        rank, ending = 11, "sim/wearer"
        reader = Texts(topic, context, _decoder(topic, "mode"), lambda m, _: (m.stamp_ns, m.mode))
    else:
        return None
    reader.rank, reader.namespace = rank, name.removesuffix(ending).strip("/")
    return reader


def _label(event: Any, _: int) -> tuple[int, str] | None:
    return (event.stamp_ns, event.text) if event.kind == "label" else None


def _fields(text: str) -> list[list[str]]:
    lines = text.partition("\n====")[0].splitlines()
    return [words for line in lines if len(words := line.partition("#")[0].split()) == 2]


def _decoder(topic: BagTopic, *needed: str) -> Callable[[bytes], Any]:
    """Decodes the fields that the bag's definition has, as far as the last that is `needed`."""
    fields, short = _fields(topic.definition), topic.type.rpartition("/")[2]
    names = ["stamp_ns" if name == "stamp" else name for _, name in fields]
    types = {name: kind for kind, name in _fields(definition(f"myostride_msgs/msg/{short}"))}
    changed = any(types.get(name, kind) != kind for kind, name in fields if name != "stamp")
    stamped = any(name == "stamp" and kind.endswith("/Time") for kind, name in fields)
    if changed or not stamped or not set(needed) <= set(names):
        raise ValueError("not the definition of one of our types")
    count = max(map(names.index, needed), default=len(names) - 1) + 1
    kind: Any = make_dataclass(short, names[:count], slots=True)
    return Codec(kind, "\n".join(map(" ".join, fields[:count]))).decode


def _rig_section(context: Context, name: str) -> dict[str, Any]:
    """Read loosely, so that the bag opens even if today's schema would refuse its rig."""
    try:
        rig = parse_yaml(context.attachments.get("rig.yaml", b"").decode(errors="replace"), "")
    except InputError:
        return {}
    section = rig.get(name) if isinstance(rig, dict) else None
    return section if isinstance(section, dict) else {}


@dataclass
class _BlockTopic:
    """The blocks of a topic that share their channels."""

    channels: list[Channel]
    spool: Spool
    first_ns: int
    next_sample: int
    wanted: list[int]
    pending: list[NDArray[Any]] = field(default_factory=list)
    pending_rows: int = 0

    def flush(self) -> None:
        if self.pending:
            self.spool.add(np.concatenate(self.pending))
            self.pending, self.pending_rows = [], 0


class _Blocks(TopicReader):
    def __init__(self, topic: BagTopic, context: Context, decode: Callable[[bytes], Any]) -> None:
        super().__init__(topic, context, decode)
        self._streams: dict[tuple[object, ...], _BlockTopic] = {}

    def _add(self, message: Any, log_ns: int) -> None:
        key = (message.channels, message.units, message.rate_hz)
        samples = message.samples.reshape(-1, len(message.channels))
        stream = self._streams.get(key) or self._streams.setdefault(key, self._open(message))
        self.last_ns = max(
            self.last_ns, message.stamp_ns + round(len(samples) * NS_PER_S / message.rate_hz)
        )
        if not stream.wanted:
            return
        lost = message.first_sample - stream.next_sample
        stream.next_sample = message.first_sample + len(samples)
        if lost:
            stream.flush()
            due = round((message.stamp_ns - stream.first_ns) * message.rate_hz / NS_PER_S)
            if lost < 0 or abs(due - stream.spool.rows - lost) > message.rate_hz:
                lost = due - stream.spool.rows  # The sender began to count afresh.
            stream.spool.skip(max(lost, 0))
            samples = samples[max(-lost, 0) :]
        stream.pending.append(samples)
        stream.pending_rows += len(samples)
        if stream.pending_rows * len(stream.channels) >= _VALUES_AT_ONCE:
            stream.flush()

    def _open(self, message: Any) -> _BlockTopic:
        context, source = self._context, f"{self._context.path}: {self.topic.name}"
        if not MIN_RATE_HZ <= message.rate_hz <= MAX_RATE_HZ:
            raise ValueError("an impossible rate")
        check_shape(
            source, len(message.channels) + sum(len(s.channels) for s in self._streams.values())
        )
        emg = _rig_section(context, "emg") if self.rank == 0 else {}
        kind: Kind = "emg_level" if emg.get("signal") == "level" else "emg"
        channels = []
        for name, unit in zip(message.channels, message.units, strict=True):
            channel = guess_channel(name, NO_VALUES, message.rate_hz, unit)
            if self.rank == 0:
                channel = replace(channel, info=replace(channel.info, kind=kind), role="")
            channel = replace(channel, info=replace(channel.info, unit=unit))
            channels.append(context.contents.restore(channel) if context.contents else channel)
        self.first_ns = min(self.first_ns, message.stamp_ns) if self._streams else message.stamp_ns
        wanted = [index for index, channel in enumerate(channels) if context.wanted(channel)]
        spool = context.stack.enter_context(Spool(source))
        return _BlockTopic(channels, spool, message.stamp_ns, message.first_sample, wanted)

    def finish(self) -> list[Channel]:
        channels = []
        for stream in self._streams.values():
            stream.flush()
            spool, start_s = stream.spool, (stream.first_ns - self.first_ns) / NS_PER_S
            values = dict(zip(stream.wanted, spool.columns(stream.wanted), strict=True))
            for index, channel in enumerate(stream.channels):
                stored = spool.rows - spool.skipped if spool.skipped else channel.stored
                found = values.get(index, NO_VALUES)
                channels.append(replace(channel, values=found, start_s=start_s, stored=stored))
            if spool.skipped:
                self._context.notes.append(
                    f"{self.topic.name}: {spool.skipped} samples are missing."
                )
        return channels


class _OwnRows(RowTopic):
    """Channels that are known from the first message on."""

    _channels: list[Channel]
    _rate_hz: float | None = None
    _wanted: list[int] | None = None

    def _choose(self, channels: list[Channel], stamp_ns: int) -> None:
        self._channels, self.first_ns = channels, stamp_ns
        self._wanted = [i for i, channel in enumerate(channels) if self._context.wanted(channel)]
        self.active = bool(self._wanted)

    def finish(self) -> list[Channel]:
        if not self._wanted:
            return [] if self._wanted is None else self._channels
        grid, columns = self._columns(self._wanted, self._rate_hz)
        values = dict(zip(self._wanted, columns, strict=False))
        stored = None if grid.sources is None else self._spool.rows
        return [
            replace(
                channel,
                info=replace(channel.info, rate_hz=grid.rate_hz),
                values=values.get(index, NO_VALUES),
                stored=stored,
            )
            for index, channel in enumerate(self._channels)
            # A sensor that the leg lacks is NaN throughout.
            if index not in self._wanted
            or (index in values and count_missing(values[index]) < len(values[index]))
        ]


class _LegTopic(_OwnRows):
    def __init__(self, topic: BagTopic, context: Context) -> None:
        super().__init__(topic, context, _decoder(topic, "imu"), np.float32)
        leg = _rig_section(context, "leg")
        rate_hz, self._side = leg.get("rate_hz"), leg.get("side")
        self._rate_hz = float(rate_hz) if isinstance(rate_hz, int | float) and rate_hz > 0 else None
        there = {name for _, name in _fields(topic.definition)}
        every = leg_channels(self._rate_hz or math.nan)
        self._infos = [info for info in every if info.name in there or info.name in IMU_CHANNELS]
        self._get = attrgetter(*(info.name for info in self._infos if info.name in there))

    def _add(self, message: Any, log_ns: int) -> None:
        if self._wanted is None:
            self._choose([self._channel(info) for info in self._infos], message.stamp_ns)
        self._append(self._get(message) + message.imu[:MAX_CHANNELS], message.stamp_ns, log_ns)

    def _channel(self, info: ChannelInfo) -> Channel:
        sides: dict[object, tuple[Side, Side]] = {
            "left": ("left", "right"),
            "right": ("right", "left"),
        }
        ours, other = sides.get(self._side, ("", "other"))
        role: Role = LEG_ROLES.get(info.name.removeprefix("other_"), "")
        return Channel(
            info, NO_VALUES, 0.0, role, other if info.name == "other_load_n" else ours, 1
        )


class _Derived(_OwnRows):
    _tells_of_gaps = False

    def __init__(
        self, topic: BagTopic, context: Context, prefix: str, names: tuple[str, ...]
    ) -> None:
        super().__init__(topic, context, _decoder(topic, *names), np.float32)
        self._prefix, self._names = prefix, names
        self._get = attrgetter("stamp_ns", *names)

    def _add(self, message: Any, log_ns: int) -> None:
        if self._wanted is None:
            muscles = (f"activation.{name}" for name in getattr(message, "channels", ()))
            infos = [
                ChannelInfo(f"{self._prefix}.{n}", "other", "", math.nan)
                for n in (*self._names, *muscles)
            ]
            self._choose(
                [Channel(info, NO_VALUES, derived=True) for info in infos], message.stamp_ns
            )
        row = self._get(message)
        self._append(row[1:] + getattr(message, "activation", ()), row[0], log_ns)
