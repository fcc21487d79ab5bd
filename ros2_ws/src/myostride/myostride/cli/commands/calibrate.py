"""Calibrate for a wearer, from recordings or guided by the running graph.

With a recording, rest, flexion, extension and walking are found by its labels, or else by its
bursts; each may also come in a file of its own. With none, the wearer is guided through any
procedure in this terminal. A calibration that fails says why, and leaves the profile as it was.
Only walk_peak and walking run while the wearer walks.
"""

import argparse
from pathlib import Path

from myostride.cli.common import Result, add_namespace_argument, add_rig_arguments
from myostride.cli.recording_options import add_recording_arguments
from myostride.protocols.folder import DEFAULT_ROOT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", type=Path, help="leave out to work live")
    parser.add_argument("--code", required=True, help="the wearer's code, such as P07; no name")
    parser.add_argument(
        "--procedure",
        default="mvc",
        metavar="NAME",
        help="mvc (the default), mvc_postures, electrodes or walk_peak; live also wearer, imu, "
        "balance, perception, leak, familiarisation, reinforcement, validation, practice, "
        "matching, walking",
    )
    parser.add_argument(
        "--secure",
        action="store_true",
        help="the wearer is seated or supported and the leg is clear, so do not ask if it is armed",
    )
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting of the procedures, such as calibration.rest_s=10; may be repeated",
    )
    parser.add_argument(
        "--wearers", type=Path, default=DEFAULT_ROOT, metavar="DIR", help="default: wearers"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the profile (default: DIR/CODE/profile.json)"
    )
    add_namespace_argument(parser)
    group = parser.add_argument_group("from recordings")
    for purpose in ("rest", "flexion", "extension", "walk"):
        group.add_argument(
            f"--{purpose}", type=Path, metavar="FILE", help=f"a recording of {purpose} alone"
        )
    group.add_argument("--labels", type=Path, metavar="CSV", help="start_s, end_s and label")
    group.add_argument("--side", choices=("left", "right"))
    group.add_argument("--amputation", choices=("above_knee", "below_knee"))
    add_rig_arguments(parser)
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.cli.calibrating import calibrate

    return calibrate(args)
