"""The calibrate command, from real recordings and against the live graph."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from graph_support import COMMAND, cli, live_graph

from myostride.cli.main import main
from myostride.config.profile_files import load_profile
from myostride.config.rig_files import load_rig
from myostride.messages.sim import Effort
from myostride.pipeline import topics as t
from myostride.protocols.screen import Heading, Screen
from myostride.sim.trainee import Trainee


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*args):
        status = main(["calibrate", "--code", "P1", "--json", *map(str, args)])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err.splitlines()[-1]

    return run


def test_real_files_calibrate_and_swapped_ones_leave_the_profile_alone(calibrate, data):
    flexion, extension, walk = (
        data / f"uci-lower-limb/N_TXT/1N{task}.txt" for task in ("pie", "sen", "mar")
    )
    status, result = calibrate("--flexion", flexion, "--extension", extension, "--walk", walk)
    profile = load_profile(Path(result["path"]))
    flexor = profile.channels["BF"]
    assert (status, profile.code, profile.unit) == (0, "P1", "V")
    assert 5 * flexor.rest < flexor.walk_peak < flexor.mvc / 2 < 50e-6
    status, result = calibrate("--flexion", extension, "--extension", flexion)
    assert (status, result["ok"]) == (1, False)
    assert "look swapped" in result["summary"]
    assert load_profile(Path("wearers/P1/profile.json")) == profile


def test_electrodes_are_chosen_from_a_real_labelled_session(calibrate, data):
    status, result = calibrate(data / "biopatrec-leg/1.mat", "--procedure", "electrodes")
    assert status == 0, result
    profile = result["profile"]
    for role in ("flexor", "extensor"):
        chosen = profile["channels"][profile[role]]
        assert chosen["mvc"] > 3 * chosen["rest"]


@pytest.fixture
def session(tmp_path):
    """Three seconds each of rest, flexion and extension, with envelopes of 0.01, 0.5 and 0.2 mV."""
    sizes = np.repeat([(0.01, 0.01), (0.5, 0.01), (0.01, 0.2)], 3000, axis=0)
    samples = 1.4 * sizes * np.random.default_rng(0).standard_normal(sizes.shape)
    header = "time_s,biceps femoris EMG (mV),rectus femoris EMG (mV)"
    rows = np.column_stack((np.arange(9000) / 1000, samples))
    np.savetxt(tmp_path / "emg.csv", rows, "%.5f", ",", header=header, comments="")
    labels = "start_s,end_s,label\n0,3,Rest\n3,6,Knee flexion\n6,9,extension\n"
    (tmp_path / "labels.csv").write_text(labels)
    return "emg.csv"


@pytest.mark.parametrize("labels", [(), ("--labels", "labels.csv")])
@pytest.mark.parametrize(("chain", "gain"), [("standard", 1.0), ("auto", 2.3)])
def test_one_recording_calibrates_by_its_labels_or_its_bursts(
    calibrate, session, labels, chain, gain
):
    """The fast chain's whitening makes white noise larger than it does a muscle."""
    chosen = ("--set", f"preprocessing.chain={chain}")
    status, result = calibrate(session, *labels, *chosen, "--side", "left", "--out", "p.json")
    flexor, extensor = load_profile(Path("p.json")).channels.values()
    assert (status, result["profile"]["side"]) == (0, "left")
    assert (flexor.mvc, extensor.mvc) == pytest.approx((gain * 5e-4, gain * 2e-4), rel=0.1)
    assert flexor.rest == pytest.approx(gain * 1e-5, rel=0.1 if labels else 0.2)
    assert ("without labels" in result["summary"]) == (not labels)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("--code", "Anna"), "never a name"),
        (("--out", "labels.csv"), "labels.csv: line 1: not a profile"),
        (("--procedure", "mcv"), "must be one of wearer, electrodes, mvc"),
        (("--procedure", "leak"), "needs the wearer"),
        (("--option", "calibration.rest=3"), "this setting is rest_s"),
        (("--walk", "absent.csv"), "absent.csv"),
        (("--kind", "*=other"), "holds no EMG"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(calibrate, session, tmp_path, args, cause):
    status, message = calibrate(session, *args)
    assert status == 2
    assert cause in message
    assert sorted(path.name for path in tmp_path.iterdir()) == ["emg.csv", "labels.csv"]


def test_a_wearer_who_reads_the_terminal_calibrates_the_running_graph(tmp_path):
    times = {"rest_s": 1, "effort_s": 1, "lead_in_s": 2, "pause_s": 0.3, "break_s": 0, "repeats": 1}
    options = [f"--option=calibration.{key}={value}" for key, value in times.items()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with live_graph("--set", "leg=null", "--layout", "single", cwd=tmp_path) as graph:
        graph.watch(t.ACTIVITY)
        truth = graph.client.profile()

        def relaxed():
            graph.client.send(t.EFFORT, Effort(stamp_ns=time.time_ns()))
            activity = graph.latest.get(t.ACTIVITY)
            return activity and activity.pair_ok and max(activity.activation) < 0.01

        graph.wait_for(relaxed, "the wearer relaxed")
        wearer = Trainee(None, truth)
        command = [*COMMAND, "calibrate", "--code", "P1", "--json", *options]
        with subprocess.Popen(command, cwd=tmp_path, text=True, **pipes) as terminal:
            for line in terminal.stderr:
                if "Press Enter" in line:
                    print(file=terminal.stdin, flush=True)
                for heading in Heading:
                    if line.rstrip().endswith(heading):
                        graph.client.send(t.EFFORT, wearer.effort(Screen(heading), time.time_ns()))
            result = json.loads(terminal.stdout.read())
        assert result["ok"], result
        found = load_profile(tmp_path / "wearers/simulated/P1/profile.json")
        assert graph.client.profile() == found
    for name, levels in found.channels.items():
        assert levels.mvc == pytest.approx(truth.channels[name].mvc, rel=0.25)


def test_a_terminal_cannot_start_a_calibration_while_the_wearer_walks(tmp_path):
    with live_graph("--layout", "single", cwd=tmp_path) as graph:
        graph.watch(t.GAIT)
        graph.wait_for(lambda: t.GAIT in graph.latest and graph.latest[t.GAIT].heel_strikes > 1)
        before = graph.client.profile()
        done = cli("calibrate", "--code", "P1", "--secure", cwd=tmp_path)
        assert graph.client.profile() == before
    assert done.returncode == 1, done.stderr
    assert done.stdout.startswith("Not completed: the wearer is walking")


def test_a_terminal_asks_about_an_armed_leg_and_gives_the_imus_lines(tmp_path):
    settings = ("--set", "sim.scenario=stand", "--set", "leg.thigh_imu_deg=5", "--duration", "600")
    command = [*COMMAND, "calibrate", "--code", "P1", "--procedure", "imu"]

    def typing(keys):
        return subprocess.run(command, input=keys, capture_output=True, text=True, cwd=tmp_path)

    with live_graph(*settings, "--layout", "single", cwd=tmp_path) as graph:
        graph.wait_for_state("armed")
        refused, done = typing("\n\nn\n"), typing("y\n\n")
    assert "The leg is armed" in refused.stderr
    assert (refused.returncode, "disarm it" in refused.stdout) == (1, True), "Enter is no consent"
    assert done.returncode == 0, done.stdout + done.stderr
    rig = tmp_path / "rig.yaml"
    rig.write_text("format_version: 1\nleg:\n" + done.stdout.partition("\n")[2])
    assert abs(load_rig(str(rig)).leg.thigh_imu_deg) < 2.5, "the simulated IMU is not tilted"
