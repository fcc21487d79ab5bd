import json
import pickle
import tempfile

import numpy as np
import pytest

import myostride
from myostride.cli.main import main


def figures(summary):
    return {key: value for key, value in summary.items() if key not in ("speedup", "bag")}


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    bag = tmp_path_factory.mktemp("simulate") / "walk"
    return myostride.simulate("walk", {"wearer.mass_kg": 90}, duration_s=2, record=str(bag))


def test_the_command_prints_the_same_figures(walk, capsys):
    assert main(["simulate", "walk", "--duration=2", "--set=wearer.mass_kg=90", "--json"]) == 0
    assert figures(json.loads(capsys.readouterr().out)) == figures(walk.summary)
    assert (walk.fell, walk.finished, walk.duration_s) == (False, False, 2)
    assert repr(walk) == "<Simulation walk: 2 s, no fall, cut short>"


def test_the_signals_are_those_that_were_scored(walk):
    knee = walk.recording["knee_rad"]
    assert np.degrees(knee.values.max()) == pytest.approx(walk.summary["peak_knee_deg"], abs=0.5)
    assert knee.times[-1] == pytest.approx(1.995)
    assert [interval.label for interval in walk.recording.labels] == ["stand", "walk"]


def test_without_a_bag_the_signals_come_back_and_nothing_is_left(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rig = myostride.load_rig("sim", {"wearer.mass_kg": np.int64(90)})
    run = pickle.loads(pickle.dumps(myostride.simulate("walk", rig=rig, duration_s=2)))
    assert run.bag is None
    assert not list(tmp_path.iterdir())
    for channel in myostride.read_recording(walk.bag).channels:
        np.testing.assert_array_equal(run.recording[channel.name].values, channel.values)


def test_signals_that_were_not_kept_say_so():
    run = myostride.simulate("stand", duration_s=0.1, signals=False)
    with pytest.raises(myostride.InputError, match="signals=False"):
        _ = run.recording


def test_changes_win_over_the_scenario_and_that_over_the_rig():
    rig = myostride.load_rig(changes={"sim.duration_s": 1, "sim.scenario": "walk"})
    short = {"rig": rig, "duration_s": 0.1, "signals": False}
    assert myostride.simulate("stand", **short).rig.sim.duration_s == 5
    assert myostride.simulate("stand", {"sim.duration_s": 2}, **short).rig.sim.duration_s == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "wlak"}, "no scenario is named 'wlak'"),
        ({"scenario": ["walk"]}, "scenario: must be a name"),
        ({"changes": {"wearer.mass_lb": 170}}, "wrong unit; this setting is mass_kg"),
        ({"changes": ["wearer.mass_kg=90"]}, "changes: must be a mapping"),
        ({"rig": "nowhere"}, "nowhere: no such rig file"),
        ({"rig": {"name": "x"}}, "rig: must be a name, a path or a Rig; got dict"),
        ({"duration_s": 0}, "duration_s: must be a number above 0"),
        ({"duration_s": float("nan")}, "duration_s: must be a number above 0"),
        ({"record": True}, "record: must be a path"),
        ({"record": "."}, "never overwritten"),
        ({"record": "notes.txt/bag"}, "Not a directory"),
        ({"model": "notes.txt"}, "notes.txt: not a model"),
        ({"model": "notes.txt", "announce_modes": True}, "give one of the two"),
    ],
)
def test_bad_input_is_one_error(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(myostride.InputError, match=message):
        myostride.simulate(**{"scenario": "walk", **arguments})
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_an_error_that_names_a_flag_names_the_argument_too():
    with pytest.raises(myostride.InputError, match="--set") as caught:
        myostride.simulate("walk", {"wearer.mass_kg": -1})
    assert caught.value.__notes__ == ["In Python, --set is changes={KEY: VALUE}."]
