"""A copy of a run's bag, with all that a viewer needs in standard types."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rclpy.serialization import serialize_message
from std_msgs.msg import String

from myostride.bundled import bundled
from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.messages.base import NS_PER_S
from myostride.pipeline import topics as t
from myostride.pipeline.bag_file import BagFile, RosType
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.topics import Topic
from myostride_ros import standard_messages as standard
from myostride_ros import wire
from myostride_ros.ledger import DIAGNOSTICS
from myostride_ros.watching.frames import RobotFrames

_DESCRIPTION, _TF, _TF_STATIC = "robot_description", "tf", "tf_static"
_PERIOD_NS = round(standard.PERIOD_S * NS_PER_S)


def write_viewer_bag(source: Path, folder: Path) -> tuple[dict[str, int], str]:
    """Returns how many messages each topic has, and what is damaged in `source`.

    The topics are taken out of their namespace, since viewers look for tf at the top.
    """
    bag = _graph_bag(source)
    urdf = (bundled("urdf") / "leg.urdf").read_text(encoding="utf-8")
    frames = RobotFrames(urdf)
    types = {
        DIAGNOSTICS: wire.bag_type("diagnostic_msgs/msg/DiagnosticArray"),
        **{name: wire.bag_type(_type_name(kind)) for name, (kind, _) in standard.MIRRORED.items()},
        _DESCRIPTION: wire.bag_type(_type_name(String))._replace(history=1),
        _TF: frames.type,
        _TF_STATIC: frames.type._replace(history=1),
    }
    kept = {name: RosType.of(topic.type).name for name, topic in t.TOPICS.items()}
    kept[DIAGNOSTICS] = types[DIAGNOSTICS].name
    names = {
        stored.name: name
        for stored in bag.file.topics.values()
        for name, kind in kept.items()
        if stored.type == kind and stored.name.endswith(f"/{name}")
    }
    codecs = {topic.name: wire.codec(topic.type) for topic in standard.SOURCES}
    newest: dict[str, bytes] = {}
    mirrored_ns = None
    with BagFile(folder, attachments=bag.file.attachments, other_topics=types) as out:
        for stored, log_ns, publish_ns, data in bag.file.messages(names):
            if mirrored_ns is None:
                mirrored_ns = log_ns
                out.write(f"/{_DESCRIPTION}", serialize_message(String(data=urdf)), log_ns)
                out.write(f"/{_TF_STATIC}", frames.fixed(log_ns), log_ns)
            out.write(f"/{names[stored.name]}", data, log_ns, publish_ns)
            if names[stored.name] in codecs:
                newest[names[stored.name]] = data
            if newest and abs(log_ns - mirrored_ns) >= _PERIOD_NS:
                fresh = {}
                for name, last in newest.items():
                    with suppress(ValueError):
                        fresh[t.TOPICS[name]] = replace(codecs[name].decode(last), stamp_ns=log_ns)
                for name, made in _mirrored(fresh, bag.setup.rig, frames, log_ns):
                    out.write(f"/{name}", made, log_ns)
                newest, mirrored_ns = {}, log_ns
    return {name: count for name, count in out.counts.items() if count}, bag.file.damage


def _graph_bag(source: Path) -> GraphBag:
    try:
        return GraphBag(source)
    except InputError as error:
        if not source.exists():
            raise
        raise InputError(
            f"{error}; --viewers needs the bag of a run, "
            "which myostride run --input FILE --record BAG makes of any recording"
        ) from None


def _mirrored(
    fresh: dict[Topic, Any], rig: Rig, frames: RobotFrames, stamp_ns: int
) -> Iterator[tuple[str, bytes]]:
    for name in standard.MIRRORED:
        if (message := standard.mirror(name, fresh, rig, stamp_ns)) is None:
            continue
        for marker in getattr(message, "markers", ()):
            marker.header.stamp = standard.time_of(stamp_ns)
        yield name, serialize_message(message)
        if name == standard.JOINT_STATES:
            angles_rad = dict(zip(message.name, message.position, strict=True))
            yield _TF, frames.moving(stamp_ns, angles_rad)


def _type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
