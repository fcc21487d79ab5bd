"""Fit a decoder to labelled recordings of one wearer.

The model is plain data. Use it with `myostride predict`, or as decoder.model in a rig.
"""

import argparse
from pathlib import Path

from myostride.analysis.tables import printable
from myostride.cli.common import Result
from myostride.cli.report_options import Outputs
from myostride.cli.training_options import (
    add_training_arguments,
    input_paths,
    material_of,
    progress_bar,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_training_arguments(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL", help="the model file")
    parser.add_argument("--force", action="store_true", help="replace the model file if it exists")


def run(args: argparse.Namespace) -> Result:
    from myostride.config.model_files import save_model
    from myostride.training.fit import train
    from myostride.training.trials import modes_of

    Outputs(csv=args.out, force=args.force, inputs=input_paths(args))  # refuses before the work
    material = material_of(args, channels_by_person=False)
    trials = [trial for own in material.people.values() for trial in own]
    with progress_bar("Training", 1.0) as advance:
        model = train(trials, material.settings, advance)
    save_model(model, args.out)
    notes = list(material.notes)
    if len(material.people) > 1:
        notes.append(f"The files are of {len(material.people)} people, who share this one model.")
    if left_out := [mode for mode in modes_of(trials) if mode not in model.modes]:
        notes.append(f"The model could not learn {', '.join(left_out)}, and never decides that.")
    labelled_s = sum(label.end_s - label.start_s for trial in trials for label in trial.labels)
    columns = model.columns
    used = [columns[index] for index in model.inputs]
    data = {
        "model": args.out,
        "method": material.settings.method,
        "classifier": material.settings.classifier,
        "modes": model.modes,
        "channels": list(dict.fromkeys(name for column in used for name in column.channels)),
        "features": list(dict.fromkeys(column.feature for column in used)),
        "gait_channel": model.gait.channel if model.gait else None,
        "labelled_s": labelled_s,
        "notes": notes,
    }
    lines = [
        *notes,
        f"Trained {data['method']} ({data['classifier']}) on {labelled_s / 60:.1f} labelled min.",
        *(
            f"{key.capitalize()}: {', '.join(data[key])}"
            for key in ("modes", "channels", "features")
        ),
        *([f"Gait events: {model.gait.channel}"] if model.gait else []),
        f"Wrote {args.out}",
    ]
    return Result(data, "\n".join(map(printable, lines)))
