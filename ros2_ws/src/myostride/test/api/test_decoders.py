"""Training, scoring and predicting from Python, against the commands."""

import csv
import json
import shutil

import numpy as np
import pytest

import myostride
from myostride import InputError
from myostride.cli.main import main

QUICK = {"method": "windowed"}


def rising(seed, **options):
    return myostride.simulate("sit_to_stand", {"sim.seed": seed, "sim.repeats": 1}, **options)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decoders")
    return [rising(seed, record=folder / f"trial_{seed}") for seed in (1, 2)]


@pytest.fixture(scope="module")
def model(runs):
    return myostride.train([run.recording for run in runs], **QUICK)


def test_recordings_paths_and_the_command_give_one_model(runs, model, tmp_path):
    bags = [str(run.bag) for run in reversed(runs)]
    assert main(["train", *bags, "--method=windowed", "--out", str(tmp_path / "a.json")]) == 0
    myostride.save_model(model, str(tmp_path / "b.json"))
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    assert (
        myostride.train(iter(bags), **QUICK).data == myostride.load_model(tmp_path / "a.json").data
    )
    assert model.modes == ("sit", "stand_up", "stand", "sit_down")
    assert repr(model) == f"<TrainedModel: 4 modes from {len(model.channels)} channels>"


def test_simulations_without_bags_are_trials_of_their_own(model, capsys):
    assert myostride.train([rising(seed).recording for seed in (1, 2)], **QUICK).data == model.data
    assert capsys.readouterr() == ("", "")


def test_what_a_stage_computed_is_no_input(runs):
    with pytest.raises(InputError, match="matches no channel"):
        myostride.train(runs[0].recording, channels="gait/*", **QUICK)


def test_evaluate_gives_the_commands_figures_and_text(runs, capsys, tmp_path):
    found = myostride.evaluate([run.recording for run in runs], {"windows.window_ms": 150}, **QUICK)
    command = ["evaluate", *(str(run.bag) for run in runs), "--method=windowed"]
    assert main([*command, "--set=windows.window_ms=150"]) == 0
    assert capsys.readouterr().out == f"{found}\n"
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["error"] != found.error
    assert 0 < found.error < 0.3
    assert len(repr(found)) < 80
    found.save_report(str(tmp_path / "report.html"))
    assert "Decoder evaluation" in (tmp_path / "report.html").read_text()


def test_predict_gives_the_commands_decisions(runs, model, tmp_path):
    file, out = tmp_path / "model.json", tmp_path / "modes.csv"
    myostride.save_model(model, file)
    assert main(["predict", str(file), str(runs[0].bag), "--details", "--out", str(out)]) == 0
    frame = myostride.predict(model, runs[0].recording).to_dataframe()
    _, *rows = csv.reader(out.read_text().splitlines())
    assert [(float(s), mode, float(p), no == "true") for s, mode, p, no in rows] == list(
        frame.itertuples(name=None)
    )
    assert set(frame["mode"]) == set(model.modes)
    strict = myostride.predict(file, runs[0].bag, min_confidence=np.float32(1))
    assert strict.rejected.sum() > frame["rejected"].sum()


def test_a_model_in_memory_runs_in_the_loop_and_is_kept_in_the_bag(model, tmp_path):
    run = rising(3, model=model, duration_s=2, record=tmp_path / "bag")
    replayed = myostride.replay(run.recording)
    assert replayed.identical
    assert replayed.stages["mode_classifier"].checked > 50


def test_a_model_file_is_replaced_only_on_request(model, tmp_path):
    (file := tmp_path / "model.json").write_text("mine")
    with pytest.raises(InputError, match="force=True"):
        myostride.save_model(model, file)
    assert file.read_text() == "mine"
    myostride.save_model(model, file, force=True)
    assert myostride.load_model(file).data == model.data


def test_a_trial_given_twice_is_refused_in_any_form(runs, tmp_path):
    recording = runs[0].recording
    with pytest.raises(InputError, match="is given twice"):
        myostride.evaluate([recording, runs[0].bag])
    gone = myostride.read_recording(shutil.copytree(runs[0].bag, tmp_path / "gone"))
    shutil.rmtree(gone.path)
    with pytest.raises(InputError, match="is given twice"):
        myostride.evaluate([gone, gone])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"recordings": []}, "no recordings are given"),
        ({"recordings": np.zeros((9, 2))}, "recordings: must be a path or a Recording"),
        ({"recordings": "nowhere.csv"}, "nowhere.csv: cannot read"),
        ({"method": "magic"}, "method: must be one of"),
        ({"classifier": "magic"}, "classifier: must be"),
        ({"changes": {"windows.window_s": 1}}, "this setting is window_ms"),
        ({"channels": []}, "channels: must be a name or glob"),
        ({"labels": [(0, 1, "walk")]}, "labels: must be a path"),
        ({"mapping": {"rate": 100}}, "mapping: rate: .*rate_hz"),
        ({"folds": 2.5}, "folds: must be a whole number"),
    ],
)
def test_bad_input_is_one_error(arguments, message, runs):
    with pytest.raises(InputError, match=message):
        myostride.evaluate(**{"recordings": runs[0].recording, **arguments})


def test_arguments_in_the_wrong_order_are_named(runs, model):
    with pytest.raises(InputError, match="model: must be a trained model or its path; got Record"):
        myostride.predict(runs[0].recording, model)
