"""Show what a recording holds.

Kinds and roles are guessed from names and units; --kind or a mapping file corrects them. A rate
or unit that the file does not give is shown as unknown, with the option that supplies it.
"""

import argparse
import functools
import math
from collections import Counter
from pathlib import Path
from typing import Any

from myostride.analysis.tables import Table, printable
from myostride.cli.batch import add_jobs_argument, run_batch
from myostride.cli.common import Result
from myostride.cli.recording_options import add_recording_arguments, clock_note, mapping_of
from myostride.recordings.folders import unfolded
from myostride.recordings.meaning.guess import is_emg_by_unit_alone
from myostride.recordings.meaning.mapping import ChannelMap, listed
from myostride.recordings.model import Channel, Recording
from myostride.recordings.reader import survey_recording
from myostride.recordings.spool import count_missing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a file, or a folder")
    add_recording_arguments(parser)
    add_jobs_argument(parser)


def run(args: argparse.Namespace) -> Result:
    return run_batch(functools.partial(_inspect, args), unfolded(args.files), args.jobs)


def _inspect(args: argparse.Namespace, path: Path, _: str) -> Result:
    mapping = mapping_of(args)
    recording = survey_recording(path, mapping)
    channels = [_described(channel) for channel in recording.channels]
    timed = all(channel["rate_hz"] for channel in channels)
    seconds: Counter[str] = Counter()
    for label in recording.labels:
        seconds[label.label] += label.end_s - label.start_s  # type: ignore[assignment]
    notes = [*recording.notes, *clock_note(recording), *_questions(recording, mapping)]
    length = f", {recording.duration_s:.5g} s" if timed else ""
    lines = [f"{path}: {recording.format}, {len(channels)} channels{length}"]
    if channels:
        lines.append(str(Table.of([_shown(channel) for channel in channels])))
    if seconds:
        totals = [f"{printable(label)} {time_s:.3g} s" for label, time_s in seconds.items()]
        lines.append(f"Labels: {listed(totals, 20)}")
    data = {
        "file": path,
        "format": recording.format,
        "duration_s": recording.duration_s if timed else None,
        "origin_s": recording.origin_s,
        "channels": channels,
        "labels": [vars(label) for label in recording.labels],
        "attachments": sorted(recording.attachments),
        "notes": notes,
    }
    return Result(data, "\n".join((*lines, *map(printable, notes))))


def _described(channel: Channel) -> dict[str, Any]:
    info = channel.info
    return {
        "name": info.name,
        "kind": info.kind,
        "unit": info.unit,
        "rate_hz": None if math.isnan(info.rate_hz) else info.rate_hz,
        "samples": channel.stored or len(channel.values),
        "missing": count_missing(channel.values),
        "start_s": channel.start_s,
        "role": channel.role,
        "side": channel.side,
    }


def _shown(channel: dict[str, Any]) -> dict[str, Any]:
    rate = f"{channel['rate_hz']:.7g}" if channel["rate_hz"] else "?"
    return channel | {"unit": channel["unit"] or "?", "rate_hz": rate}


def _questions(recording: Recording, mapping: ChannelMap) -> list[str]:
    infos = [channel.info for channel in recording.channels]
    questions = []
    if names := [info.name for info in infos if math.isnan(info.rate_hz)]:
        questions.append(f"The file gives no sampling rate for {listed(names, 3)}; pass --rate HZ.")
    if names := [info.name for info in infos if not info.unit and info.kind != "other"]:
        questions.append(f"The file gives no unit for {listed(names, 3)}; pass --unit GLOB=UNIT.")
    guessed = [channel.name for channel in recording.channels if is_emg_by_unit_alone(channel)]
    if names := [name for name in guessed if not mapping.rule_for(name).kind]:
        questions.append(
            f"Guessed to be EMG, with no muscle in the name: {listed(names, 3)}; see --kind."
        )
    return questions
