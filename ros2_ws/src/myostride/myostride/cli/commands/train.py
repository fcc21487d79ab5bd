"""Fit a decoder to labelled recordings of one wearer.

The model is plain data. Use it with `myostride predict`, or as decoder.model in a rig.
"""

import argparse
from pathlib import Path

from myostride.analysis.tables import printable
from myostride.cli.common import Result
from myostride.cli.report_options import Outputs
from myostride.cli.training_options import add_training_arguments, input_paths, training_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_training_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="the model file")
    parser.add_argument("--force", action="store_true", help="replace the model file if it exists")


def run(args: argparse.Namespace) -> Result:
    from myostride.api.learning import train
    from myostride.api.models import save_model

    Outputs(csv=args.out, force=args.force, inputs=input_paths(args))  # refuses before the work
    model = train(**training_arguments(args))
    save_model(model, args.out, force=True)
    settings, labelled_s, gait = model.settings, model.labelled_s, model.data.gait
    assert settings is not None
    assert labelled_s is not None
    listed = {"modes": model.modes, "channels": model.channels, "features": model.features}
    data = {
        "model": args.out,
        "method": settings.method,
        "classifier": settings.classifier,
        **listed,
        "gait_channel": gait.channel if gait else None,
        "labelled_s": labelled_s,
        "notes": model.notes,
    }
    lines = [
        *model.notes,
        f"Trained {data['method']} ({data['classifier']}) on {labelled_s / 60:.1f} labelled min.",
        *(f"{key.capitalize()}: {', '.join(names)}" for key, names in listed.items()),
        *([f"Gait events: {gait.channel}"] if gait else []),
        f"Wrote {args.out}",
    ]
    return Result(data, "\n".join(map(printable, lines)))
