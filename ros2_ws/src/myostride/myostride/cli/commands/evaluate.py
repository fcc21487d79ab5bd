"""Score a decoder by cross-validation over trials or repetitions.

Each person gets their own models, and the figures are means over people. Errors are fed back,
and a rejected decision counts as the mode that was held.
"""

import argparse
from collections import defaultdict

from myostride.analysis.tables import printable
from myostride.cli.common import Result
from myostride.cli.report_options import Outputs, add_report_arguments, written
from myostride.cli.training_options import (
    add_training_arguments,
    input_paths,
    material_of,
    progress_bar,
)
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
    from myostride.training import report
    from myostride.training.evaluate import PersonScore, cross_validate, folds_for, sensor_groups
    from myostride.training.summary import summarise

    if args.folds < 2:
        raise InputError(f"--folds {args.folds}: must be 2 or more")
    outputs = Outputs.of(args, input_paths(args))
    material = material_of(args, channels_by_person=True)
    settings, people = material.settings, material.people
    folds = {name: folds_for(trials, args.folds, settings) for name, trials in people.items()}
    compare = bool(args.html) if args.compare is None else args.compare
    scores: dict[str, PersonScore] = {}
    groups: dict[str, list[PersonScore]] = defaultdict(list)
    with progress_bar("Evaluating", len(people)) as advance:
        for name, own in folds.items():
            subsets = sensor_groups(own, settings) if compare else {}

            def advance_run(done: float, runs: int = 1 + len(subsets)) -> None:
                advance(done / runs)

            scores[name] = cross_validate(own, settings, advance_run)
            for group, subset in subsets.items():
                groups[group].append(cross_validate(*subset, advance_run))
    notes = [*material.notes, *dict.fromkeys(n for score in scores.values() for n in score.notes)]
    data = summarise(scores, groups)
    first, trials = next(iter(people.items()))
    paths = outputs.write(report.tables(data), lambda: report.page(data, first, trials, notes))
    text = "\n".join([*map(printable, notes), report.text(data)]) + written(paths)
    return Result(data | {"notes": notes, "written": paths}, text)
