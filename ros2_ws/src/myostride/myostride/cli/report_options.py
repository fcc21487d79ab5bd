"""The --html and --csv outputs of a subcommand. Nothing is overwritten without --force."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from myostride.analysis.page import Page, require_page_tools
from myostride.analysis.tables import Table, write_csv
from myostride.errors import InputError
from myostride.storage import refuse_overwrite


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --html, --csv and --force, which `Outputs.of` reads."""
    parser.add_argument("--html", type=Path, metavar="FILE", help="write a page with plots")
    parser.add_argument(
        "--csv",
        type=Path,
        metavar="FILE",
        help="write the main table; further tables go beside it, as FILE-NAME.csv",
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


@dataclass(frozen=True)
class Outputs:
    """Where a page and tables go. Made before the work, so that a refusal comes at once."""

    html: Path | None = None
    csv: Path | None = None
    force: bool = False
    inputs: tuple[Path, ...] = ()
    """Files that are never replaced, even with `force`."""

    def __post_init__(self) -> None:
        self._check([path for path in (self.html, self.csv) if path])
        if self.html:
            require_page_tools()

    @classmethod
    def of(cls, args: argparse.Namespace, inputs: Iterable[Path] = ()) -> "Outputs":
        return cls(args.html, args.csv, args.force, tuple(inputs))

    def write(self, tables: Mapping[str, Table], page: Callable[[], Page]) -> list[Path]:
        """Write what was asked for, and return the paths. The first table is the main one."""
        sheets: dict[Path, Table] = {}
        if self.csv:
            for name, table in tables.items():
                beside = self.csv.with_name(f"{self.csv.stem}-{name}{self.csv.suffix}")
                sheets[beside if sheets else self.csv] = table
        paths = [*([self.html] if self.html else []), *sheets]
        self._check(paths)
        if self.html:
            page().write(self.html)
        for path, table in sheets.items():
            write_csv(path, table.header, table.rows)
        return paths

    def _check(self, paths: list[Path]) -> None:
        for index, path in enumerate(paths):
            if path.is_dir():
                raise InputError(f"{path}: is a folder; name a file")
            if path.exists() and any(i.exists() and path.samefile(i) for i in self.inputs):
                raise InputError(f"{path}: is also an input; choose another name")
            if any(path.resolve() == other.resolve() for other in paths[:index]):
                raise InputError(f"{path}: is named for two outputs")
            refuse_overwrite(path, self.force)


def written(paths: Iterable[Path]) -> str:
    """Lines that say what was written, to add to a result's text."""
    return "".join(f"\nWrote {path}" for path in paths)
