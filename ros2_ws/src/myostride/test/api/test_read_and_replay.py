from pathlib import Path

import numpy as np
import pytest

import myostride
from myostride import InputError

EXAMPLE = Path(__file__).parents[5] / "bags/example"


def test_a_mapping_is_a_dict_or_a_file_and_labels_a_table(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "trial.csv").write_text("CH1\n" + "1\n2\n" * 50)
    (tmp_path / "map.yaml").write_text("rate_hz: 100\nchannels: {CH1: {name: hamstring}}")
    (tmp_path / "labels.csv").write_text("start_s,end_s,label\n0,0.5,Stairs Up\n")
    with pytest.raises(InputError, match="no sampling rate") as caught:
        myostride.read_recording("~/trial.csv")
    assert "mapping=" in caught.value.__notes__[0]
    bare = myostride.read_recording("~/trial.csv", {"rate_hz": np.int64(100)})
    assert bare["CH1"].times[-1] == 0.99
    for source in (bare, tmp_path / "trial.csv"):
        named = myostride.read_recording(source, "~/map.yaml", labels="~/labels.csv")
        assert named.names == ("hamstring",)
        assert named.labels == (myostride.Interval(0, 0.5, "stairs_up"),)


def test_a_bag_replays_by_path_or_recording(tmp_path):
    run = myostride.simulate("walk", duration_s=2, record=tmp_path / "walk")
    found = myostride.replay(run.recording, out=str(tmp_path / "again"))
    assert (found.identical, found.comparison, found.damage) == (True, None, None)
    assert found.stages["gait_controller"].checked == 400
    assert repr(found) == "<Replay: 2.0 s, identical>"
    assert myostride.replay(found.out).identical


def test_changes_give_both_runs_and_write_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = myostride.replay(str(EXAMPLE), {"safety.knee.max_torque_nm": 10})
    both = found.comparison
    change = both.after["knee_torque_nm"] - both.before["knee_torque_nm"]
    assert not found.identical
    assert np.nanmax(abs(change)) == both.differences["knee_torque_nm"]["largest"] > 5
    assert np.nanmax(abs(both.after["knee_torque_nm"])) < np.nanmax(
        abs(both.before["knee_torque_nm"])
    )
    assert both.times.shape == change.shape
    assert repr(both) == "<Comparison: knee_torque_nm changed>"
    assert not list(tmp_path.iterdir())
    both.save_plot("plot.png")
    with pytest.raises(InputError, match="already exists"):
        both.save_plot("plot.png")


def test_a_simulation_without_a_bag_cannot_be_replayed():
    run = myostride.simulate("stand", duration_s=0.1)
    with pytest.raises(InputError, match="has no bag on disk"):
        myostride.replay(run.recording)
    with pytest.raises(InputError, match="bag: must be a path or a Recording; got Simulation"):
        myostride.replay(run)
