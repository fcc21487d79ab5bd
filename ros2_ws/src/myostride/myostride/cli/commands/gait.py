"""Find steps and rises from a chair, and report timing, symmetry and mean curves.

Events come from the force, load or pressure under each foot, or else from a gyroscope on the foot
or shank. Several files are separate trials, unless --together says that they are one. A folder
of OpenSim files is one trial.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from myostride.analysis.gait.events import GaitSettings
from myostride.analysis.gait.feet import Choices
from myostride.analysis.gait.page import asi_sentence, gait_page, in_words
from myostride.analysis.gait.results import summary, tables
from myostride.analysis.gait.signals import is_wanted
from myostride.analysis.gait.trial import analyse, together
from myostride.analysis.tables import Table, printable
from myostride.cli.analysis_batch import add_batch_arguments, analyse_each, outputs_for
from myostride.cli.batch import output_names
from myostride.cli.common import Result
from myostride.cli.recording_options import (
    add_clock_argument,
    add_recording_arguments,
    clock_note,
    mapping_of,
)
from myostride.cli.report_options import Outputs, written
from myostride.config.rig_files import parse_changes
from myostride.errors import InputError
from myostride.recordings.folders import unfolded
from myostride.recordings.meaning.mapping import ChannelMap, matches
from myostride.recordings.model import Recording
from myostride.recordings.reader import read_recording, survey_recording
from myostride.settings import validate

_COLUMNS = ("heel_strikes", "steady_strides", "stance_s", "swing_s", "stride_s")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser)
    parser.add_argument(
        "--together", action="store_true", help="the files are one trial: force, angles, EMG"
    )
    parser.add_argument(
        "--events", choices=("load", "pressure", "gyro"), help="default: the first that is there"
    )
    for side in ("left", "right"):
        parser.add_argument(
            f"--{side}", metavar="GLOB,...", help=f"the {side} foot's loads, or its gyroscope"
        )
    parser.add_argument("--segment", choices=("foot", "shank"), help="where the gyroscope is")
    parser.add_argument("--prosthetic", choices=("left", "right"), help="the prosthetic side")
    parser.add_argument("--mass-kg", type=float, metavar="KG", help="body mass, for sit-to-stand")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"change one of: {', '.join(GaitSettings.model_fields)}",
    )
    add_clock_argument(parser)
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    args.settings = validate(GaitSettings, parse_changes(args.set), "--set")
    args.mapping = mapping_of(args)
    if args.mass_kg is not None and not 5 <= args.mass_kg <= 400:
        raise InputError(f"--mass-kg: must be from 5 to 400; got {args.mass_kg:g}")
    args.files = [
        f for path in args.files for f in ([path] if _opensim(path) else unfolded([path]))
    ]
    if args.together:
        return _trial(args, args.files, outputs_for(args, output_names(args.files)[0]))
    return analyse_each(args, _one, _headline)


def _one(args: argparse.Namespace, path: Path, outputs: Outputs) -> Result:
    return _trial(args, _opensim(path) or [path], outputs)


def _opensim(folder: Path) -> list[Path]:
    """A folder of OpenSim's files is one trial."""
    return sorted(f for f in folder.glob("*") if f.suffix.lower() in (".mot", ".sto"))


def _trial(args: argparse.Namespace, paths: Sequence[Path], outputs: Outputs) -> Result:
    choices = Choices(
        args.events, args.left, args.right, args.segment, args.prosthetic, args.mass_kg
    )
    keep = None if args.left or args.right else is_wanted
    recordings = [
        read_recording(path, mapping, keep)
        for path, mapping in zip(paths, _mappings(paths, args.mapping), strict=True)
    ]
    joined = together(recordings)
    timed = joined.on_file_clock() if args.file_clock else joined
    timed = replace(timed, notes=(*timed.notes, *clock_note(timed, "; see --file-clock")))
    trial = analyse(timed, choices, args.settings)
    data: dict[str, Any] = summary(trial) | {"origin_s": joined.origin_s}
    source = ", ".join(path.resolve().name for path in paths)
    files = outputs.write(tables(trial) if outputs.csv else {}, lambda: gait_page(trial, source))
    rows = [[name, *(side[key] for key in _COLUMNS)] for name, side in data["sides"].items()]
    walked = any(side.counted for side in trial.sides) or not trial.rises
    lines = [
        str(Table(["side", *_COLUMNS], rows)) if walked else "",
        printable(asi_sentence(trial)),
    ]
    if count := (rises := data["sit_to_stand"])["count"]:
        means = [
            [in_words(name), value, rises["sd"][name]] for name, value in rises["mean"].items()
        ]
        lines.append(str(Table([f"Sit to stand (n = {count})", "mean", "sd"], means)))
    lines += map(printable, trial.notes)
    return Result({**data, "written": files}, "\n".join(filter(None, lines)) + written(files))


def _mappings(paths: Sequence[Path], mapping: ChannelMap) -> list[ChannelMap]:
    """For each file of a trial, the rules that concern it. Each rule must concern one."""
    if len(paths) == 1 or not mapping.channels:
        return [mapping] * len(paths)
    bare = mapping.model_copy(update={"channels": {}})
    found = [_patterns_in(survey_recording(path, bare), mapping) for path in paths]
    for pattern in mapping.channels:
        if not any(pattern in rules for rules in found):
            raise InputError(f"no channel of the {len(paths)} files matches {pattern!r}")
    return [mapping.model_copy(update={"channels": rules}) for rules in found]


def _patterns_in(recording: Recording, mapping: ChannelMap) -> dict[str, Any]:
    return {
        pattern: rule
        for pattern, rule in mapping.channels.items()
        if any(matches(channel.info.name, pattern) for channel in recording.channels)
    }


def _headline(data: Mapping[str, Any]) -> dict[str, object]:
    row = {
        f"{name}_{key}": side[key]
        for name, side in data["sides"].items()
        for key in ("heel_strikes", "stance_s", "stride_s")
    }
    if index := (data["symmetry"] or {}).get("asi"):
        row |= {f"asi_{key}": index[key] for key in ("percent", "low", "high")}
    return row | {"rises": data["sit_to_stand"]["count"]}
