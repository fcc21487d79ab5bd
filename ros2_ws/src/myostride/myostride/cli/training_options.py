"""What `train` and `evaluate` share: their options, and the progress bar."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from myostride.cli.recording_options import (
    add_mains_argument,
    add_recording_arguments,
    mains_of,
    mapping_of,
)
from myostride.config.rig_files import parse_changes
from myostride.errors import require
from myostride.training.mains import with_mains
from myostride.training.settings import ClassifierName, Method

if TYPE_CHECKING:
    from myostride.training.material import Material


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the files and the options that `material_of` reads."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="labelled recordings")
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


def material_of(args: argparse.Namespace, channels_by_person: bool) -> "Material":
    """Read and measure the files as the options say."""
    from myostride.training.material import read_material

    require("tqdm", "train")
    flags = {"method": args.method, "classifier": args.classifier}
    changes = parse_changes(args.set) | {key: value for key, value in flags.items() if value}
    changes = with_mains(changes, mains_of(args))
    patterns = [pattern.strip() for pattern in args.channels.split(",") if pattern.strip()]
    return read_material(
        args.files, patterns, changes, args.labels, mapping_of(args), channels_by_person
    )


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Callable[[float], None]]:
    """Show progress on standard error. The function that it gives adds work that is done."""
    form = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    # The bar first shows once some work is done, so a refusal at the start is still one line.
    tqdm = require("tqdm", "train").tqdm
    with tqdm(desc=title, total=total, bar_format=form, delay=0.01, miniters=0) as bar:
        yield lambda done: bar.update(min(done, total - bar.n))
