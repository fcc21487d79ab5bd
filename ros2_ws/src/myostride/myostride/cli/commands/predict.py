"""Run a decoder over a recording, and write the decisions that it would have made live.

The columns are time_s, from the recording's first sample, and mode. No labels are needed.
"""

import argparse
from collections import Counter
from pathlib import Path

from myostride.analysis.tables import Table, printable, write_csv
from myostride.cli.common import Result
from myostride.cli.recording_options import add_recording_arguments, open_recording
from myostride.cli.report_options import Outputs
from myostride.settings import validate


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
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride.config.model_files import load_model
    from myostride.decoding.settings import DecoderSettings
    from myostride.training.channels import is_measured
    from myostride.training.predict import predict

    inputs = (args.model, args.file, *filter(None, [args.map]))
    Outputs(csv=args.out, force=args.force, inputs=inputs)  # refuses before the work
    settings = validate(DecoderSettings, {"min_confidence": args.min_confidence}, "the options")
    model = load_model(args.model)
    recording = open_recording(args.file, args, is_measured)
    decisions = list(predict(model, recording, settings.min_confidence))
    header = ("time_s", "mode", "confidence", "rejected")[: 4 if args.details else 2]
    write_csv(args.out, header, ((time_s, *made)[: len(header)] for time_s, made in decisions))
    counts = Counter(made.mode for _, made in decisions)
    seconds = {mode: count * model.windows.step_ms / 1000 for mode, count in counts.most_common()}
    rejected = sum(made.rejected for _, made in decisions)
    notes = list(recording.notes)
    if (blind := sum(made.confidence == 0 for _, made in decisions)) > len(decisions) / 10:
        notes.append(
            f"{blind / len(decisions):.0%} of the time nothing could be decided: signals were "
            "missing, stuck or far from those of training."
        )
    lines = [
        *map(printable, notes),
        str(Table(("mode", "seconds"), list(seconds.items()))),
        f"Wrote {len(decisions)} decisions to {args.out}; {rejected} were rejected.",
    ]
    data = {"out": args.out, "decisions": len(decisions), "rejected": rejected}
    return Result(data | {"seconds": seconds, "notes": notes}, "\n".join(lines))
