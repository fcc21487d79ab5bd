"""The viewers as actions of a launch. Only launch files import this: it needs launch_ros."""

import atexit
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch.actions import ExecuteProcess, TimerAction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from myostride_ros import middleware
from myostride_ros.viewers import REMAPPINGS, viewer_names, viewer_programs

VIEWERS = "rviz, rqt or console, or several with commas between."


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
        actions.append(TimerAction(period=program.delay_s, actions=[node]))
    if "console" in viewer_names(viewers):
        command = [sys.executable, "-m", "myostride_ros", "console", f"--namespace={namespace}"]
        actions.append(ExecuteProcess(cmd=command, name="console", output="screen"))
    return actions
