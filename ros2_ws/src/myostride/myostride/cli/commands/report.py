"""Make one page for a recording: its signals, and for a run its faults, drops and latency.

With no output named and without --json, the page is NAME-report.html in the present folder.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from myostride.analysis.report.recording_page import RecordingReport
from myostride.analysis.report.run_page import RunReport
from myostride.cli.analysis_batch import add_batch_arguments, analyse_each
from myostride.cli.batch import output_names
from myostride.cli.common import Result
from myostride.cli.recording_options import add_recording_arguments, open_recording
from myostride.cli.report_options import Outputs, written
from myostride.errors import InputError
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.setup_files import RIG
from myostride.recordings.folders import unfolded


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser)
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    args.files = unfolded(args.files)
    args.default_page = not (args.json or args.html or args.csv or args.out)
    return analyse_each(args, _report, _headline)


def _report(args: argparse.Namespace, path: Path, outputs: Outputs) -> Result:
    if args.default_page:
        name = output_names(args.files)[args.files.index(path)]
        outputs = replace(outputs, html=Path(f"{name}-report.html"))
    report = _read(args, path)
    files = outputs.write(report.tables(), report.page)
    return Result({**report.data, "written": files}, report.text() + written(files))


def _read(args: argparse.Namespace, path: Path) -> RunReport | RecordingReport:
    try:
        return RunReport(GraphBag(path))
    except InputError as error:
        refusal = f"Faults, drops and latency are not reported: {error}"
    # A run that today's version cannot follow still has signals to show.
    recording = open_recording(path, args)
    if RIG in recording.attachments:
        recording = replace(recording, notes=(refusal, *recording.notes))
    return RecordingReport(recording)


def _headline(data: Mapping[str, Any]) -> dict[str, object]:
    return {
        "duration_s": data["duration_s"],
        "kinds_of_fault": sum(fault["kind"] != "limit" for fault in data["faults"]),
        "dropped": data.get("dropped"),
        "lost_samples": data["lost_samples"],
        "latency_p99_ms": (data["latency_ms"] or {}).get("p99"),
    }
