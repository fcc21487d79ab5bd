import json
from dataclasses import replace

import pytest
from graph_support import read_bag

from myostride.cli.main import main
from myostride.errors import InputError
from myostride.pipeline import topics as t
from myostride.pipeline.bag_file import BagFile
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.verify import verify


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "walk"
    assert main(["simulate", "walk", "--duration", "4", "--record", str(path)]) == 0
    return path


@pytest.fixture
def replay(capsys):
    def run(*args):
        capsys.readouterr()
        status = main(["replay", *map(str, args), "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if printed.out else printed.err

    return run


def rewritten(source, folder, change):
    original = GraphBag(source)
    with BagFile(folder, original.setup) as copy:
        for topic, log_ns, message in original.messages(set(t.TOPICS.values())):
            if (message := change(topic, message)) is not None:
                copy.add(topic, message, log_ns)
    return folder


def test_one_changed_bit_of_a_sensor_is_found(bag, tmp_path, replay):
    def nudge(topic, message):
        if topic is t.LEG_STATE and message.seq == 300:
            return replace(message, knee_rad=message.knee_rad + 1e-9)
        return message

    assert replay(bag, "--verify")[0] == 0
    status, result = replay(rewritten(bag, tmp_path / "b", nudge), "--verify")
    assert (status, result["identical"]) == (1, False)
    assert result["stages"]["gait_controller"]["problem"].startswith("output 300:")
    assert result["stages"]["emg_preprocessing"]["problem"] == ""


def test_a_missing_input_is_not_passed_over(bag, tmp_path):
    gap = rewritten(bag, tmp_path / "b", lambda top, m: None if (top, m.seq) == (t.EMG, 50) else m)
    verdict = verify(GraphBag(gap))
    assert not verdict.identical
    assert "lacks an input" in verdict.stages["emg_preprocessing"].problem


def test_several_processes_find_what_one_does(bag, tmp_path):
    gap = rewritten(bag, tmp_path / "b", lambda top, m: None if (top, m.seq) == (t.EMG, 50) else m)
    alone, parallel = (verify(GraphBag(gap), parallel) for parallel in (False, True))
    assert parallel.stages == alone.stages
    assert parallel.stages["emg_preprocessing"].unchecked > 0
    assert parallel.duration_s == pytest.approx(alone.duration_s, abs=0.02)


def test_a_cut_bag_verifies_as_far_as_it_goes(bag, tmp_path, replay):
    whole = next(bag.glob("*.mcap")).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(whole[: len(whole) * 2 // 3])
    status, result = replay(tmp_path / "cut.mcap", "--verify")
    assert status == 0
    assert "cut short" in result["damage"]
    assert 300 < result["stages"]["gait_controller"]["checked"] < 800


def test_what_if_changes_only_what_the_setting_reaches(bag, tmp_path, replay):
    out = tmp_path / "out"
    status, result = replay(bag, "--set", "safety.knee.max_torque_nm=10", "--out", out)
    assert (status, result["identical"]) == (0, False)
    assert result["differences"]["knee_torque_nm"]["largest"] > 5
    assert result["differences"]["ankle_torque_nm"]["largest"] == 0
    assert result["differences"]["band_level"]["largest"] == 0
    assert "cannot react" in result["note"]
    assert (out / "difference.png").read_bytes().startswith(b"\x89PNG")
    assert {output.knee_limit_nm for output in read_bag(out, t.LEG_OUTPUT)[t.LEG_OUTPUT]} == {10}
    assert replay(out, "--verify")[0] == 0
    assert "never overwritten" in replay(bag, "--out", out)[1]


def test_what_the_recording_fixed_cannot_be_changed(bag, replay):
    assert "cannot be undone" in replay(bag, "--set", "sim.speed_m_s=1.5")[1]


def test_a_foreign_bag_is_refused(tmp_path):
    BagFile(tmp_path / "b").close()
    with pytest.raises(InputError, match="holds no rig"):
        GraphBag(tmp_path / "b")


def test_a_simulation_lasts_as_long_as_asked_even_past_its_usual_length(tmp_path):
    assert main(["simulate", "stand", "--duration", "8", "--record", str(tmp_path / "b")]) == 0
    assert len(read_bag(tmp_path / "b", t.LEG_STATE)[t.LEG_STATE]) == pytest.approx(1600, abs=2)
