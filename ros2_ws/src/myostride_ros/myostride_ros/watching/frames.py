"""The URDF's frames as tf messages, which robot_state_publisher makes where it runs."""

from collections.abc import Mapping
from math import cos, sin
from typing import Any, NamedTuple
from xml.etree import ElementTree

from rosbags.typesys import Stores, get_typestore

from myostride.messages.base import NS_PER_S
from myostride.pipeline.bag_file import RosType

_TF = "tf2_msgs/msg/TFMessage"
"""No wheel has this package, so rosbags makes its bytes."""


class _UrdfJoint(NamedTuple):
    name: str
    parent: str
    child: str
    origin_m: tuple[float, ...]
    axis: tuple[float, ...]
    moves: bool


class RobotFrames:
    """For a URDF like ours: its joints are fixed or revolute, and their origins are not turned."""

    def __init__(self, urdf: str) -> None:
        self._store = get_typestore(Stores.ROS2_JAZZY)
        definition, _ = self._store.generate_msgdef(_TF, ros_version=2)
        self.type = RosType(_TF, definition, self._store.hash_rihs01(_TF))
        self._joints = [_joint(element) for element in ElementTree.fromstring(urdf).iter("joint")]

    def fixed(self, stamp_ns: int) -> bytes:
        """What goes on tf_static."""
        return self._message(stamp_ns, [(joint, 0.0) for joint in self._joints if not joint.moves])

    def moving(self, stamp_ns: int, angles_rad: Mapping[str, float]) -> bytes:
        """What goes on tf."""
        return self._message(stamp_ns, [(j, angles_rad[j.name]) for j in self._joints if j.moves])

    def _message(self, stamp_ns: int, joints: list[tuple[_UrdfJoint, float]]) -> bytes:
        types: Mapping[str, Any] = self._store.types

        def geometry(name: str, *values: Any) -> Any:
            return types[f"geometry_msgs/msg/{name}"](*values)

        stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, NS_PER_S))
        transforms = []
        for joint, angle_rad in joints:
            turn = (*(part * sin(angle_rad / 2) for part in joint.axis), cos(angle_rad / 2))
            pose = geometry(
                "Transform", geometry("Vector3", *joint.origin_m), geometry("Quaternion", *turn)
            )
            header = types["std_msgs/msg/Header"](stamp, joint.parent)
            transforms.append(geometry("TransformStamped", header, joint.child, pose))
        return bytes(self._store.serialize_cdr(types[_TF](transforms), _TF))


def _joint(element: ElementTree.Element) -> _UrdfJoint:
    parts = {part.tag: part.attrib for part in element}
    origin, axis = (
        tuple(map(float, parts.get(tag, {}).get("xyz", "0 0 0").split()))
        for tag in ("origin", "axis")
    )
    parent, child = parts["parent"]["link"], parts["child"]["link"]
    moves = element.attrib["type"] != "fixed"
    return _UrdfJoint(element.attrib["name"], parent, child, origin, axis, moves)
