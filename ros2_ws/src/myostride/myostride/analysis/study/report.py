"""A study's files gathered into one report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from myostride.analysis.page import Page
from myostride.analysis.study import questionnaires
from myostride.analysis.study.band import BandStudy
from myostride.analysis.study.comparisons import flat, tests_table
from myostride.analysis.study.matching import MatchingStudy
from myostride.analysis.study.walking import WalkingStudy
from myostride.analysis.tables import Table, printable
from myostride.errors import InputError
from myostride.protocols.folder import SIMULATED
from myostride.protocols.records import RecordKind, StudyRecord, load_record

_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")


def study_files(paths: Sequence[Path]) -> list[Path]:
    """`paths`, each once, with a folder replaced by the study records in it and one level down."""
    files: dict[Path, Path] = {}
    for path in paths:
        patterns = [
            f"{within}{kind}-*.json" for within in ("", "*/") for kind in get_args(RecordKind)
        ]
        found = sorted(f for p in patterns for f in path.glob(p)) if path.is_dir() else [path]
        if not found:
            advice = "a table must be named itself"
            if any(any((path / SIMULATED).glob(pattern)) for pattern in patterns):
                advice = f"those of simulated wearers are kept apart, in {path / SIMULATED}"
            raise InputError(f"{path}: holds no study records; {advice}")
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def _is_kept_apart(path: Path) -> bool:
    """A record of format 1 shows only by its place that its wearer was simulated."""
    return path.resolve().parent.parent.name == SIMULATED


class StudyReport:
    """Whichever of the three studies the files hold, as data, text, tables or a page."""

    def __init__(self, files: Sequence[Path]) -> None:
        records: dict[tuple[str, str, int], tuple[Path, StudyRecord]] = {}
        answers = []
        for path in files:
            if path.suffix.lower() in _WORKBOOKS:
                raise InputError(f"{path}: a workbook cannot be read; save its sheet as CSV")
            if path.suffix.lower() != ".json":
                answers += questionnaires.from_table(path)
                continue
            record = load_record(path)
            if (key := (record.kind, record.code, record.session)) in records:
                raise InputError(f"{path}: the same wearer, kind and session as {records[key][0]}")
            records[key] = path, record
            answers += questionnaires.from_record(record, path)
        self._files = files
        self._simulated = sorted(
            {r.code for path, r in records.values() if r.simulated or _is_kept_apart(path)}
        )
        self._notes: list[str] = []
        if self._simulated:
            self._notes.append(f"Simulated, and not people: {', '.join(self._simulated)}.")
        self._parts: list[WalkingStudy | BandStudy | MatchingStudy] = []
        if answers:
            self._parts.append(WalkingStudy(answers, self._notes))
        if trained := [record for _, record in records.values() if record.levels]:
            self._parts.append(BandStudy(trained))
        if matched := [record for _, record in records.values() if record.matches]:
            self._parts.append(MatchingStudy(matched, self._notes))
        if not self._parts:
            raise InputError(f"{files[0]}: no trial has been recorded yet")
        self.data: dict[str, Any] = {
            "wearers": sorted({row["wearer"] for part in self._parts for row in part.rows}),
            "simulated": self._simulated,
            **{part.name: part.data for part in self._parts},
            "tests": [{"study": part.name, **test} for part in self._parts for test in part.tests],
            "notes": self._notes,
        }

    def text(self) -> str:
        tables = [t for part in self._parts for t in (part.overview(), tests_table(part.tests))]
        return "\n\n".join([*(str(t) for t in tables if t.rows), *map(printable, self._notes)])

    def tables(self) -> dict[str, Table]:
        tables = {name: table for part in self._parts for name, table in part.tables().items()}
        tables["tests"] = Table.of(list(map(flat, self.data["tests"])))
        return {name: table for name, table in tables.items() if table.rows}

    def page(self) -> Page:
        wearers = self.data["wearers"]
        page = Page(
            "Study report", f"Wearers: {', '.join(wearers)}. Files read: {len(self._files)}."
        )
        for note in self._notes:
            page.note(note)
        for part in self._parts:
            part.add_to(page)
        return page
