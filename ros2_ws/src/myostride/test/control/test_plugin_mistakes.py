"""The mistakes that a lab makes in a controller of its own, short of a wrong torque."""

import importlib
import json
import re

import pytest
from motion_support import Bench, rig_with
from plugin_support import lab_package

import myostride
from myostride.cli.main import main
from myostride.config.rig import settings_of
from myostride.config.rig_files import parse_rig, rig_text
from myostride.errors import InputError
from myostride.messages.decoding import ModeEstimate
from myostride.messages.leg import LegState
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.runner import StageRunner
from myostride.pipeline.verify import verify

LAB = {"control.controller": "lab"}
CARELESS = {"control.controller": "careless"}
READING = LegState(stamp_ns=1, load_n=400.0)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    with lab_package(tmp_path / "site", monkeypatch):
        yield


@pytest.mark.parametrize("kind", ["Aliased", "Computed"])
def test_settings_that_no_bag_could_give_back_are_refused_at_import(kind):
    laws = importlib.import_module("lab_laws")
    with pytest.raises(ValueError, match=f"must read back as they are stored.*{kind}: gain"):
        laws.with_settings(getattr(laws, kind))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control.converted.angle": 90}, "'converted' .* no validator that converts"),
        ({"ankle.lab.fault": "unchecked"}, r"'lab' failed in lab_laws, line \d+: KeyError"),
        ({"control.lab.fault": "two lines"}, "control.lab.fault: two lines$"),
    ],
)
def test_a_validator_that_misbehaves_is_refused_in_one_line(changes, message):
    with pytest.raises(InputError, match=message):
        rig_with(changes)


def test_every_listed_setting_can_be_set_to_its_own_value():
    rig = rig_with(CARELESS)
    listed = {key: value for key, value, _ in settings_of(rig, ["control"]) if "careless" in key}
    assert {"control.careless.by_speed", "control.careless.extras"} <= listed.keys()
    assert rig.changed(listed) == rig == parse_rig(rig_text(rig), "")


def test_a_dict_of_names_keeps_its_other_defaults_and_a_table_is_replaced():
    changes = {"control.careless.by_mode.walk": 5, "control.careless.by_speed": {0.7: 3}}
    settings = rig_with(changes).control.careless
    assert (settings.by_mode, settings.by_speed) == ({"walk": 5, "stand": 2}, {0.7: 3})


def test_a_law_that_writes_into_its_inputs_changes_nothing_else(tmp_path):
    run = myostride.simulate("stand", CARELESS, duration_s=1, record=tmp_path / "bag")
    assert "failure" not in run.summary
    bag = GraphBag(run.bag)
    assert {c.knee.stiffness_nm_rad for *_, c in bag.messages([t.JOINT_COMMAND])} == {400}
    assert max(abs(gait.knee_rad) for *_, gait in bag.messages([t.GAIT])) < 0.2
    assert verify(bag).identical


@pytest.mark.parametrize("field", ["speed_m_s", "push_off"])
def test_a_law_that_spoils_the_stride_fails_as_a_law(monkeypatch, field):
    bench, law = Bench(LAB), importlib.import_module("lab_laws").Knee
    step = law.step

    def meddling(self, now):
        command = step(self, now)
        setattr(now.stride, field, float("nan"))
        return command

    monkeypatch.setattr(law, "step", meddling)
    assert bench.gait.step(READING) == ()
    assert f"{field} is nan" in bench.gait.failure


def test_a_law_changes_neither_the_rig_nor_a_message(monkeypatch):
    bench = Bench(CARELESS)
    law = importlib.import_module("lab_laws").Careless
    step = law.step

    def meddling(self, now):
        now.decision.mode = "sit"
        return step(self, now)

    monkeypatch.setattr(law, "step", meddling)
    activity = MuscleActivity(stamp_ns=1)
    decision = ModeEstimate(stamp_ns=1, mode="stand", confidence=1.0, rejected=False)
    bench.gait.step(activity)
    bench.gait.step(decision)
    assert bench.gait.step(READING)[0].neural
    assert (activity.flexor, decision.mode, bench.rig.control.careless.history) == (0, "stand", [])


@pytest.mark.parametrize(
    ("fault", "ending"),
    [
        ("cancel", r"asyncio\S*CancelledError"),
        ("garble", r"OSError: a\\udcff\\x00x{1,400}"),
        ("library", "statistics.StatisticsError: .*"),
    ],
)
@pytest.mark.parametrize("section", ["control", "ankle"])
def test_any_error_becomes_one_short_line_that_names_the_labs_code(section, fault, ending):
    changes = LAB | {f"{section}.lab.fault": fault}
    failure = myostride.simulate("stand", changes, duration_s=0.1, signals=False).summary["failure"]
    assert re.fullmatch(rf"the controller 'lab' failed in lab_laws, line \d+: {ending}", failure)


def test_ctrl_c_in_a_law_ends_a_simulation():
    with pytest.raises(KeyboardInterrupt):
        myostride.simulate("stand", LAB | {"control.lab.fault": "interrupt"}, duration_s=0.1)


def test_a_law_that_failed_is_made_anew_and_its_next_failure_is_told():
    bench = Bench(LAB | {"control.lab.fault": "raise", "control.lab.after_s": 0.007})
    runner = StageRunner(bench.gait, [t.LEG_STATE])

    def answers(*stamps_ms):
        readings = (LegState(stamp_ns=ms * 1_000_000, load_n=400.0) for ms in stamps_ms)
        return [bool(runner.deliver(t.LEG_STATE, reading)) for reading in readings]

    for stamps_ms in ((5, 10), (15, 20)):
        assert answers(*stamps_ms) == [True, False]
        assert "on purpose" in runner.new_failure()
        assert not runner.new_failure()
        bench.gait.retune(bench.rig.control)


def test_a_knee_that_recovers_with_no_gap_in_time_starts_from_the_measured_torque():
    bench = Bench(LAB | {"control.lab.fault": "raise"})
    assert not bench.gait.step(READING)
    bench.gait.retune(bench.rig.changed({"control.lab.fault": ""}).control)
    (gait,) = bench.gait.step(LegState(stamp_ns=5_000_000, load_n=400.0, knee_nm=-33.0))
    assert gait.knee.torque_at(0.0, 0.0) == pytest.approx(-33.0)


def test_what_a_law_prints_stays_out_of_the_json(capsys):
    changes = ["--set=control.controller=lab", "--set=control.lab.fault=print"]
    assert main(["simulate", "stand", "--duration=0.1", "--json", *changes]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["harms"] == []
    assert "debugging" in printed.err


def test_a_replay_with_a_change_says_that_the_law_failed(tmp_path, capsys):
    myostride.simulate("stand", LAB, duration_s=0.5, record=tmp_path / "bag", signals=False)
    bag, out = str(tmp_path / "bag"), f"--out={tmp_path / 'changed'}"
    main(["replay", bag, out, "--set=control.lab.fault=raise"])
    assert "With the change, the controller 'lab' failed" in capsys.readouterr().out
