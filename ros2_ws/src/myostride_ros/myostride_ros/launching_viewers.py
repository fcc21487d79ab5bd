"""Viewers and player as actions of a launch. Only launch files import this: it needs launch_ros."""

import atexit
import os
import shlex
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import ExecuteProcess
from launch.conditions import evaluate_condition_expression
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from myostride.errors import MyostrideError
from myostride_ros import middleware
from myostride_ros.launching import end_of_launch, parameter_arguments
from myostride_ros.viewers import REMAPPINGS, viewer_names, viewer_programs

VIEWERS = "rviz, rqt or console, or several with commas between."
PLAY_ARGUMENTS = {
    "bag": "The bag of a run, to watch.",
    "start": "Begin this many seconds into the bag.",
    "paused": "true to begin paused.",
    "loop": "true to start again at the end.",
    "once": "true to exit at the end.",
    "recompute": "true to show what this version computes from the bag's sensors; set implies it.",
}
_FLAGS = ("paused", "loop", "once", "recompute")
_COMMAND = (sys.executable, "-m", "myostride_ros")


def is_true(context: Any, text: str) -> bool:
    return bool(text) and evaluate_condition_expression(context, [TextSubstitution(text=text)])


def start_player(context: Any, arguments: Mapping[str, str]) -> list[Any]:
    """The action that runs `myostride play`. The launch ends with it, unless a run goes on."""
    if parameter_arguments(context):
        raise MyostrideError(
            "a played bag takes no parameters; to recompute it with others, use set"
        )
    options = [
        *(
            f"--{name}={arguments[name]}"
            for name in ("start", "speed", "namespace")
            if arguments[name]
        ),
        *(f"--{name}" for name in _FLAGS if is_true(context, arguments[name])),
        *(f"--set={change}" for change in shlex.split(arguments["set"])),
    ]

    def after_exit(event: Any, context: Any) -> Any:
        has_failed = event.returncode and not context.is_shutdown
        return end_of_launch(context, f"{arguments['bag']} was not played" if has_failed else "")

    command = [*_COMMAND, "play", *options, "--", arguments["bag"]]
    return [ExecuteProcess(cmd=command, name="player", output="screen", on_exit=after_exit)]


def start_viewers(viewers: str, namespace: str) -> list[Any]:
    """The actions that start `viewers`, such as "rviz,rqt". Raises if one is not installed."""
    scratch = tempfile.TemporaryDirectory(prefix="myostride-")
    atexit.register(scratch.cleanup)
    share = Path(get_package_share_directory("myostride_bringup"))
    installed = get_packages_with_prefixes()
    programs = viewer_programs(viewers, namespace, installed, share, Path(scratch.name))
    middleware.confine()  # the viewers get this environment, and with it the graph's network
    actions = []
    for program in programs:
        texts = {k: ParameterValue(v, value_type=str) for k, v in program.parameters.items()}
        node = Node(
            package=program.package,
            executable=program.package,
            namespace=namespace,
            arguments=program.arguments,
            parameters=[texts] if texts else None,
            remappings=REMAPPINGS,
            exec_name=program.package,
            env=dict(os.environ),
            prefix="nice",
            output="screen",
        )
        actions.append(_once_published(program.awaits, node) if program.awaits else node)
    if "console" in viewer_names(viewers):
        command = [*_COMMAND, "console", f"--namespace={namespace}"]
        actions.append(ExecuteProcess(cmd=command, name="console", output="screen"))
    return actions


def _once_published(topics: Sequence[str], action: Any) -> Any:
    return ExecuteProcess(
        cmd=[sys.executable, "-m", "myostride_ros.await_topics", *topics],
        name="await_topics",
        output="screen",
        on_exit=lambda _, context: None if context.is_shutdown else [action],
    )
