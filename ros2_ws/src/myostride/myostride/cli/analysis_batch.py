"""An analysis of one file or of many: a page and tables for each, and one summary of all."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from myostride.analysis.page import Page, require_page_tools
from myostride.analysis.tables import Table
from myostride.cli.batch import add_jobs_argument, run_batch
from myostride.cli.common import Result
from myostride.cli.report_options import Outputs, add_report_arguments, written
from myostride.errors import InputError

Analysis = Callable[[argparse.Namespace, Path, Outputs], Result]
Headline = Callable[[Mapping[str, Any]], Mapping[str, object]]
"""Picks one row of the summary from one file's data."""


def add_batch_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the files, --html, --csv, --force, --out and --jobs."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="recordings or bags")
    add_report_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write each file's page and tables here; of several files, --html and --csv "
        "get a summary",
    )
    add_jobs_argument(parser)


def outputs_for(args: argparse.Namespace, name: str) -> Outputs:
    """Where the results of the only file or trial go."""
    html, csv = args.html, args.csv
    if args.out and args.out.suffix.lower() in (".html", ".htm"):
        html = html or args.out
    elif args.out:
        html, csv = html or args.out / f"{name}.html", csv or args.out / f"{name}.csv"
    return Outputs(html, csv, args.force, tuple(args.files))


def analyse_each(args: argparse.Namespace, analysis: Analysis, headline: Headline) -> Result:
    """Run `analysis`, a module's own function, on each of the files."""
    if len(args.files) == 1:
        return run_batch(partial(_one, analysis, args), args.files, args.jobs)
    if args.out:
        require_page_tools()
        if args.out.suffix.lower() in (".html", ".htm") or args.out.is_file():
            raise InputError(f"--out {args.out}: several files need a folder")
    outputs = Outputs.of(args, args.files)
    each = argparse.Namespace(**{**vars(args), "html": None, "csv": None, "run": None})
    result = run_batch(partial(_one, analysis, each), args.files, args.jobs)
    table = Table.of(
        [
            {"file": str(d["file"]), **({"error": d["error"]} if "error" in d else headline(d))}
            for d in result.data["files"]
        ]
    )

    def page() -> Page:
        summary = Page(f"Summary of myostride {args.command}", f"{len(args.files)} files")
        summary.table([name.replace("_", " ") for name in table.header], table.rows)
        return summary

    return replace(result, text=result.text + written(outputs.write({"summary": table}, page)))


def _one(analysis: Analysis, args: argparse.Namespace, path: Path, name: str) -> Result:
    return analysis(args, path, outputs_for(args, name))
