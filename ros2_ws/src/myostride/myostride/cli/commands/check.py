"""Check a rig's devices and signals before a run.

Opens the devices itself, so no graph may be running. While it listens, relax and then contract
each muscle once. Nothing moves unless you pass --home or --direction. The exit status is 1 if
something stands in the way of arming.
"""

import argparse
from dataclasses import asdict

from myostride.analysis.tables import Table, printable, shown
from myostride.cli.common import Result, add_rig_arguments, positive, tell
from myostride.config.rig import Rig
from myostride.config.rig_files import load_rig, parse_changes
from myostride.devices.check import Checkup, check_devices, is_on_the_bench, movable_leg
from myostride.devices.emulation import emulated
from myostride.devices.leg.homing import check_direction, home
from myostride.errors import DeviceError, InputError
from myostride.pipeline.loading import load_setup
from myostride.pipeline.preflight import preflight_blockers

_SECONDS = (1.0, 600.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_rig_arguments(parser)
    parser.add_argument(
        "--duration",
        type=positive,
        default=5.0,
        metavar="S",
        help="how long to listen (default: 5)",
    )
    moves = parser.add_mutually_exclusive_group()
    moves.add_argument(
        "--home", action="store_true", help="MOVES THE LEG: drive each joint to its hard stop"
    )
    moves.add_argument(
        "--direction", action="store_true", help="MOVES THE LEG: check each joint's direction"
    )


def run(args: argparse.Namespace) -> Result:
    if not _SECONDS[0] <= args.duration <= _SECONDS[1]:
        raise InputError(f"--duration: must be from {_SECONDS[0]:g} to {_SECONDS[1]:g} seconds")
    setup = load_setup(load_rig(args.config, parse_changes(args.set)))
    blockers, moves = preflight_blockers(setup), []

    def prompt() -> None:
        if setup.rig.emg:
            tell(f"Listening for {args.duration:g} s: relax, then contract each muscle once.")
        if is_on_the_bench(setup.rig):
            tell("With the leg hanging free, push the foot up once, briefly.")

    with emulated(setup.rig) as rig:
        if args.home or args.direction:
            try:
                with movable_leg(rig) as leg:
                    tell("Moving the leg. Keep clear of it.")
                    moves = home(leg) if args.home else check_direction(leg)
            except DeviceError as error:
                blockers.append(f"{'homing' if args.home else 'direction check'}: {error}")
        checkup = check_devices(rig, args.duration, prompt)
    blockers = checkup.blockers + blockers
    if not blockers and is_on_the_bench(rig):
        checkup.steps.append(
            "The leg may be armed on the bench, with myostride run --arm. "
            "myostride clearance lists what to try there before anyone wears it."
        )
    data = {"rig": rig.name, "ok": not blockers, "blockers": blockers, "moves": moves}
    return Result(data | asdict(checkup), _text(rig, checkup, moves, blockers), int(bool(blockers)))


def _text(rig: Rig, checkup: Checkup, moves: list[str], blockers: list[str]) -> str:
    devices = Table(
        ("device", "driver", "state", "rate (Hz)", "expected", "lost", "stalls"),
        [
            (
                *(c.device, c.driver, c.message if c.ok else "NOT READY"),
                *(c.rate_hz, c.expected_rate_hz, c.lost_samples, c.stalls),
            )
            for c in checkup.devices
        ],
    )
    parts = ["\n".join(moves), str(devices)]
    if rig.emg and checkup.channels:
        unit, scale = ("uV", 1e6) if rig.emg.unit == "V" else (rig.emg.unit or "level", 1.0)
        channels = Table(
            ("channel", "quality", f"rest ({unit})", f"hum ({unit})", "SNR (dB)", "what to do"),
            [
                (c.name, c.quality, c.rest * scale, c.hum * scale, c.snr_db, c.advice)
                for c in checkup.channels
            ],
        )
        parts.append(str(channels))
    if checkup.leg:
        parts.append("leg: " + ", ".join(f"{k} {shown(v)}" for k, v in checkup.leg.items()))
    if blockers:
        parts.append("\n".join(["Not ready:", *(f"- {printable(text)}" for text in blockers)]))
    else:
        parts.append("Ready.")
    if checkup.steps:
        parts.append("\n".join(["Next:", *(f"- {text}" for text in checkup.steps)]))
    return "\n\n".join(filter(None, parts))
