"""Score a decoder by cross-validation over trials or repetitions.

Each person gets their own models, and the figures are means over people. Errors are fed back,
and a rejected decision counts as the mode that was held.
"""

import argparse

from myostride.cli.common import Result
from myostride.cli.report_options import Outputs, add_report_arguments, written
from myostride.cli.training_options import add_training_arguments, input_paths, training_arguments
from myostride.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_training_arguments(parser)
    parser.add_argument("--folds", type=int, default=5, help="at most this many (default: 5)")
    parser.add_argument(
        "--compare",
        action=argparse.BooleanOptionalAction,
        help="also score EMG alone and mechanical sensors alone (default: only with --html)",
    )
    add_report_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.api.learning import evaluate
    from myostride.training import report

    if args.folds < 2:
        raise InputError(f"--folds {args.folds}: must be 2 or more")
    outputs = Outputs.of(args, input_paths(args))
    compare = bool(args.html) if args.compare is None else args.compare
    found = evaluate(**training_arguments(args), folds=args.folds, compare=compare)
    paths = outputs.write(report.tables(found.summary), found.page)
    data = {**found.summary, "notes": found.notes, "written": paths}
    return Result(data, f"{found}{written(paths)}")
