"""Walk the simulated leg through the live graph, record a bag and plot it.

A decoder takes it from a chair over level ground, a ramp and stairs, in about a minute. With
--duration the wearer walks on the level for that long.
"""

import argparse
import sys
from pathlib import Path

from myostride.cli.common import Result
from myostride.errors import MyostrideError
from myostride_ros.cli.commands import run as run_command

_OTHER_RIGS_S = 15.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run_command.add_arguments(parser)
    parser.set_defaults(config=None)


def _choose_rig(args: argparse.Namespace) -> None:
    """The demo's decoder knows only the demo's sensors and wearer."""
    is_another = any(change.startswith(("emg", "leg", "wearer", "sim")) for change in args.set)
    if args.config or args.input or is_another:
        args.config, args.duration = args.config or "sim", args.duration or _OTHER_RIGS_S
    else:
        args.config = "demo"
        args.set = ["sim.scenario=walk", *args.set] if args.duration else args.set


def run(args: argparse.Namespace) -> Result:
    from myostride.pipeline.bag_file import new_bag_name

    _choose_rig(args)
    bag = args.record = args.record or new_bag_name(Path("bags"), "demo")
    result = run_command.run(args)
    if not result.data["topics"].get("leg/state"):
        return result

    from myostride.analysis.overview import save_overview

    plot: Path | None = None
    try:
        save_overview(bag, bag / "overview.png")
        plot = bag / "overview.png"
        shown = f"Plot: {plot}"
    except MyostrideError as error:
        shown = f"No plot: {error}"
    command = sys.argv[0] if sys.argv[0].endswith("myostride") else "myostride"
    text = (
        f"{result.text}\n{shown}\n\nNext:\n"
        f"  {command} replay {bag} --verify\n"
        f"  {command} report {bag} --html report.html\n"
        f"  {command} console --config sim    # watch the leg, and fit a wearer, in a browser"
    )
    return Result({**result.data, "plot": plot}, text, result.status)
