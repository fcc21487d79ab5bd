"""How RViz and rqt are started beside a graph. The launch file only passes this on."""

import ast
import json
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from myostride.errors import InputError
from myostride.pipeline import topics as t
from myostride_ros.claims import absolute
from myostride_ros.middleware import DIAGNOSTICS

_PACKAGES = {
    "rviz": ("robot_state_publisher", "rviz2"),
    "rqt": ("rqt_gui", "rqt_plot", "rqt_runtime_monitor"),
    "console": (),
}
REMAPPINGS = (("/tf", "tf"), ("/tf_static", "tf_static"), (f"/{DIAGNOSTICS}", DIAGNOSTICS))
"""Names that the viewers take to be global. In a namespace, each leg has frames of its own."""
_PLOTTED = ("joint_states", "wrench", t.ACTIVITY.name)
"""rqt_plot drops the topics that do not exist when it opens."""


@dataclass(frozen=True)
class Program:
    """A ROS executable that has the name of its package."""

    package: str
    arguments: tuple[str, ...] = ()
    parameters: dict[str, str] = field(default_factory=dict)
    awaits: tuple[str, ...] = ()
    """The topics that must exist before it is started."""


def viewer_names(viewers: str) -> set[str]:
    return set(viewers.replace(",", " ").split())


def viewer_programs(
    viewers: str, namespace: str, installed: Collection[str], share: Path, scratch: Path
) -> list[Program]:
    """The ROS programs for `viewers`, such as "rviz,rqt". Raises if one is missing.

    `share` is the folder of myostride_bringup, and `scratch` one that outlives the programs.
    """
    names = viewer_names(viewers)
    if not names or names - _PACKAGES.keys():
        raise InputError(
            f"viewers: must be rviz, rqt or console, or several with commas; got {viewers!r}"
        )
    if missing := [p for name in sorted(names) for p in _PACKAGES[name] if p not in installed]:
        debs = " ".join(f"ros-jazzy-{package.replace('_', '-')}" for package in missing)
        raise InputError(
            f"viewers: not installed: {', '.join(missing)}; run apt install {debs}, "
            "or use myostride console, which needs only a browser"
        )
    programs = []
    if "rviz" in names:
        urdf = (share / "urdf" / "leg.urdf").read_text(encoding="utf-8")
        programs.append(Program("robot_state_publisher", parameters={"robot_description": urdf}))
        programs.append(Program("rviz2", ("--display-config", str(share / "rviz" / "leg.rviz"))))
    if "rqt" in names:
        perspective = scratch / "myostride.perspective"
        text = (share / "rqt" / "leg.perspective").read_text(encoding="utf-8")
        perspective.write_text(_in_namespace(text, namespace), encoding="utf-8")
        arguments = ("--perspective-file", str(perspective))
        plotted = tuple(absolute(namespace, topic) for topic in _PLOTTED)
        programs.append(Program("rqt_gui", arguments, awaits=plotted))
    return programs


def _in_namespace(perspective: str, namespace: str) -> str:
    """rqt_plot knows only absolute names, and looks them up without remapping."""
    prefix = f"/{namespace.strip('/')}".rstrip("/")
    layout = json.loads(perspective)
    for plugin in layout["groups"]["pluginmanager"]["groups"].values():
        topics = plugin["groups"]["plugin"]["keys"]["topics"]
        topics["repr"] = repr([prefix + topic for topic in ast.literal_eval(topics["repr"])])
    return json.dumps(layout, indent=2)
