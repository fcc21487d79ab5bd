import csv
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from analysis_support import ParsedPage, footfalls, write_columns

from myostride.analysis.electrodes.impedance import Randles
from myostride.cli.batch import output_names, run_batch
from myostride.cli.common import Result

NAMES = ("<script>alert(1)</script> emg", "=1+1 emg")


def cells(path):
    with Path(path).open(newline="") as file:
        return [cell for row in csv.reader(file) for cell in row]


@pytest.fixture
def walk(tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, 6000))
    columns = {
        "left_load_n": footfalls(1, 0.6, 0.5, 6, 1000),
        "right_load_n": footfalls(1, 0.6, 1, 6, 1000),
    }
    return write_columns(
        tmp_path / "walk.csv", 1000, columns | dict(zip(NAMES, noise, strict=True))
    )


def test_gait_on_the_twente_treadmill(myostride, data):
    folder = data / "twente-walk/walk36"
    sides = myostride("gait", folder / "XLD.mot")["sides"]
    assert {n: (round(s["stance_s"], 2), round(s["stride_s"], 2)) for n, s in sides.items()} == {
        "left": (0.72, 1.15),
        "right": (0.72, 1.15),
    }
    assert [sides[name]["ignored_contacts"] for name in ("left", "right")] == [0, 1]
    myostride(
        "gait",
        folder,
        "--kind",
        "soleus_r=other",
        "--csv",
        "t.csv",
    )
    with Path("t-curves.csv").open() as file:
        curves = [row for row in csv.DictReader(file) if row["side"] == "right"]
    peaks = {row["signal"]: row for row in sorted(curves, key=lambda row: float(row["mean"]))}
    assert "soleus" not in peaks
    # As in any healthy walk: the calf works, then the ankle pushes off, then the knee bends most.
    assert 30 < int(peaks["med_gas"]["percent"]) < 50 < int(peaks["ankle power"]["percent"]) < 62
    assert 70 < int(peaks["knee angle"]["percent"]) < 78
    assert 60 < float(peaks["knee angle"]["mean"]) < 75


def test_files_are_one_trial_when_told_so(myostride):
    for side, first_s in (("left", 0.5), ("right", 1)):
        write_columns(Path(f"{side}.csv"), 200, {f"{side}_load_n": footfalls(1, 0.6, first_s)})
    result = myostride("gait", "left.csv", "right.csv", "--together", "--set", "threshold_n=100")
    assert result["sides"]["left"]["stance_s"] == pytest.approx(0.58)
    assert result["symmetry"]["asi"]["verdict"] == "symmetric"


@pytest.mark.parametrize(
    ("command", "rate_hz", "cause"), [("gait", 0.5, "too slow"), ("electrodes", 1000, "a second")]
)
def test_a_recording_too_slow_or_too_short_is_refused(myostride, command, rate_hz, cause):
    path = write_columns(Path("x.csv"), rate_hz, {"load_n": np.arange(30), "emg": -np.arange(30)})
    assert cause in myostride(command, path, status=2)


@pytest.mark.parametrize("command", ["gait", "electrodes", "report"])
def test_a_channels_name_stays_text_in_page_and_tables(myostride, walk, command):
    page, *tables = myostride(command, walk, "--html", "p.html", "--csv", "t.csv")["written"]
    parsed = ParsedPage(Path(page).read_text())
    assert parsed.self_contained
    assert all(any(t.startswith(name) for f in parsed.figures for t in f if t) for name in NAMES)
    found = [cell for table in tables for cell in cells(table)]
    assert f"'{NAMES[1]}" in found
    assert not any(cell.startswith("=") for cell in found)


def test_a_wearers_name_stays_text(myostride):
    Path("q.csv").write_text("wearer,condition,confidence\n=1+1,<script>,5\n")
    myostride("study", "q.csv", "--html", "p.html", "--csv", "t.csv")
    parsed = ParsedPage(Path("p.html").read_text())
    assert parsed.self_contained
    assert "<script>" in parsed.figures[0]
    assert "'=1+1" in cells("t.csv")


def test_nothing_is_overwritten_unasked_and_an_input_never(myostride, walk):
    Path("t-curves.csv").write_text("mine")
    assert "t-curves.csv: already exists" in myostride("gait", walk, "--csv", "t.csv", status=2)
    assert not Path("t.csv").exists()
    assert Path("t-curves.csv").read_text() == "mine"
    myostride("gait", walk, "--csv", "t.csv", "--force")
    assert "percent" in cells("t-curves.csv")
    assert "also an input" in myostride("gait", walk, "--csv", "walk.csv", "--force", status=2)


@pytest.mark.parametrize("command", ["gait", "electrodes", "report"])
def test_json_and_csv_need_no_plotting_library(myostride, walk, monkeypatch, command):
    for name in [n for n in sys.modules if n.startswith("matplotlib.")] + ["matplotlib", "jinja2"]:
        monkeypatch.setitem(sys.modules, name, None)
    assert myostride(command, walk, "--csv", "t.csv")["written"][0] == "t.csv"
    assert "[report]" in myostride(command, walk, "--html", "p.html", status=2)


def test_a_bad_file_does_not_stop_the_others(myostride, walk):
    Path("bad.csv").write_text("")
    result = myostride("gait", "bad.csv", walk, "--jobs", "2", "--csv", "all.csv", status=2)
    bad, good = result["files"]
    assert result["failed"] == 1
    assert bad["error"].startswith("bad.csv")
    assert good["sides"]["left"]["heel_strikes"] == 6
    assert {"left_stance_s", bad["error"]} <= set(cells("all.csv"))


def test_a_process_that_dies_fails_only_its_own_file():
    # Paths that end their process as it unpickles them, as a crash in a reader would.
    class Deadly(type(Path())):
        def __reduce__(self):
            return os._exit, (9,)

    result = run_batch(Result, [Deadly("a"), Deadly("b")], 1)
    assert [file["error"] for file in result.data["files"]] == [
        f"{name}: its process ended with status 9" for name in "ab"
    ]


def test_files_of_one_name_get_outputs_of_their_own():
    paths = map(Path, ("/a/x.csv", "/b/X.c3d", "/b/x.mot", "/b/y.csv"))
    assert output_names(list(paths)) == ["a-x", "b-X", "b-x-2", "y"]


def test_captures_listed_by_week_give_a_trend(myostride):
    hz, time = np.array([1, 10, 40, 110, 400]), np.arange(2000)[:, None] / 1000
    for name, factor in (("new", 1), ("old", 30)):
        ohm = factor * Randles(1e3, 200e3, 22e-9).impedance(hz)
        waves = np.exp(2j * np.pi * hz * time)
        columns = {"Vin (V)": waves.real.sum(1), "Vout (mV)": -(waves * ohm).real.sum(1) / 1e3}
        write_columns(Path(f"{name}.csv"), 1000, columns)
    assert "--resistor-ohm" in myostride("electrodes", "new.csv", status=2)
    Path("list.csv").write_text("file,contact,week\nold.csv,E1,4\nnew.csv,E1,0\n")
    args = ("list.csv", "--resistor-ohm", "1e6", "--csv", "z.csv", "--html", "z.html")
    result = myostride("electrodes", *args)["impedance"]
    assert result["broken"] == ["E1"]
    assert result["measurements"][0]["faradaic_ohm"] == pytest.approx(200e3, rel=1e-4)
    assert "E1 looks broken in week 4." in ParsedPage(Path("z.html").read_text()).texts
    assert myostride("electrodes", "z-impedance.csv")["impedance"] == result
