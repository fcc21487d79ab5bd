"""Replaying a bag that another version, or another computer, recorded."""

import json
import math
import os
import platform
import subprocess
import sys
from dataclasses import replace

import pytest
from plugin_support import lab_package

import myostride
from myostride import plugins
from myostride.cli.main import main
from myostride.control.ankle import AnkleController
from myostride.messages.safety import Event
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.agreement import Agreement
from myostride.pipeline.bag_file import BagFile
from myostride.pipeline.graph_bag import GraphBag
from myostride.pipeline.revisions import REVISIONS, VERSIONS, Versions
from myostride.pipeline.tuning import Tuning


def record(folder, changes=None):
    return myostride.simulate("walk", changes, duration_s=2, record=folder, signals=False).bag


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return record(tmp_path_factory.mktemp("versions") / "walk")


@pytest.fixture
def replay(capsys):
    def run(*args):
        """Status, JSON and text."""
        capsys.readouterr()
        status = main(["replay", *map(str, args), "--json"])
        data = json.loads(capsys.readouterr().out)
        assert main(["replay", *map(str, args)]) == status
        return status, data, capsys.readouterr().out

    return run


def rewritten(source, folder, change=lambda topic, message: message, attachments=None):
    original = GraphBag(source)
    with BagFile(folder, attachments=original.file.attachments | (attachments or {})) as copy:
        for topic, log_ns, message in original.messages(set(t.TOPICS.values())):
            copy.add(topic, change(topic, message), log_ns)
    return folder


def change_the_ankle(monkeypatch):
    control = AnkleController._control
    monkeypatch.setattr(
        AnkleController, "_control", lambda *args: control(*args)._replace(torque_nm=0.123)
    )


def raise_revision(monkeypatch, node, by=1):
    monkeypatch.setitem(REVISIONS, node, REVISIONS[node] + by)


def test_every_stage_has_a_revision():
    assert set(REVISIONS) == {spec.name for spec in graph.NODES if spec.build}


def test_a_bag_holds_its_versions(bag):
    stored = json.loads(GraphBag(bag).file.attachments[VERSIONS])
    assert (stored["myostride"], stored["revisions"]) == (myostride.__version__, REVISIONS)
    assert stored["controllers"]["osl_fsm"]
    assert "shared" not in stored["controllers"]


@pytest.mark.parametrize("by", [1, -1], ids=["older bag", "newer bag"])
def test_a_corrected_stage_is_named_and_the_others_are_checked(bag, replay, monkeypatch, by):
    change_the_ankle(monkeypatch)
    raise_revision(monkeypatch, "ankle_impedance", by)
    raise_revision(monkeypatch, "leg_driver", by)
    assert replay(bag, "--verify")[0] == 1
    status, data, text = replay(bag)
    assert (status, data["identical"], data["verified"]) == (0, False, False)
    assert (data["other_version"], list(data["corrected"])) == (True, ["ankle_impedance"])
    assert data["recorded_by"] == myostride.__version__
    assert data["stages"]["leg_driver"]["checked"] >= 400
    assert "Another version recorded this bag" in text
    assert "this: ankle_impedance.\nThe other stages agree" in text


def test_a_raised_revision_excuses_no_other_stage(bag, tmp_path, replay, monkeypatch):
    def damage(topic, message):
        return replace(message, holding=True) if topic is t.LEG_OUTPUT else message

    damaged = rewritten(bag, tmp_path / "b", damage)
    change_the_ankle(monkeypatch)
    _, data, text = replay(damaged)
    assert (data["other_version"], "version" in text.replace(str(damaged), "")) == (False, False)
    raise_revision(monkeypatch, "ankle_impedance")
    assert "That does not explain leg_driver." in replay(damaged)[2]


def test_a_raised_revision_that_changes_nothing_in_this_bag_verifies(bag, replay, monkeypatch):
    raise_revision(monkeypatch, "gait_controller")
    status, data, _ = replay(bag, "--verify")
    assert (status, data["identical"], data["other_version"]) == (0, True, False)


