"""Run one node by itself, as `ros2 run myostride_ros NAME` does.

It takes messages from any publisher. Parameters, from -p or a file, change the rig.
"""

import argparse

from myostride.cli.common import Result, add_namespace_argument, add_set_argument
from myostride.pipeline import graph
from myostride_ros.host import StopSignals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = [spec.name for spec in graph.NODES]
    parser.add_argument("name", choices=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--config", metavar="NAME|FILE", help="the rig (default: sim)")
    add_set_argument(parser)
    add_namespace_argument(parser)
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="all that follows is for ROS: -r, -p, --params-file, --log-level",
    )


def run(args: argparse.Namespace) -> Result:
    with StopSignals() as stop:
        from myostride_ros.alone import run_alone

        report = run_alone(args, stop)
    problem, sent = report.get("problem"), sum(report.get("sent", {}).values())
    text = f"{args.name}: {problem}" if problem else f"{args.name} sent {sent} messages."
    return Result({"node": args.name, **report}, text, status=int(bool(problem)))
