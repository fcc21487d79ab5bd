"""Write any recording as a bag or as CSV.

OUT is a .csv file, a bare .mcap file, or the folder of a new bag. Channels keep their names,
units and rates; nothing is resampled.
"""

import argparse
from pathlib import Path

from myostride.cli.common import Result
from myostride.cli.live import live_module
from myostride.cli.recording_options import (
    add_clock_argument,
    add_recording_arguments,
    open_recording,
)
from myostride.errors import InputError
from myostride.recordings.bags.bag_writer import check_free
from myostride.recordings.csv_export import csv_text
from myostride.recordings.meaning.mapping import listed, matches
from myostride.recordings.model import Channel, Recording
from myostride.storage import drafted, put_in_place, refuse_overwrite, write_atomically

_OTHER_FORMATS = ".bag .bdf .c3d .db3 .edf .h5 .json .mat .mot .sto .tsv .txt .xdf .xls .xlsx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the recording")
    parser.add_argument("out", type=Path, metavar="OUT", help="a .csv, a .mcap or a bag's folder")
    parser.add_argument("--channels", metavar="GLOB,...", help="write only these channels")
    parser.add_argument("--force", action="store_true", help="replace a .csv or .mcap file")
    parser.add_argument(
        "--viewers",
        action="store_true",
        help="copy a run's bag whole, and add joint states, tf, the URDF and markers",
    )
    add_clock_argument(parser)
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    out, suffix = args.out, args.out.suffix.lower()
    if suffix in _OTHER_FORMATS.split():
        raise InputError(f"{out}: only a .csv file, a .mcap file or a bag's folder can be written")
    if args.file_clock and suffix != ".csv":
        raise InputError(f"{out}: --file-clock is for a .csv file only")
    source = args.file.resolve()
    if out.resolve() == source or (suffix == ".mcap" and out.resolve().parent == source):
        raise InputError(f"{out}: would change the recording that is being read")
    if suffix not in (".csv", ".mcap"):
        check_free(out)
    elif out.is_dir():
        raise InputError(f"{out}: is a folder")
    else:
        refuse_overwrite(out, args.force)
    if args.viewers:
        return _for_viewers(args, suffix)

    def keep(channel: Channel) -> bool:
        return any(matches(channel.info.name, glob) for glob in (args.channels or "*").split(","))

    recording = open_recording(args.file, args, keep)
    names = [channel.info.name for channel in recording.channels if len(channel.values)]
    if not names:
        chosen = f" that match {args.channels}" if args.channels else ""
        raise InputError(f"{args.file}: has no channels of numbers{chosen}")
    _write(recording.on_file_clock() if args.file_clock else recording, out.resolve(), suffix)
    data = {"file": args.file, "out": out, "channels": names, "labels": len(recording.labels)}
    text = f"Wrote {out}: {recording.duration_s:.4g} s of {listed(names)}."
    return Result(data | {"notes": recording.notes}, "\n".join((*recording.notes, text)))


def _for_viewers(args: argparse.Namespace, suffix: str) -> Result:
    if suffix == ".csv" or args.channels:
        raise InputError("--viewers: writes a whole bag, so it takes neither .csv nor --channels")
    write = live_module("viewers", "--viewers").write_viewer_bag
    with drafted(out := args.out.resolve()) as draft:
        counts, damage = write(args.file, draft)
        put_in_place(next(draft.glob("*.mcap")) if suffix == ".mcap" else draft, out)
    notes = [f"The bag {damage}; all before that was read."] if damage else []
    data = {"file": args.file, "out": args.out, "topics": counts, "notes": notes}
    return Result(data, "\n".join((*notes, f"Wrote {args.out}: {', '.join(counts)}.")))


def _write(recording: Recording, out: Path, suffix: str) -> None:
    if suffix == ".csv":
        write_atomically(out, (text.encode(errors="replace") for text in csv_text(recording)))
        return
    from myostride.pipeline.conversion import write_bag

    with drafted(out) as draft:
        write_bag(recording, draft)
        put_in_place(next(draft.glob("*.mcap")) if suffix == ".mcap" else draft, out)
