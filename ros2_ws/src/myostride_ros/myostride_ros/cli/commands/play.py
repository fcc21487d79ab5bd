"""Show a run's bag in the viewers or the console, with pause, seek and speed.

No node computes and no device is opened. To put a recording through the live graph, use
`myostride run --input`.
"""

import argparse
import math
from pathlib import Path

from myostride.cli.common import Result, add_namespace_argument, add_set_argument, positive
from myostride_ros.host import StopSignals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG")
    parser.add_argument("--speed", type=positive, default=1.0, help="play this many times as fast")
    parser.add_argument("--start", type=_time, default=0.0, metavar="S", help="begin S seconds in")
    parser.add_argument("--paused", action="store_true", help="begin paused")
    ending = parser.add_mutually_exclusive_group()
    ending.add_argument("--loop", action="store_true", help="start again at the end")
    ending.add_argument("--once", action="store_true", help="exit at the end, and do not pause")
    parser.add_argument(
        "--recompute",
        action="store_true",
        help="show what this version computes from the bag's sensors; --set implies it",
    )
    add_set_argument(parser)
    add_namespace_argument(parser)


def run(args: argparse.Namespace) -> Result:
    with StopSignals() as stop:
        from myostride_ros.watching.playing import play

        found = play(args, stop)
    lines = [f"Played to {found['position_s']:.1f} of {found['duration_s']:.1f} s."]
    if found["damage"]:
        lines.append(f"The bag {found['damage']}; all before that was read.")
    return Result(found, "\n".join(lines))


def _time(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number of seconds, not {text!r}")
    return seconds
