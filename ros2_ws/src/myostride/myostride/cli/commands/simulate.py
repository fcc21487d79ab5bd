"""Run a scenario in closed loop, in lock-step and as fast as it will go."""

import argparse
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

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
    from myostride.config.rig_files import load_rig, parse_changes
    from myostride.messages.base import Message
    from myostride.pipeline.bag_file import BagFile
    from myostride.pipeline.loading import load_setup
    from myostride.pipeline.lockstep import LockStep
    from myostride.pipeline.topics import Topic
    from myostride.sim.scenarios import scenario_changes
    from myostride.sim.score import Score

    changes = scenario_changes(args.scenario)
    if args.duration and "sim.duration_s" in changes:  # a scenario that can go on for any time
        changes["sim.duration_s"] = max(changes["sim.duration_s"], args.duration)
    changes |= parse_changes(args.set)
    if args.announce_modes:
        changes["decoder.model"] = None
    setup = load_setup(load_rig(args.config, changes))
    loop = LockStep(setup, announce_modes=args.announce_modes)
    score = Score(setup.rig.wearer.mass_kg)
    started = time.perf_counter()
    with ExitStack() as stack:
        bag = stack.enter_context(BagFile(args.record, setup)) if args.record else None

        def tap(topic: Topic, message: Message) -> None:
            score.observe(message)
            if bag is not None:
                bag.add(topic, message, loop.now_ns)

        loop.tap = tap
        stack.enter_context(loop).run(args.duration)
    summary: dict[str, Any] = {
        "scenario": args.scenario,
        **score.summary(),
        "duration_s": round(loop.elapsed_s, 3),
        "speedup": round(loop.elapsed_s / (time.perf_counter() - started), 1),
        "bag": args.record,
    }
    lines = (
        f"{key:28}{f'{value:.3g}' if isinstance(value, float) else value}"
        for key, value in summary.items()
        if value is not None
    )
    return Result(summary, "\n".join(lines))
