"""A lab's own controller in the live graph."""

import pytest
from graph_support import cli_json, live_graph, read_bag
from plugin_support import lab_package

from myostride.errors import MyostrideError
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag

STANDING = ("--set=sim.scenario=stand", "--set=sim.duration_s=600")


def test_the_example_runs_live_and_is_retuned_there(tmp_path):
    bag = tmp_path / "bag"
    with live_graph(*STANDING, "--set=control.controller=osl_fsm", "--record", bag) as live:
        live.watch(t.JOINT_COMMAND)
        live.wait_for(lambda: t.JOINT_COMMAND in live.latest)
        assert live.client.setting("control.osl_fsm.early_stance.stiffness_nm_rad") == 99.372
        with pytest.raises(MyostrideError, match="less than or equal to 600"):
            live.client.change({"control.osl_fsm.early_stance.stiffness_nm_rad": 900.0})
        for section, joint in (("control", "knee"), ("ankle", "ankle")):
            live.client.change({f"{section}.osl_fsm.early_stance.stiffness_nm_rad": 250.0})
            live.wait_for(lambda j=joint: getattr(live.latest[t.JOINT_COMMAND], j)[0] == 250)
        live.finish()
    assert cli_json("replay", bag, "--verify")["identical"]


@pytest.mark.parametrize(
    ("layout", "section", "fault"),
    [
        ("single", "control", "hang"),
        ("single", "ankle", "slow"),
        ("single", "control", "exit"),
        ("processes", "ankle", "hang"),
    ],
)
def test_the_leg_holds_while_a_law_overruns_or_fails(tmp_path, monkeypatch, layout, section, fault):
    bag = tmp_path / "bag"
    with (
        lab_package(tmp_path / "site", monkeypatch),
        live_graph(*STANDING, "--layout", layout, "--record", bag) as live,
    ):
        live.watch(t.GAIT)
        live.wait_for_state("armed")
        live.client.change({"control.controller": "lab"})
        live.wait_for(lambda: t.GAIT in live.latest and live.latest[t.GAIT].controller == "lab")
        live.client.change({f"{section}.lab.fault": fault})
        assert "late" in live.wait_for_state("stopped").reason
        summary = live.finish()
        assert not live.survivors()
        messages = read_bag(bag)
        assert fault == "slow" or cli_json("replay", bag, "--verify")["identical"]
    assert not summary.get("fell")
    outputs = messages[t.LEG_OUTPUT]
    assert all(output.holding for output in outputs[-90:])
    faults = [event for event in messages[t.EVENTS] if event.kind == "fault"]
    assert len(faults) == (fault != "slow")
    if fault == "hang":
        # The driver went on working through the overrun, and not only after it.
        sent_ns = [ns for _, ns, out in GraphBag(bag).messages([t.LEG_STATE])]
        last_ns = messages[t.JOINT_COMMAND][-1].stamp_ns
        assert sum(last_ns < ns < faults[0].stamp_ns for ns in sent_ns) > 50
