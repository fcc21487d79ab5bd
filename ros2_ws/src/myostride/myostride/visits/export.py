"""A visit as one zip file."""

import tempfile
import zipfile
from datetime import date
from pathlib import Path

from myostride.analysis.tables import write_csv
from myostride.protocols.folder import WearerFolder
from myostride.visits.bag_results import result_of
from myostride.visits.history import visit_days
from myostride.visits.report import recordings_table, visit_report


def export_visit(folder: WearerFolder, day: date, out: Path) -> None:
    """The report, tables of the journal and the recordings, the study records and the bags."""
    report, own = visit_report(folder, day), visit_days(folder, result_of, (day,))[day]
    files = [folder.visit_path(day), *(folder.path / e.file for e in own.visit.entries if e.file)]
    for bag, result in own.results.items():
        files += sorted(bag.iterdir()) if result and not result.problem else ()
    with zipfile.ZipFile(out, "w") as archive, tempfile.TemporaryDirectory() as scratch:
        made, top = Path(scratch), Path(f"{folder.code}_{day}")
        report.write(made / "report.html")
        table = recordings_table(folder, own)
        write_csv(made / "recordings.csv", table.header, table.rows)
        entries = [[e.at.isoformat(), e.kind, e.title, e.ok, e.text] for e in own.visit.entries]
        write_csv(made / "journal.csv", ["time", "kind", "title", "ok", "text"], entries)
        for file in sorted(made.iterdir()):
            archive.write(file, top / file.name, zipfile.ZIP_DEFLATED)
        for file in dict.fromkeys(files):
            if file.is_file() and folder.holds(file):
                archive.write(file, top / file.relative_to(folder.path))
