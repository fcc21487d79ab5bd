"""Other people's topics: every number in a message is a channel, with the unit that ROS fixes."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS, MAX_NESTING, check_shape
from myostride.messages.base import NS_PER_S
from myostride.recordings.bags.mcap_files import BagTopic
from myostride.recordings.formats.bag_topics import Context, RowTopic, Texts, TopicReader
from myostride.recordings.formats.message_types import decoder
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import listed
from myostride.recordings.model import Channel

_NO_SIGNALS = re.compile(
    r"(rcl_interfaces|rosbag2_interfaces|tf2_msgs|diagnostic_msgs|visualization_msgs"
    r"|rosgraph_msgs|statistics_msgs|action_msgs|tf|dynamic_reconfigure"
    r"|lifecycle_msgs)/.*"
    r"|.*/(\w*Image|CameraInfo|PointCloud2?|LaserScan|OccupancyGrid|Path)"
)
_NO_SIGNAL_FIELDS = re.compile(r"header|layout|\w*stamp|\w*variance|[A-Z_].*")
_LONGEST_ARRAY = 512
_MOST_SENDERS = 32
_UNITS = {
    ("Imu", "angular_velocity"): "rad/s",
    ("Imu", "linear_acceleration"): "m/s^2",
    ("Wrench", "force"): "N",
    ("Wrench", "torque"): "N m",
    ("Twist", "linear"): "m/s",
    ("Twist", "angular"): "rad/s",
    ("Accel", "linear"): "m/s^2",
    ("Pose", "position"): "m",
    ("Transform", "translation"): "m",
    ("MagneticField", "magnetic_field"): "T",
    ("FluidPressure", "fluid_pressure"): "Pa",
    ("Temperature", "temperature"): "degC",
    ("Range", "range"): "m",
    ("BatteryState", "voltage"): "V",
    ("BatteryState", "temperature"): "degC",
}
_JOINT_UNITS = {"position": "rad", "velocity": "rad/s", "effort": "N m"}
"""Of a joint that turns. JointState does not say whether one slides instead."""

_Number = tuple[str, str, float]
"""Name, unit and value."""


def other_reader(topic: BagTopic, context: Context) -> TopicReader | None:
    """The reader for a topic whose type is standard or defined in the bag, and may hold signals."""
    if topic.type.count("/") == 1:  # as ROS 1 spells it
        topic = replace(topic, type=topic.type.replace("/", "/msg/"))
    try:
        decode = None if _NO_SIGNALS.fullmatch(topic.type) else decoder(topic)
    except InputError as cause:
        context.notes.append(f"{topic.name} is left out: {cause}.")
        context.told_of.add(topic.name)
        return None
    if decode is None:
        return None
    if topic.type == "std_msgs/msg/String":
        return Texts(topic, context, decode, _text)
    return _Numbers(topic, context, decode)


def _text(message: Any, log_ns: int) -> tuple[int, str] | None:
    text = getattr(message, "data", None)
    return (log_ns, text.strip()) if isinstance(text, str) else None


def _stamp_ns(header: Any) -> int:
    """0 if there is no stamp, or none that can be a time."""
    stamp = getattr(header, "stamp", None)
    sec, nanosec = getattr(stamp, "sec", None), getattr(stamp, "nanosec", None)
    if not (isinstance(sec, int) and isinstance(nanosec, int)):
        return 0
    stamp_ns = sec * NS_PER_S + nanosec
    return stamp_ns if abs(stamp_ns) < 2**62 else 0


def _short_type(message: Any) -> str:
    return str(getattr(message, "__msgtype__", "")).rpartition("/")[2]


def _has_joints(message: Any) -> bool:
    """A bag may define any fields under a standard type's name."""
    names = getattr(message, "name", None)
    return (
        isinstance(names, list)
        and all(isinstance(name, str) for name in names[:1])
        and all(isinstance(getattr(message, field, None), np.ndarray) for field in _JOINT_UNITS)
    )


@lru_cache(maxsize=1024)
def _signal_fields(fields: tuple[str, ...]) -> tuple[str, ...]:
    """Remembered by names, since a class would keep all the types of its bag alive."""
    return tuple(name for name in fields if not _NO_SIGNAL_FIELDS.fullmatch(name))


