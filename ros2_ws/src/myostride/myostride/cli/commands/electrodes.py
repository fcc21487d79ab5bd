"""Judge electrodes by the quality of their EMG, or by their impedance and its trend.

Give one recording of raw EMG, for SNR by frequency, mains hum and cross-talk. Give tables of
impedance or captures of the multi-sine, for the Randles fit and the trend over weeks.
"""

import argparse
from functools import partial
from math import nan
from pathlib import Path

from myostride.analysis.electrodes import impedance, impedance_files
from myostride.analysis.electrodes.impedance_files import Entry
from myostride.analysis.electrodes.impedance_page import ImpedanceReport
from myostride.analysis.electrodes.quality_page import QualityReport
from myostride.analysis.electrodes.survey import Request, survey
from myostride.analysis.electrodes.trend import follow
from myostride.analysis.page import Page
from myostride.analysis.series import Span
from myostride.analysis.tables import printable, write_csv
from myostride.cli.common import Result, positive
from myostride.cli.recording_options import (
    add_mains_argument,
    add_recording_arguments,
    mains_of,
    open_recording,
)
from myostride.cli.report_options import Outputs, add_report_arguments, written
from myostride.errors import InputError
from myostride.storage import refuse_overwrite


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    add_report_arguments(parser)
    emg = parser.add_argument_group("signal quality")
    for name, text in (
        ("channels", "the channels to judge (default: all raw EMG)"),
        ("monopolar", "contacts against a common reference, in their order on the electrode"),
        ("bipolar", "channels to compare those with (default: differences of neighbours)"),
    ):
        emg.add_argument(f"--{name}", metavar="GLOB,...", help=text)
    for name, what in (("active", "contraction"), ("rest", "rest")):
        emg.add_argument(
            f"--{name}",
            type=_span,
            action="append",
            default=[],
            metavar="FROM:TO",
            help=f"seconds of {what}; may be repeated",
        )
    emg.add_argument(
        "--mains-hz", type=int, choices=(50, 60), help="default: the rig's, or whichever hums"
    )
    add_mains_argument(parser)
    ohms = parser.add_argument_group("impedance")
    ohms.add_argument(
        "--resistor-ohm", type=positive, metavar="R", help="the resistor that sets the current"
    )
    ohms.add_argument(
        "--multisine", type=Path, metavar="CSV", help="write the vin to play for a capture, and end"
    )
    add_recording_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    if args.multisine:
        return _write_multisine(args)
    if not args.files:
        raise InputError("name a recording, a table of impedance or a capture")
    outputs = Outputs.of(args, args.files)
    reports = _reports(args)

    def page() -> Page:
        page = Page("Electrodes", ", ".join(path.resolve().name for path in args.files))
        for report in reports.values():
            report.add_to(page)
        return page

    tables = {name: t for report in reports.values() for name, t in report.tables().items()}
    files = outputs.write(tables, page)
    findings = [finding for report in reports.values() for finding in report.findings()]
    notes = [note for report in reports.values() for note in report.data.get("notes", ())]
    lines = [*(str(r.overview()) for r in reports.values()), *map(printable, findings + notes)]
    data = {name: report.data for name, report in reports.items()}
    return Result(
        {**data, "findings": findings, "written": files}, "\n".join(lines) + written(files)
    )


def _reports(args: argparse.Namespace) -> dict[str, QualityReport | ImpedanceReport]:
    reports: dict[str, QualityReport | ImpedanceReport] = {}
    entries: list[Entry] = []
    opener = partial(open_recording, args=args)
    for path in args.files:
        if table := impedance_files.impedance_table(path):
            entries += impedance_files.read_entries(table, opener, args.resistor_ohm)
        elif impedance_files.is_capture(recording := opener(path)):
            spectrum = impedance_files.capture_spectrum(recording, args.resistor_ohm)
            entries.append(Entry(path.stem, 0.0, spectrum))
        elif reports:
            raise InputError(f"{path}: is a second recording of EMG; judge one at a time")
        else:
            spans = args.active, args.rest, float(args.mains_hz or nan)
            request = Request(args.channels, args.monopolar, args.bipolar, *spans, mains_of(args))
            reports["quality"] = QualityReport(survey(recording, request))
    if entries:
        try:
            reports["impedance"] = ImpedanceReport(follow(impedance_files.in_weeks(entries)))
        except InputError as error:
            raise InputError(f"{', '.join(map(str, args.files))}: {error}") from None
    return reports


def _write_multisine(args: argparse.Namespace) -> Result:
    if args.files or args.resistor_ohm is None:
        raise InputError("--multisine needs --resistor-ohm, and takes no other file")
    refuse_overwrite(args.multisine, args.force)
    volts = impedance.multisine(args.resistor_ohm)
    rows = ((n / impedance.RATE_HZ, float(f"{v:.7g}")) for n, v in enumerate(volts.tolist()))
    write_csv(args.multisine, ["time_s", "vin_v"], rows)
    peak_v = float(abs(volts).max())
    text = f"1 uA RMS through {args.resistor_ohm:g} ohm, with a peak of {peak_v:.3g} V"
    return Result({"peak_v": peak_v, "written": [args.multisine]}, text + written([args.multisine]))


def _span(text: str) -> Span:
    try:
        start_s, end_s = map(float, text.split(":"))
    except ValueError:
        start_s = end_s = nan
    if not 0 <= start_s < end_s:
        raise argparse.ArgumentTypeError(f"must be FROM:TO in seconds, such as 2:5.5; got {text!r}")
    return start_s, end_s
