"""`train`, `predict` and `evaluate` as a user runs them, and the live node against `predict`."""

import csv
import json

import numpy as np
import pytest
from analysis_support import ParsedPage
from decoding_support import TOUR, made_up
from graph_support import cli_json, read_bag

from myostride.cli.main import main
from myostride.pipeline import topics as t

HEADER = "time_s,emg_hamstring (mV),emg_quadriceps (mV),shank_gyro (rad/s),thigh_acc (m/s^2)"


def write_trial(path, seed, script=TOUR):
    """A 500 Hz table of the made-up EMG and IMU."""
    recording = made_up(seed, script)
    times_s = np.arange(len(recording.channels[0].values) // 2) / 500
    columns = [
        c.values[(times_s * c.info.rate_hz).astype(int).clip(max=len(c.values) - 1)]
        * (1000 if c.info.kind == "emg" else 1)
        for c in recording.channels[:4]
    ]
    np.savetxt(path, np.array([times_s, *columns]).T, "%.5f", ",", header=HEADER, comments="")
    return [f"{path.name},{i.start_s},{i.end_s},{i.label}\n" for i in recording.labels]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoding")
    rows = [row for seed in (0, 1) for row in write_trial(folder / f"{seed}.csv", seed)]
    (folder / "labels.csv").write_text("file,start_s,end_s,label\n" + "".join(rows))
    write_trial(folder / "new.csv", 7, (("stand", 1), ("walk", 2), ("stairs_down", 2)))
    assert main(["train", *labelled(folder), "--out", str(folder / "model.json")]) == 0
    return folder


def labelled(folder):
    return [str(folder / "0.csv"), str(folder / "1.csv"), "--labels", str(folder / "labels.csv")]


def predicted(folder, out, *options):
    inputs = [str(folder / "model.json"), str(folder / "new.csv")]
    assert main(["predict", *inputs, "--out", str(out), *options]) == 0
    return list(csv.reader(out.read_text().splitlines()))


def test_predict_writes_time_and_mode_from_the_first_sample(folder, tmp_path):
    header, *rows = predicted(folder, tmp_path / "out.csv")
    assert header == ["time_s", "mode"]
    assert [float(time_s) for time_s, _ in rows] == pytest.approx(np.arange(167) * 0.03)
    assert [rows[index][1] for index in (0, 85, 160)] == ["stand", "walk", "stairs_down"]


def test_the_live_node_and_predict_agree_exactly(folder, tmp_path):
    _, *rows = predicted(folder, tmp_path / "out.csv", "--details")
    cli_json(
        *("run", "--input", folder / "new.csv", "--layout", "single", "--speed", 2),
        *("--set", f"decoder.model={folder / 'model.json'}", "--record", tmp_path / "bag"),
        *("--set", "decoder.stream_timeout_ms=60000"),  # a busy machine is not a dead stream
    )
    bag = read_bag(tmp_path / "bag", t.MODE, t.EMG)
    start_ns = bag[t.EMG][0].stamp_ns
    live = [((e.stamp_ns - start_ns) / 1e9, e.mode, e.confidence, e.rejected) for e in bag[t.MODE]]
    assert live == [(float(s), mode, float(p), rejected == "true") for s, mode, p, rejected in rows]


def test_evaluate_gives_figures_a_progress_bar_and_a_page(folder, tmp_path, capsys):
    page = tmp_path / "report.html"
    options = ["--method", "windowed", "--html", str(page), "--csv", str(tmp_path / "r.csv")]
    assert main(["evaluate", *labelled(folder), *options, "--json"]) == 0
    output = capsys.readouterr()
    data = json.loads(output.out)
    assert 0 <= data["steady_error"] < data["error"] < data["transition_error"] < 0.2
    assert set(data["sensors"]) == {"emg", "mechanical", "both"}
    assert "100%" in output.err
    assert page.read_text().count("<figure>") == 4
    assert "Dangerous confusions" in ParsedPage(page.read_text()).text
    assert (tmp_path / "r-transitions.csv").read_text().startswith("from,to,count,missed")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train 0.csv --out m", "0.csv: has no labels"),
        ("train 0.csv --labels labels.csv --out model.json", "model.json: already exists"),
        ("train 0.csv --labels labels.csv --out 0.csv --force", "0.csv: is also an input"),
        ("train 0.csv --labels labels.csv --channels knee* --out m", "knee* matches no channel"),
        ("train 0.csv --labels labels.csv --set trim=2 --out m", "--set: trim: must be less than"),
        ("train new.csv --labels labels.csv --out m", "no row gives a label for new.csv"),
        ("train 0.csv --labels labels.csv --method locod --out m", "at least three examples"),
        ("evaluate 0.csv 0.csv --labels labels.csv", "0.csv: is given twice"),
        ("predict 0.csv new.csv --out o", "0.csv: not a model"),
        ("predict model.json new.csv --unit emg_h*=N --out o", "needs emg_hamstring in V"),
    ],
)
def test_bad_input_ends_in_one_line(arguments, message, folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
