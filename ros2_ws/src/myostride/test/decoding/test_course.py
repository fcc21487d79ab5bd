"""The course for a new wearer, and folders of recordings."""

import json

import numpy as np
import pytest

from myostride.cli.main import main
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.recordings.folders import recordings_at
from myostride.training.course import CourseRecord
from myostride.training.material import read_material

LEVELS = {"sit": 0, "stand": 3, "walk": 6, "ramp_up": 6.02}


def write(path, *labels, seconds=4):
    """A ramp that can hardly be told from walking."""
    modes = np.repeat(labels, 50 * seconds)
    noise = np.random.default_rng(list(path.name.encode())).standard_normal(len(modes))
    rows = [f"{i / 50},{LEVELS[m] + noise[i]},{m}" for i, m in enumerate(modes)]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["time (s),acc (m/s^2),label", *rows]))
    return path


def course(capsys, *files):
    assert main(["course", *map(str, files), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_mode_needs_both_its_time_and_its_repetitions():
    found = CourseRecord(
        [("stand", 60), *[("sit", 4)] * 4, *[("ramp_up", 0.2)] * 9, ("flex_knee", 9)]
    )
    assert str(found.modes["sit"]) == "sit has enough"
    assert str(found.modes["stand"]) == "stand has 60 of 15 s, 1 of 4 times"
    assert found.modes["ramp_up"].times == 0
    assert [own.mode for own in found.lacking][-1] == "stand"
    assert not CourseRecord([(mode, 8) for mode in Mode] * 8).lacking


def test_it_says_what_to_do_then_what_is_lacking_then_what_is_weakest(tmp_path, capsys):
    assert "stairs" in " ".join(course(capsys)["guide"])
    write(tmp_path / "1.csv", "sit", "stand", "walk", "walk", "ramp_up", "walk")
    assert course(capsys, tmp_path)["weakest"] is None
    for place in (2, 3, 5):
        route = ["sit", "stand", *["walk"] * 6]
        route[place] = "ramp_up"
        write(tmp_path / f"{place}.csv", *route)
    found = course(capsys, tmp_path)
    assert [row["mode"] for row in found["modes"] if row["enough"]] == ["sit", "stand", "ramp_up"]
    assert (found["weakest"], found["complete"]) == ("ramp_up", False)


def test_all_the_labels_choose_the_method(tmp_path):
    paths = [write(tmp_path / "a.csv", "sit"), write(tmp_path / "b.csv", "sit", "walk", "stand")]
    assert read_material(paths).settings.method == "continuous"
    assert read_material(paths[:1]).settings.method == "seated"


def test_a_folder_gives_its_recordings_and_nothing_else(tmp_path):
    recordings = [
        write(tmp_path / "a.csv", "sit"),
        tmp_path / "bag",
        write(tmp_path / "z/b", "sit"),
    ]
    (tmp_path / "bag").mkdir()
    for name in ("bag/metadata.yaml", "model.json", "README.txt", ".DS_Store", "labels.csv"):
        (tmp_path / name).write_text("x")
    assert recordings_at(tmp_path, [tmp_path / "labels.csv"]) == recordings
    assert recordings_at(tmp_path / "bag") == [tmp_path / "bag"]
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="empty: this folder holds no recordings"):
        recordings_at(tmp_path / "empty")
