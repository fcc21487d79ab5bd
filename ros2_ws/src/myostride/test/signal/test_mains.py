"""The mains frequency is stated once, in the rig, and all that deals with hum follows it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from myostride.cli.main import main
from myostride.config.model_files import load_model
from myostride.config.rig_files import load_rig, rig_text
from myostride.devices.channel_check import check_channel
from myostride.devices.check import check_devices
from myostride.hardware import EmgSettings
from myostride.pipeline.loading import load_setup
from myostride.recordings.reader import read_recording
from myostride.recordings.recorded_mains import recorded_mains_hz

SIXTY = {"preprocessing.mains_hz": 60}
NO_HUM = {"sim.emg.hum_uv": 0}


def myostride(*words):
    assert main([*map(str, words), "--json"]) == 0


def answer(capsys, *words):
    capsys.readouterr()
    myostride(*words)
    return json.loads(capsys.readouterr().out)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Bags without hum from a 60 and a 50 Hz rig, the first as CSV too, and one that hums at 50."""
    lab = tmp_path_factory.mktemp("lab")
    (lab / "rig.yaml").write_text(rig_text(load_rig("sim", SIXTY | NO_HUM)))
    (lab / "labels.csv").write_text("start_s,end_s,label\n0,2,a\n2,4,b\n")
    record = ("simulate", "squat", "--duration", 4, "--record")
    myostride(*record, lab / "sixty", "--config", lab / "rig.yaml")
    myostride(
        *record, lab / "fifty", "--config", lab / "rig.yaml", "--set", "preprocessing.mains_hz=50"
    )
    myostride(*record, lab / "unstated", "--set", "sim.emg.hum_uv=100")
    myostride(
        "convert", lab / "sixty", lab / "sixty.csv", "--channels", "biceps_femoris,rectus_femoris"
    )
    return lab


def train(capsys, lab, out, file, *options):
    given = (
        "--labels",
        lab / "labels.csv",
        "--channels",
        "biceps_femoris,rectus_femoris",
        "--out",
        out,
    )
    notes = answer(capsys, "train", lab / file, *given, *options)["notes"]
    return load_model(out).windows.mains_hz, [note for note in notes if "mains" in note]


@pytest.mark.parametrize(
    ("file", "options", "expected_hz"),
    [
        ("sixty", (), 60),
        ("sixty", ("--method", "windowed"), 60),
        ("sixty", ("--set", "windows.mains_hz=null"), None),
        ("sixty", ("--set", "windows={mains_hz: null}"), None),
        ("unstated", (), 50),
        ("sixty.csv", (), 50),
        ("sixty.csv", ("--config", "moreira"), 60),
        ("sixty.csv", ("--config", "moreira", "--set", "windows.mains_hz=50"), 50),
    ],
)
def test_a_new_decoder_follows_the_rig_unless_told_otherwise(
    capsys, lab, tmp_path, file, options, expected_hz
):
    assert train(capsys, lab, tmp_path / "m.json", file, *options) == (expected_hz, [])


def test_a_decoder_that_leaves_the_hum_in_keeps_its_notch_and_is_pointed_out(capsys, lab, tmp_path):
    model = tmp_path / "m.json"
    warning = "The mains was at 60 Hz, but windows.mains_hz is 50."
    assert train(capsys, lab, model, "sixty", "--config", "locod") == (50, [warning])
    assert load_setup(load_rig("sim", {"decoder.model": str(model)})).notes == ()
    setup = load_setup(load_rig("sim", SIXTY | {"decoder.model": str(model)}))
    assert setup.model.windows.mains_hz == 50
    assert "removes hum at 50 Hz, but preprocessing.mains_hz is 60" in setup.notes[0]


def test_the_electrode_report_follows_the_rig_unless_the_hum_says_otherwise(capsys, lab):
    def found(file, *options):
        quality = answer(capsys, "electrodes", lab / file, *options)["quality"]
        return quality["mains_hz"], [note for note in quality["notes"] if "mains_hz" in note]

    for hz, rig in ((50, "locod"), (60, "moreira")):  # there is no hum but for chance lines
        assert found("sixty.csv", "--config", rig) == (hz, [])
    assert found("sixty") == (60, [])
    assert found("fifty") == found("sixty", "--config", "locod") == (50, [])
    assert found("sixty", "--mains-hz", 50) == found("unstated") == (50, [])
    warning = "Check the rig: the hum is at 50 Hz, but preprocessing.mains_hz is 60."
    assert found("unstated", "--config", lab / "rig.yaml") == (50, [warning])


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_check_measures_at_the_rigs_frequency(mains_hz):
    rig = load_rig("sim", NO_HUM | {"preprocessing.mains_hz": mains_hz})
    assert {channel.mains_hz for channel in check_devices(rig, 1).channels} == {mains_hz}


def test_a_wrong_rig_does_not_hide_hum_from_the_check():
    time_s = np.arange(10_000) / 2000
    muscle = np.where(time_s > 3, 100, 5) * np.random.default_rng(0).normal(size=len(time_s))
    samples = (muscle + 200 * np.sin(2 * np.pi * 50 * time_s)).astype(np.float32)
    right, wrong = (check_channel("a", samples, EmgSettings(), hz) for hz in (50, 60))
    assert right.quality == "hum"
    assert wrong == replace(
        right, advice=f"{right.advice}; the hum is at 50 Hz, but preprocessing.mains_hz is 60"
    )


@pytest.mark.parametrize(
    ("rig", "expected_hz"),
    [
        (b"control: {controller: not_installed}\npreprocessing: {mains_hz: 60}", 60),
        (b"preprocessing: {mains_hz: 0}", None),
        (b"preprocessing: {mains_hz: loud}", None),
        (b"preprocessing: 60", None),
        (b"\xff[", None),
    ],
)
def test_only_the_mains_of_a_bags_rig_matters(lab, rig, expected_hz):
    recording = replace(read_recording(lab / "sixty"), attachments={"rig.yaml": rig})
    assert recorded_mains_hz(recording) == expected_hz
