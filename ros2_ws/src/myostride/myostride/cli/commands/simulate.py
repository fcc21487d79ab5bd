"""Run a scenario in closed loop, in lock-step and as fast as it will go."""

import argparse
from pathlib import Path

from myostride.cli.common import Result, add_rig_arguments, positive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="walk, sit_to_stand, stairs, ...")
    add_rig_arguments(parser)
    parser.add_argument("--duration", type=positive, metavar="S", help="end after S seconds")
    parser.add_argument("--record", type=Path, metavar="DIR", help="write a new bag there")
    parser.add_argument(
        "--announce-modes",
        action="store_true",
        help="have a simulated operator call out the modes, in place of a decoder",
    )


def run(args: argparse.Namespace) -> Result:
    from myostride.api.simulation import simulate
    from myostride.cli.simulation_text import simulation_text
    from myostride.config.rig_files import parse_changes

    summary = simulate(
        args.scenario,
        parse_changes(args.set),
        rig=args.config,
        duration_s=args.duration,
        record=args.record,
        announce_modes=args.announce_modes,
        signals=False,
    ).summary
    return Result(summary, simulation_text(summary))
