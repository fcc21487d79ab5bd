"""A lab's own controller: its settings, its bags, and what happens when it goes wrong."""

import re
from pathlib import Path

import pytest
from motion_support import Bench, rig_with
from plugin_support import lab_package

import myostride
from myostride.config.rig import settings_of
from myostride.config.rig_files import parse_rig, rig_text
from myostride.control.ankle import AnkleController
from myostride.control.registry import find_controller
from myostride.errors import InputError
from myostride.messages.control import GaitState
from myostride.messages.leg import JointTarget, LegState
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.verify import verify

LAB = {"control.controller": "lab"}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    with lab_package(tmp_path / "site", monkeypatch):
        yield


def recorded(bag, topic):
    return [message for _, _, message in GraphBag(bag).messages([topic])]


def test_the_example_walks_and_its_bag_replays(tmp_path):
    changes = {"control.controller": "osl_fsm", "ankle.osl_fsm.late_stance.angle_deg": -15}
    run = myostride.simulate("walk", changes, duration_s=6, record=tmp_path / "bag", signals=False)
    gait = recorded(run.bag, t.GAIT)
    assert {state.controller for state in gait} == {"osl_fsm"}
    assert len({state.phase for state in gait}) == 4
    bag = GraphBag(run.bag)
    late_stance = bag.setup.rig.ankle.osl_fsm.late_stance
    assert (late_stance.angle_deg, late_stance.stiffness_nm_rad) == (-15, 79.498)
    assert verify(bag).identical


def test_a_rig_holds_the_defaults_of_its_controller_and_of_no_other(lab):
    text = rig_text(rig_with(LAB))
    assert text.count("stiffness_nm_rad: 300.0") == 2
    assert parse_rig(text, "") == rig_with(LAB)
    assert "osl_fsm" not in text
    assert "lab" not in rig_text(rig_with()).replace("label", "")


def test_the_settings_of_every_installed_controller_are_listed(lab):
    listed = {key: rest for key, *rest in settings_of(rig_with(), ["control", "ankle"])}
    assert listed["control.lab.stiffness_nm_rad"] == [300.0, "How stiff the knee is."]
    assert listed["ankle.osl_fsm.swing_flexion.angle_deg"][0] == 25


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control.lab.stiffness_nm_rad": -1}, "control.lab.stiffness_nm_rad: must be greater"),
        ({"ankle.lab.stifness_nm_rad": 1}, "ankle.lab.stifness_nm_rad: .* stiffness_nm_rad"),
        ({"control.lab": 3}, "control.lab: must be a section"),
        ({"control.labb.fault": ""}, "control.labb: unknown key; did you mean lab"),
        ({"control.locked.gain": 1}, "control.locked: unknown key"),
        ({"control.controller": "mine"}, "no controller is named 'mine'; there are .* lab"),
        ({"control.controller": "lab_laws:LAB"}, "no controller is named"),
        ({"control.controller": "broken"}, "'broken' .* does not load: ModuleNotFoundError"),
        ({"control.controller": "not_one"}, "'not_one' is not a myostride.control.Controller"),
        ({"control.controller": "phases"}, "'phases' has the name of a setting"),
    ],
)
def test_what_is_wrong_is_refused_by_name(lab, changes, message):
    with pytest.raises(InputError, match=message):
        rig_with(changes)


def test_no_package_can_take_the_name_of_a_built_in_controller(lab):
    assert find_controller("shared").knee.__module__ == "myostride.control.shared"


def test_a_bag_whose_controller_is_not_installed_is_refused_by_name(tmp_path, monkeypatch):
    with lab_package(tmp_path / "site", monkeypatch):
        myostride.simulate("stand", LAB, duration_s=0.2, record=tmp_path / "bag", signals=False)
    with pytest.raises(InputError, match="no controller is named 'lab'"):
        GraphBag(tmp_path / "bag").setup  # noqa: B018
    assert myostride.read_recording(tmp_path / "bag").channels


def test_a_law_needs_no_settings_and_no_ankle_of_its_own(lab):
    bench = Bench(
        {"control.controller": "locked", "ankle.impedance.stand.early_stance.angle_deg": 9}
    )
    bench.hold(1)
    assert bench.command.knee.stiffness_nm_rad == 400
    assert bench.command.ankle.angle_rad == pytest.approx(0.157, abs=1e-3)


