"""The graph's messages in the standard types that RViz and rqt understand.

Frames and joints are those of the URDF: x forward, y left, and z up along each segment.
"""

from collections.abc import Mapping
from math import cos, isfinite, pi, sin
from typing import Any

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Vector3, WrenchStamped
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from myostride.config.rig import Rig
from myostride.messages.base import NS_PER_MS, NS_PER_S
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import IMU_CHANNELS, LegState
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import topics as t
from myostride.pipeline.topics import Topic

SEGMENTS = ("thigh", "shank", "foot")
JOINT_STATES = "joint_states"
SOURCES = (t.LEG_STATE, t.ACTIVITY, t.BAND_COMMAND)
MIRRORED: dict[str, tuple[Any, tuple[Topic, ...]]] = {
    JOINT_STATES: (JointState, (t.LEG_STATE,)),
    **{f"imu/{segment}": (Imu, (t.LEG_STATE,)) for segment in SEGMENTS},
    "wrench": (WrenchStamped, (t.LEG_STATE,)),
    "markers": (MarkerArray, SOURCES),
}
"""Each topic's type, and the topics that it is made from."""
PERIOD_S = 1 / 30

_LIFETIME_NS = 500 * NS_PER_MS
"""A marker that is not renewed vanishes, so that old data cannot pass for live."""
_ARROW_M_PER_BW = 0.5
_BLUE, _ORANGE, _GREEN = (0.0, 0.45, 0.7), (0.84, 0.37, 0.0), (0.0, 0.62, 0.45)
_AMBER, _GREY = (0.95, 0.7, 0.0), (0.45, 0.48, 0.5)


def mirror(name: str, fresh: Mapping[Topic, Any], rig: Rig, now_ns: int) -> Any:
    """The message for the topic `name`, from the newest of `SOURCES`; or None."""
    leg = fresh.get(t.LEG_STATE)
    if name == "markers":
        markers = load_markers(leg, rig.wearer.weight_n) if leg else []
        if activity := fresh.get(t.ACTIVITY):
            markers += muscle_markers(activity)
        if rig.band and (command := fresh.get(t.BAND_COMMAND)):
            markers += band_markers(command, rig.band.motors)
        return MarkerArray(markers=markers) if markers else None
    if name == JOINT_STATES and rig.leg is None:
        leg = LegState(stamp_ns=now_ns)  # the muscles and the band still need their frames
    if leg is None:
        return None
    if name == JOINT_STATES:
        return joint_state(leg)
    return wrench(leg) if name == "wrench" else imu(leg, name.split("/")[1])


def joint_angles(leg: LegState) -> tuple[float, float, float]:
    """Hip, knee and ankle in radians. An angle that the leg cannot tell is 0."""
    knee, ankle = (a if isfinite(a) else 0.0 for a in (leg.knee_rad, leg.ankle_rad))
    hip = next((a for a in (leg.thigh_rad, leg.shank_rad + knee) if isfinite(a)), 0.0)
    return hip, knee, ankle


def joint_state(leg: LegState) -> Any:
    """A speed or torque that is not measured is NaN, as in ros2_control."""
    state = JointState(name=["hip", "knee", "ankle"])
    state.header.stamp = time_of(leg.stamp_ns)
    state.position.extend(joint_angles(leg))
    state.velocity.extend((leg.thigh_rad_s, leg.knee_rad_s, leg.ankle_rad_s))
    state.effort.extend((float("nan"), leg.knee_nm, leg.ankle_nm))
    return state


def imu(leg: LegState, segment: str) -> Any:
    """The IMU of one segment, or None if it has none."""
    first = IMU_CHANNELS.index(f"{segment}_acc_x")
    values = leg.imu[first : first + 6]
    if not (values and all(map(isfinite, values))):
        return None
    message = Imu(linear_acceleration=_vector(*values[:3]), angular_velocity=_vector(*values[3:]))
    message.header.stamp, message.header.frame_id = time_of(leg.stamp_ns), segment
    message.orientation_covariance[0] = -1.0  # says that there is no orientation
    return message


def wrench(leg: LegState) -> Any:
    """The ground's push along the shank, or None if that is not measured."""
    if not isfinite(leg.load_n):
        return None
    message = WrenchStamped()
    message.header.stamp, message.header.frame_id = time_of(leg.stamp_ns), "load_cell"
    message.wrench.force.z = leg.load_n
    return message


def load_markers(leg: LegState, weight_n: float) -> list[Any]:
    """An arrow beside the shank, and the load in body weights."""
    if not isfinite(leg.load_n):
        return []
    share = leg.load_n / weight_n
    arrow = _marker("load", 0, Marker.ARROW, "load_cell", (0.02, 0.045, 0.0), _GREEN)
    length_m = max(share * _ARROW_M_PER_BW, 0.001)
    arrow.points = [Point(y=-0.12), Point(y=-0.12, z=length_m)]
    text = _marker("load", 1, Marker.TEXT_VIEW_FACING, "load_cell", (0.0, 0.0, 0.05), _GREEN)
    text.pose.position, text.text = Point(x=0.15, y=-0.12), f"{share:.2f}BW"
    return [arrow, text]


def muscle_markers(activity: MuscleActivity) -> list[Any]:
    """The flexor behind the thigh and the extensor before it. They swell with their activation."""
    markers = []
    muscles = ((activity.flexor, -0.07, _ORANGE), (activity.extensor, 0.07, _BLUE))
    for number, (activation, x_m, colour) in enumerate(muscles):
        width_m = 0.03 + 0.06 * min(max(activation, 0.0), 1.0)
        size, shown = (width_m, width_m, 0.22), colour if activity.pair_ok else _GREY
        markers.append(_marker("muscles", number, Marker.SPHERE, "thigh", size, shown))
        markers[-1].pose.position = Point(x=x_m, z=-0.24)
    return markers


def band_markers(command: BandCommand, motors: int) -> list[Any]:
    """A ball for each motor in wiring order, lit by its power."""
    matrix = motors == 16
    frame = "pelvis" if matrix else "thigh"
    marker = _marker("band", 0, Marker.SPHERE_LIST, frame, (0.028,) * 3, _GREY)
    for motor in range(motors):
        if matrix:
            row, column = divmod(motor, 4)
            marker.points.append(Point(x=-0.11, y=0.04 * (1.5 - column), z=0.32 - 0.04 * row))
        else:
            turn = pi * motor / (motors - 1)
            marker.points.append(Point(x=0.085 * cos(turn), y=-0.085 * sin(turn), z=-0.1))
        duty = command.duty[motor] if motor < len(command.duty) else 0.0
        r, g, b = (off + duty * (on - off) for off, on in zip(_GREY, _AMBER, strict=True))
        marker.colors.append(ColorRGBA(r=r, g=g, b=b, a=1.0))
    return [marker]


def _marker(
    group: str,
    number: int,
    shape: int,
    frame: str,
    size_m: tuple[float, ...],
    colour: tuple[float, float, float],
) -> Any:
    # With no stamp, and locked to its frame, a marker never waits for a transform.
    marker = Marker(
        ns=group,
        id=number,
        type=shape,
        scale=_vector(*size_m),
        color=ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0),
        lifetime=Duration(nanosec=_LIFETIME_NS),
        frame_locked=True,
    )
    marker.header.frame_id = frame
    return marker


def _vector(x: float, y: float, z: float) -> Any:
    return Vector3(x=x, y=y, z=z)


def time_of(stamp_ns: int) -> Any:
    return Time(sec=stamp_ns // NS_PER_S, nanosec=stamp_ns % NS_PER_S)
