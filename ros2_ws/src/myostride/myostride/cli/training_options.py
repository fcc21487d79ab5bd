"""What `train` and `evaluate` share: their options."""

import argparse
from pathlib import Path
from typing import Any, get_args

from myostride.cli.recording_options import (
    add_mains_argument,
    add_recording_arguments,
    mapping_of,
)
from myostride.config.rig_files import parse_changes
from myostride.training.settings import ClassifierName, Method


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the files and the options that `training_arguments` reads."""
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="labelled recordings, or folders of them",
    )
    parser.add_argument(
        "--channels",
        default="",
        metavar="GLOB,...",
        help="the channels to use (default: the wearer's EMG and movement sensors, and load)",
    )
    parser.add_argument(
        "--labels",
        type=Path,
        metavar="CSV",
        help="intervals (start_s, end_s, label; optionally trial, file) in place of the files' own",
    )
    parser.add_argument(
        "--method",
        choices=get_args(Method),
        help="default: continuous for locomotion modes, and seated for other labels",
    )
    parser.add_argument(
        "--classifier", choices=get_args(ClassifierName), help="default: the method's own"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one training setting, such as windows.window_ms=150; may be repeated",
    )
    add_mains_argument(parser)
    add_recording_arguments(parser)


def input_paths(args: argparse.Namespace) -> tuple[Path, ...]:
    """Every file that the options name."""
    return (*args.files, *filter(None, (args.labels, args.map)))


def training_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The options as the arguments that `myostride.train` and `myostride.evaluate` share."""
    patterns = [pattern.strip() for pattern in args.channels.split(",") if pattern.strip()]
    return {
        "recordings": args.files,
        "changes": parse_changes(args.set),
        "channels": patterns or None,
        "labels": args.labels,
        "method": args.method,
        "classifier": args.classifier,
        "mapping": mapping_of(args),
        "rig": args.config or None,
        "progress": True,
    }