def test_what_if_warns_and_writes_this_versions_bag(bag, tmp_path, monkeypatch, capsys):
    change_the_ankle(monkeypatch)
    raise_revision(monkeypatch, "ankle_impedance")
    out = tmp_path / "out"
    assert main(["replay", str(bag), "--set", "wearer.mass_kg=80", "--out", str(out)]) == 0
    assert "ankle_impedance.\nBoth passes ran this version" in capsys.readouterr().out
    assert GraphBag(out).versions.revisions == REVISIONS
    assert myostride.replay(out).identical


def test_a_bag_without_versions_is_at_the_first_revision():
    today = Versions(revisions={"gait_controller": 2, "vibrotactile": 1})
    assert today.changes_since(Versions.of_bag({}, "bag"), ["shared"]) == {
        "gait_controller": "recorded by revision 1, and this is revision 2"
    }


@pytest.mark.parametrize("stored", [b"", b"[]", b"\xff", b'{"revisions": {"leg_driver": "x"}}'])
def test_damaged_versions_get_one_clear_error(stored):
    with pytest.raises(myostride.InputError, match=r"^bag: versions\.json is damaged$"):
        Versions.of_bag({VERSIONS: stored}, "bag")


def test_another_version_of_a_plug_in_counts_only_where_it_ran(bag, tmp_path, monkeypatch):
    site = tmp_path / "site"
    with lab_package(site, monkeypatch):
        own, ours = record(tmp_path / "own", {"control.controller": "lab"}), record(tmp_path / "b")
        change_the_ankle(monkeypatch)
        assert not myostride.replay(own).corrected
        metadata = next(site.glob("*.dist-info/METADATA"))
        metadata.write_text(metadata.read_text().replace("Version: 1.0", "Version: 1.1"))
        plugins.rescan()
        assert myostride.replay(own).corrected == {
            "ankle_impedance": "the controller lab was recorded with lab-laws 1.0, "
            "and this is lab-laws 1.1"
        }
        assert not myostride.replay(ours).corrected

        source, switch = GraphBag(ours), Tuning(changes={"control.controller": "lab"})
        with BagFile(tmp_path / "switched", attachments=source.file.attachments) as copy:
            text = switch.model_dump_json()
            event = Event(stamp_ns=1, node="gait_controller", kind="settings", text=text)
            copy.add(t.EVENTS, event)
        switched = GraphBag(tmp_path / "switched")
        assert "lab-laws 1.1" in switched.revised_stages(switched.tunings())["gait_controller"]


@pytest.mark.parametrize(("share", "is_rounding"), [(1e-12, True), (1e-8, False)])
def test_rounding_is_told_from_a_small_real_change(bag, tmp_path, replay, share, is_rounding):
    def nudge(topic, message):
        if topic is t.ACTIVITY and message.seq == 100:
            return replace(message, rms=tuple(value * (1 + share) for value in message.rms))
        return message

    status, data, text = replay(rewritten(bag, tmp_path / "b", nudge), "--verify")
    assert (status, data["verified"], data["identical"]) == (1 - is_rounding, is_rounding, False)
    assert data["rounded"] == is_rounding
    assert data["stages"]["emg_preprocessing"]["different"] == 1 - is_rounding
    assert ("identical but for rounding;" in text) == is_rounding


def test_a_value_near_zero_is_judged_by_its_own_range_and_no_other():
    agreement = Agreement()

    def compare(was, now):
        return agreement.compare(*(MuscleActivity(stamp_ns=0, activation=a) for a in (was, now)))

    assert compare((0.5, 1e-7), (0.5 + 1e-13, 1e-7)) == ("", True)
    assert compare((1e-7, 1e-7), (1e-7 + 1e-13, 1e-7)) == ("", True)
    assert compare((1e-7, 1e-7), (1e-7, 1e-7 + 1e-13))[0]
    assert compare((math.nan, 0.0), (float("nan"), 0.0)) == ("", False)
    for odd in (math.nan, math.inf):
        assert compare((odd, 0.0), (0.5, 0.0))[0]
        assert compare((0.5, 0.0), (odd, 0.0))[0]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names a kernel for x86-64")
def test_a_bag_verifies_with_another_processors_arithmetic(bag):
    code = "import sys, myostride; sys.exit(not myostride.replay(sys.argv[1]).verified)"
    env = os.environ | {"OPENBLAS_CORETYPE": "Prescott"}
    assert subprocess.run([sys.executable, "-c", code, bag], env=env, check=False).returncode == 0
