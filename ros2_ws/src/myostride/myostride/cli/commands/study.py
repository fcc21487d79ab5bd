"""Score a study's questionnaires, band training and matching tasks, and test the differences.

Takes the study records that `calibrate` keeps, folders of them, and questionnaire tables saved
from a spreadsheet.
"""

import argparse
from pathlib import Path

from myostride.analysis.study.report import StudyReport, study_files
from myostride.cli.common import Result
from myostride.cli.report_options import Outputs, add_report_arguments, written


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="records, folders of them, or tables"
    )
    add_report_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    files = study_files(args.files)
    outputs = Outputs.of(args, files)
    report = StudyReport(files)
    paths = outputs.write(report.tables(), report.page)
    return Result({**report.data, "written": paths}, report.text() + written(paths))
