"""Guide a new wearer through recording for a decoder: what to do, and what is still lacking.

With no recordings it says what to do. With some, it says which modes have enough, and which of
them a decoder would most often miss.
"""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from myostride.analysis.tables import Table, printable
from myostride.cli.common import Result
from myostride.cli.recording_options import add_recording_arguments, mapping_of
from myostride.recordings.meaning.mapping import listed
from myostride.training.course import GUIDE, CourseRecord

if TYPE_CHECKING:
    from myostride.training.material import Material

_COMMANDS = """Each round, with the keys 1 to 9 for the labels:
  myostride run --call-modes --record FOLDER/NAME
After each round:
  myostride course FOLDER"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="the recordings so far, or their folder"
    )
    parser.add_argument("--channels", default="", metavar="GLOB,...", help="as for train")
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    if not args.files:
        text = "\n\n".join(textwrap.fill(paragraph, 90) for paragraph in GUIDE)
        return Result({"guide": GUIDE}, f"{text}\n\n{_COMMANDS}")
    from myostride.training.evaluate import weak_modes

    material = _material(args)
    trials = [trial for own in material.people.values() for trial in own]
    course = CourseRecord((i.label, i.end_s - i.start_s) for trial in trials for i in trial.labels)
    _, missed = weak_modes(trials, material.settings)
    rows = [
        {**vars(own), "enough": own.share >= 1, "missed": missed.get(mode)}
        for mode, own in course.modes.items()
    ]
    others = sorted({printable(i.label) for t in trials for i in t.labels} - set(course.modes))
    weakest = max(missed, key=missed.__getitem__, default=None)
    lines = [
        *map(printable, material.notes),
        *([f"These labels are no modes, and are not counted: {listed(others)}."] if others else ()),
        str(Table(("Mode", "Seconds", "Times", "Enough", "Missed"), list(map(_cells, rows)))),
        *(f"Record more: {own}." for own in course.lacking),
        *(() if course.lacking else ["Every mode has enough. Next: myostride train"]),
        f"The weakest is {printable(weakest)}."
        if weakest
        else "With two recordings of the same modes, this also tells which is weakest.",
    ]
    data = {"modes": rows, "complete": not course.lacking, "weakest": weakest}
    return Result(data | {"notes": material.notes}, "\n".join(lines))


def _cells(row: dict[str, object]) -> list[object]:
    missed = "" if row["missed"] is None else f"{row['missed']:.0%}"
    return [row["mode"], f"{row['seconds']:.0f}", row["times"], "yes" * bool(row["enough"]), missed]


def _material(args: argparse.Namespace) -> "Material":
    """Measured for a quick, linear decoder, which ranks the modes and is not kept."""
    from myostride.training.material import read_material

    patterns = [pattern.strip() for pattern in args.channels.split(",") if pattern.strip()]
    quick = {"method": "continuous", "classifier": "lda", "variation": 0, "caution": 0}
    return read_material(args.files, patterns, quick, mapping=mapping_of(args))
