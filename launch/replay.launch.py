"""A recording, in one of two ways.

ros2 launch myostride_bringup replay.launch.py bag:=BAG viewers:=console    # watch a run again
ros2 launch myostride_bringup replay.launch.py input:=RECORDING             # through the live graph
"""

from collections.abc import Mapping

from launch import LaunchContext, LaunchDescription

from myostride.errors import InputError
from myostride_ros.launching import RUN_ARGUMENTS, start_run, with_arguments
from myostride_ros.launching_viewers import PLAY_ARGUMENTS, VIEWERS, start_player, start_viewers

_ARGUMENTS = (
    PLAY_ARGUMENTS
    | RUN_ARGUMENTS
    | {"viewers": f"{VIEWERS} Or none; with bag, console by default."}
)
_DEFAULTS = {"config": "sim"}
_OF_BOTH = ("set", "speed", "namespace", "viewers")


def _start(context: LaunchContext, arguments: Mapping[str, str]) -> list[object]:
    if bool(arguments["bag"]) == bool(arguments["input"]):
        raise InputError("give either bag:=BAG to watch it, or input:=RECORDING to run on it")
    way, others = ("bag", RUN_ARGUMENTS) if arguments["bag"] else ("input", PLAY_ARGUMENTS)
    for name in others:
        if name not in _OF_BOTH and arguments[name] != _DEFAULTS.get(name, ""):
            raise InputError(f"{name}: does not go with {way}")
    wanted = arguments["viewers"] or ("console" if arguments["bag"] else "none")
    viewers = [] if wanted == "none" else start_viewers(wanted, arguments["namespace"])
    return [*viewers, *(start_player if arguments["bag"] else start_run)(context, arguments)]


def generate_launch_description() -> LaunchDescription:
    return with_arguments(_ARGUMENTS, _DEFAULTS, _start)
