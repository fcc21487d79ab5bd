"""Controllers are compared on the same wearers, as JSON and as a page."""

import json

import pytest

from myostride.campaign.runs import plan
from myostride.cli.main import main

SMALL = ("--wearers=1", "--speeds=1.2", "--slopes", "--scenarios")


def compare(capsys, *args):
    assert main(["compare", *args, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_each_controller_gets_the_same_wearer_and_one_that_falls_is_told_of(capsys, tmp_path):
    page = tmp_path / "page.html"
    found = compare(capsys, "shared", "osl_fsm", *SMALL, "--set=wearer.mass_kg=70", f"--out={page}")
    first, second = (run["changes"] for run in found["runs"])
    assert first | {"control.controller": "osl_fsm"} == second
    assert first["wearer.mass_kg"] == 70
    shared, example = found["controllers"].values()
    assert shared["harms"] == []
    assert example["tasks"]["level, 1.2 m/s"]["fell"] == 1
    assert shared["tasks"]["level, 1.2 m/s"]["ankle_warming_c"] > 1
    stride = shared["strides"]["level, 1.2 m/s"]
    assert len(stride["knee_deg"]) == len(stride["peoples_knee_deg"]) == 101
    assert 5 < stride["knee_rms_deg"] < 15
    assert 5 < stride["toe_clearance_mm"] < 80
    assert 0.8 < stride["stance_symmetry"] < 1.3
    text = page.read_text()
    assert "Every figure here is simulated" in text
    assert "Under osl_fsm the wearers came to harm" in text


def test_only_a_controller_that_needs_modes_is_told_them(capsys):
    stairs = ("--wearers=1", "--speeds", "--slopes", "--scenarios=stairs", "--set=emg=null")
    told, untold = compare(capsys, "impedance", "phase", *stairs)["controllers"].values()
    assert (told["is_told_the_modes"], told["harms"]) == (True, [])
    assert not untold["is_told_the_modes"]
    assert untold["harms"]
    assert not untold["tasks"]["stairs"]["fell"]


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["sharde"], "sharde"),
        (["--speeds=9"], "sim.speed_m_s"),
        (["--scenarios=dance"], "no scenario is named"),
        (["--wearers=0"], "--wearers"),
        (["--speeds", "--slopes", "--scenarios"], "nothing to run"),
        (["--set=control.controller=shared"], "sets that itself"),
        (["--out=no/such/folder/page.html"], "--out"),
    ],
)
def test_bad_input_gets_one_line_before_any_run(capsys, args, words):
    assert main(["compare", *args]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.parametrize(("rigs", "on_stairs"), [("shared", "impedance"), ("phase", "phase")])
def test_the_campaign_keeps_a_controller_that_can_take_stairs(rigs, on_stairs):
    named = {group.changes.get("control.controller") for group in plan(100, 0, controller=rigs)}
    assert named == {None, on_stairs}