def test_new_settings_reach_the_law_without_a_step_in_torque(lab):
    bench = Bench(LAB)
    bench.hold(1, ankle_rad=0.1)
    bench.ankle.retune(bench.rig.changed({"ankle.lab.stiffness_nm_rad": 600}).ankle)
    bench.hold(0.005, ankle_rad=0.1)
    assert bench.command.ankle.stiffness_nm_rad == 600
    assert bench.command.ankle.torque_at(0.1, 0.0) == pytest.approx(-30)


@pytest.mark.parametrize("section", ["control", "ankle"])
@pytest.mark.parametrize("fault", ["raise", "exit", "nan", "none", "text", "negative", "huge"])
def test_a_law_that_goes_wrong_leaves_the_leg_supporting(lab, tmp_path, section, fault):
    changes = LAB | {f"{section}.lab.fault": fault, f"{section}.lab.after_s": 2.5}
    run = myostride.simulate("walk", changes, duration_s=4, record=tmp_path / "bag", signals=False)
    assert not run.fell
    late = recorded(run.bag, t.LEG_OUTPUT)[-290:]
    assert all(output.holding and output.knee.stiffness_nm_rad > 0 for output in late)
    assert recorded(run.bag, t.SAFETY_STATUS)[-1].state == "stopped"
    if fault not in ("negative", "huge"):  # those are for the leg driver to refuse
        (event,) = (event for event in recorded(run.bag, t.EVENTS) if event.kind == "fault")
        assert event.text == run.summary["failure"]
        assert event.text.startswith("the controller 'lab' failed")
    assert verify(GraphBag(run.bag)).identical


def test_the_limits_apply_to_a_labs_law(lab, tmp_path):
    changes = LAB | {"ankle.lab.fault": "strong", "safety.ankle.max_torque_nm": 40}
    run = myostride.simulate("stand", changes, duration_s=1, record=tmp_path / "bag", signals=False)
    assert max(abs(state.ankle_nm) for state in recorded(run.bag, t.LEG_STATE)) < 45
    assert any("ankle torque" in output.limits for output in recorded(run.bag, t.LEG_OUTPUT))


def test_numpys_numbers_replay_exactly(lab, tmp_path):
    changes = LAB | {"control.lab.fault": "numpy", "ankle.lab.fault": "numpy"}
    run = myostride.simulate("walk", changes, duration_s=3, record=tmp_path / "bag", signals=False)
    assert "failure" not in run.summary
    assert verify(GraphBag(run.bag)).identical


def test_a_law_that_cannot_be_made_is_refused_with_its_line(lab):
    with pytest.raises(InputError, match=r"'lab' failed in lab_laws, line \d+: OSError: no such"):
        myostride.simulate("stand", LAB | {"control.lab.fault": "unborn"})


def test_another_controller_takes_over_from_one_that_failed(lab):
    bench = Bench(LAB | {"control.lab.fault": "raise"})
    assert not bench.gait.step(LegState(stamp_ns=1, load_n=400.0))
    assert not bench.gait.step(LegState(stamp_ns=2, load_n=400.0))
    bench.gait.retune(bench.rig.changed({"control.controller": "shared"}).control)
    assert bench.hold(0.005, knee_nm=-33.0).resume
    assert bench.knee_nm[-1] == pytest.approx(-33.0)


def test_a_gait_node_of_a_labs_own_gets_the_tables_ankle():
    rig = rig_with()
    angles = {"knee_rad": 0.0, "ankle_rad": 0.0, "ankle_rad_s": 0.0}
    gait = {"phase": "early_stance", "mode": "stand", "in_stance": True, "heel_strikes": 0}
    state = GaitState(
        stamp_ns=1, neural=False, knee=JointTarget(), load_n=400.0, controller="", **gait, **angles
    )
    (command,) = AnkleController(rig.ankle, rig.wearer, rig.leg).step(state)
    assert command.ankle.stiffness_nm_rad == 320


def test_the_manuals_smallest_controller_bears_weight(tmp_path, monkeypatch):
    page = (Path(__file__).parents[5] / "docs/own-controller.md").read_text(encoding="utf-8")
    (source,) = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    with lab_package(tmp_path, monkeypatch):
        (tmp_path / "mylab.py").write_text(source)
        assert myostride.simulate("stand", {"control.controller": "manual"}, signals=False).finished
