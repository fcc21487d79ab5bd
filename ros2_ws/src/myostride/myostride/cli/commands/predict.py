"""Run a decoder over a recording, and write the decisions that it would have made live.

The columns are time_s, from the recording's first sample, and mode. No labels are needed.
"""

import argparse
from pathlib import Path

from myostride.analysis.tables import Table, printable, write_csv
from myostride.cli.common import Result
from myostride.cli.recording_options import add_recording_arguments, mapping_of
from myostride.cli.report_options import Outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a model from `myostride train`")
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV", help="the decisions")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    parser.add_argument(
        "--details", action="store_true", help="add the columns confidence and rejected"
    )
    parser.add_argument(
        "--min-confidence",
        type=float,
        metavar="P",
        help="hold the mode when confidence is under this (default: the model's own)",
    )
    parser.add_argument(
        "--learn", action="store_true", help="learn along the way, as decoder.learn does"
    )
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.api.prediction import predict

    inputs = (args.model, args.file, *filter(None, [args.map]))
    Outputs(csv=args.out, force=args.force, inputs=inputs)  # refuses before the work
    found = predict(
        args.model,
        args.file,
        min_confidence=args.min_confidence,
        mapping=mapping_of(args),
        learn=args.learn,
    )
    columns: dict[str, list[object]] = {
        "time_s": found.times.tolist(),
        "mode": found.modes.tolist(),
    }
    if args.details:
        columns |= {"confidence": found.confidence.tolist(), "rejected": found.rejected.tolist()}
    write_csv(args.out, list(columns), zip(*columns.values(), strict=True))
    decisions, rejected = len(found.times), int(found.rejected.sum())
    lines = [
        *map(printable, found.notes),
        str(Table(("mode", "seconds"), list(found.seconds.items()))),
        f"Wrote {decisions} decisions to {args.out}; {rejected} were rejected.",
    ]
    data = {"out": args.out, "decisions": decisions, "rejected": rejected}
    return Result(data | {"seconds": found.seconds, "notes": found.notes}, "\n".join(lines))
