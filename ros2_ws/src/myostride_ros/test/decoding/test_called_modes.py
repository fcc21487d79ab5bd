"""An operator calls the modes by labelling, as in the course that comes before any decoder."""

import pytest
from graph_support import cli, live_graph, read_bag, replays_exactly

from myostride.pipeline import topics as t


@pytest.mark.parametrize("calls", [True, False])
def test_the_leg_follows_the_labels_only_if_asked_to(tmp_path, calls):
    options = ["--layout=single", "--set=control.controller=impedance", f"--record={tmp_path}/bag"]
    with live_graph(*options, *["--call-modes"] * calls) as graph:
        graph.watch(t.GAIT)
        graph.wait_for(lambda: t.GAIT in graph.latest and graph.latest[t.GAIT].heel_strikes)
        for label in ("walk", "no mode", "ramp_up", ""):
            graph.client.label(label)
            enough = graph.latest[t.GAIT].heel_strikes + 2
            graph.wait_for(lambda enough=enough: graph.latest[t.GAIT].heel_strikes >= enough)
        assert not graph.finish()["problems"]
    modes = [gait.mode for gait in read_bag(tmp_path / "bag", t.GAIT)[t.GAIT]]
    assert list(dict.fromkeys(modes)) == (["stand", "walk", "ramp_up"] if calls else ["stand"])
    assert modes[-1] == ("ramp_up" if calls else "stand")
    assert replays_exactly(tmp_path / "bag")


def test_modes_are_not_called_over_a_labs_own_classifier():
    done = cli("run", "--call-modes", "--set=external_nodes=[mode_classifier]")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "leaves the modes to another program" in done.stderr
