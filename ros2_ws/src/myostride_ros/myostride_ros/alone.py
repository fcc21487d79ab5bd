"""One node by itself."""

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myostride.cli.common import tell
from myostride.cli.main import main as myostride
from myostride.errors import InputError, MyostrideError
from myostride.pipeline import graph
from myostride_ros.cli.commands import run as run_command
from myostride_ros.host import StopSignals, host
from myostride_ros.overrides import overrides_of_node, passed_over
from myostride_ros.parameters import BAGS, CONFIG, PROFILE
from myostride_ros.planning import prepare

_SHARED_SECTIONS = ("wearer", "leg", "emg", "band")
"""One node declares each of these, but the others read them too."""
_READ_THE_WHOLE_RIG = (graph.SAFETY_SUPERVISOR.name, graph.RECORDER.name)
_OWNERS = {
    **{s: (spec.name,) for spec in graph.NODES for s in spec.sections if s not in _SHARED_SECTIONS},
    PROFILE: (graph.EMG_PREPROCESSING.name, graph.VIBROTACTILE.name),
}


def run_alone(args: argparse.Namespace, stop: StopSignals) -> dict[str, Any]:
    """Run the node `args.name` until `stop`, or the end of its data. Returns its figures."""
    ros_args = ["--ros-args", *args.ros_args] if args.ros_args else []
    found = overrides_of_node(args.name, args.namespace, ros_args)
    _refuse_those_of_others(args.name, found.values)
    for line in passed_over(found.namespace, ros_args, [found.name]):
        tell(f"warning: {line}")
    config = str(found.values.get(CONFIG, args.config or "sim"))
    if args.config not in (None, config):
        raise InputError(f"{CONFIG}: is {config} as a parameter, but --config is {args.config}")
    parser = argparse.ArgumentParser()
    run_command.add_arguments(parser)
    options = parser.parse_args([])
    options.config, options.set, options.namespace = config, args.set, found.namespace
    with prepare(options, found.values, alone=args.name, logs_to_screen=True) as run:
        host(run.folder, [args.name], stop, ros_args)
        if run.folder.error:
            raise MyostrideError(run.folder.error)
        return dict(run.folder.get(f"{args.name}.report") or {})


def _refuse_those_of_others(node: str, parameters: Mapping[str, Any]) -> None:
    """A torque limit that is given to the controller would limit nothing."""
    for key in parameters:
        owners = _OWNERS.get(key.partition(".")[0], (node,))
        if key == BAGS:
            owners = (graph.RECORDER.name,)
        elif node in _READ_THE_WHOLE_RIG:
            continue
        if node not in owners:
            raise InputError(f"{key}: is a parameter of {' and '.join(owners)}, not of {node}")


def main() -> int:
    """The executables of `ros2 run myostride_ros`, each of which has the name of its node."""
    return myostride(["node", Path(sys.argv[0]).name, *sys.argv[1:]])
