"""The graph with RViz and rqt: ros2 launch myostride_bringup visualise.launch.py

With attach:=true, only the viewers are started, beside a graph that is already running.
"""

from collections.abc import Mapping

from launch import LaunchContext, LaunchDescription

from myostride.errors import InputError
from myostride_ros.launching import RUN_ARGUMENTS, start_run, with_arguments
from myostride_ros.launching_viewers import VIEWERS, is_true, start_viewers

_ARGUMENTS = RUN_ARGUMENTS | {"viewers": VIEWERS, "attach": "Watch a graph that already runs."}
_DEFAULTS = {"config": "sim", "viewers": "rviz,rqt", "attach": "false"}


def _start(context: LaunchContext, arguments: Mapping[str, str]) -> list[object]:
    attach = is_true(context, arguments["attach"])
    for name in ("set", "record"):
        if attach and arguments[name] not in ("", "none"):
            raise InputError(f"{name}: does not go with attach, which starts only the viewers")
    # First, so that nothing is started if a viewer is missing.
    viewers = start_viewers(arguments["viewers"], arguments["namespace"])
    return viewers if attach else [*viewers, *start_run(context, arguments)]


def generate_launch_description() -> LaunchDescription:
    return with_arguments(_ARGUMENTS, _DEFAULTS, _start)