def _numbers(value: Any, name: str, unit: str = "", depth: int = 0) -> Iterator[_Number]:
    if isinstance(value, int | float):
        yield name, unit, value
    elif isinstance(value, np.ndarray | list):
        if len(value) <= _LONGEST_ARRAY:
            for index, item in enumerate(
                value.tolist() if isinstance(value, np.ndarray) else value
            ):
                yield from _numbers(item, f"{name}_{index}", unit, depth + 1)
    elif (kind := _short_type(value)) == "JointState" and _has_joints(value):
        for field, joint_unit in _JOINT_UNITS.items():
            for index, number in enumerate(getattr(value, field)[:MAX_CHANNELS].tolist()):
                joint = "".join(value.name[index : index + 1]) or f"joint_{index + 1}"
                yield f"{name}.{joint}.{field}", joint_unit, number
    elif depth < MAX_NESTING:
        for field in _signal_fields(getattr(value, "__match_args__", ())):
            # The only field of a std_msgs type, or the twist of a twist, adds nothing to a name.
            inner = name if field == "data" or name.endswith(f".{field}") else f"{name}.{field}"
            yield from _numbers(
                getattr(value, field), inner, _UNITS.get((kind, field), unit), depth + 1
            )


class _Numbers(RowTopic):
    def __init__(self, topic: BagTopic, context: Context, decode: Callable[[bytes], Any]) -> None:
        super().__init__(topic, context, decode, np.float64)
        self._found: dict[tuple[str, str], int] = {}
        self._senders: dict[tuple[str, frozenset[int]], int] = {}
        """Messages that differ in their frame or their columns may have different publishers."""
        self._sent_by = array("H")

    def _add(self, message: Any, log_ns: int) -> None:
        row, filled = [math.nan] * len(self._found), []
        for name, unit, value in _numbers(message, self.topic.name.strip("/")):
            column = self._found.setdefault((name, unit), len(row))
            if column == len(row):
                check_shape(f"{self._context.path}: {self.topic.name}", column + 1)
                row.append(math.nan)
            row[column] = value
            filled.append(column)
        header = getattr(message, "header", message)
        self._append(row, _stamp_ns(header), log_ns)
        if len(self._senders) <= _MOST_SENDERS:
            sender = str(getattr(header, "frame_id", "")), frozenset(filled)
            self._sent_by.append(self._senders.setdefault(sender, len(self._senders)))

    def finish(self) -> list[Channel]:
        channels, names = [], list(self._found)
        for frame, which, rows in self._series():
            grid, columns = self._columns(which, None, rows)
            count = self._spool.rows if rows is None else int(rows.sum())
            for index, values in zip(which, columns, strict=False):
                name, unit = names[index]
                name = f"{name} ({frame})" if frame else name
                channel = guess_channel(name, values, grid.rate_hz, unit, grid.start_s)
                channels.append(replace(channel, stored=None if grid.sources is None else count))
            if not columns and rows is not None:
                few = listed([names[index][0] for index in which])
                self._context.notes.append(f"Too few messages to give a rate: {few}.")
        return channels

    def _series(self) -> Iterator[tuple[str, list[int], NDArray[np.bool_] | None]]:
        """Columns that share their messages, with those, and their frame where that parts them."""
        if not 1 < len(self._senders) <= _MOST_SENDERS:
            yield from [("", list(range(len(self._found))), None)] if self._found else []
            return
        sent_by, senders = np.frombuffer(self._sent_by, np.uint16), list(self._senders)
        # A frame that changes now and then is one sensor's; frames that take turns are several.
        take_turns = np.count_nonzero(np.diff(sent_by)) > max(2 * len(senders), len(sent_by) / 20)
        groups: dict[tuple[str, tuple[int, ...]], list[int]] = defaultdict(list)
        for column in range(len(self._found)):
            frames = defaultdict(list)
            for number, (frame, filled) in enumerate(senders):
                if column in filled:
                    frames[frame if take_turns else ""].append(number)
            for frame, numbers in frames.items():
                groups[frame if len(frames) > 1 else "", tuple(numbers)].append(column)
        check_shape(f"{self._context.path}: {self.topic.name}", sum(map(len, groups.values())))
        for (frame, chosen), which in groups.items():
            # An array that is sometimes shorter still comes with the rest of its message.
            widest = max((s for f, s in groups if f == frame and {*s} >= {*chosen}), key=len)
            yield frame, which, np.isin(sent_by, widest)
