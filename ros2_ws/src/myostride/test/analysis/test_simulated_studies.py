"""A simulated wearer is never taken for a person."""

import pytest

from myostride.analysis.study.report import StudyReport, study_files
from myostride.errors import InputError
from myostride.protocols.folder import WearerFolder
from myostride.protocols.records import LevelTrial, StudyRecord

TRIALS = tuple(LevelTrial(shown=level, answered=level) for level in range(-4, 5))


def saved(root, code, **fields):
    WearerFolder(root, code).save(
        StudyRecord(kind="validation", code=code, complete=True, levels=TRIALS, **fields)
    )


def test_a_folder_with_only_simulated_wearers_says_where_they_are(tmp_path):
    saved(tmp_path / "simulated", "S1")
    with pytest.raises(InputError, match=r"kept apart, in .*simulated$"):
        study_files([tmp_path])


def test_the_report_names_them_by_their_records_or_else_by_their_place(tmp_path):
    saved(tmp_path, "P1")
    saved(tmp_path, "S2", format_version=2, simulated=True)
    saved(tmp_path / "simulated", "S1")
    report = StudyReport(study_files([tmp_path, tmp_path / "simulated"]))
    assert (report.data["wearers"], report.data["simulated"]) == (["P1", "S1", "S2"], ["S1", "S2"])
    for shown in (report.text(), report.page().html()):
        assert "Simulated, and not people: S1, S2." in shown
