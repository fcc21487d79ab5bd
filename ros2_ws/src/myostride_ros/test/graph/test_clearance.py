import json

import pytest

from myostride.cli.main import main
from myostride.config.profile_files import profile_text
from myostride.config.rig_files import load_rig
from myostride.pipeline.preflight import preflight_blockers
from myostride.pipeline.setup import Setup
from myostride.profile import Profile
from myostride.safety.clearance import LEVEL


@pytest.fixture
def lab(tmp_path):
    for code in ("P01", "P02"):
        (tmp_path / f"{code}.json").write_text(profile_text(Profile(code=code)))
    return {"safety.clearance": f"{tmp_path}/passed.json", "wearer.profile": f"{tmp_path}/P01.json"}


def record_pass(lab, level, by="operator-1", checks=None):
    changes = [f"--set={key}={value}" for key, value in lab.items()]
    checked = checks or LEVEL[level].checks
    return main(
        ["clearance", "--config=hunt", *changes, "--pass", level, "--by", by, "--checked", *checked]
    )


def blockers(lab, level, profile, **changes):
    rig = load_rig("hunt", lab | {"safety.level": level} | changes)
    return " ".join(preflight_blockers(Setup(rig, profile)))


def test_each_level_needs_those_below_it_for_this_wearer(lab):
    wearer = Profile(code="P01")
    assert blockers(lab, "bench", None) == ""
    assert "needs a pass of bench, seated" in blockers(lab, "standing", wearer)
    assert record_pass(lab, "bench") == record_pass(lab, "seated") == 0
    assert blockers(lab, "standing", wearer) == ""
    assert "needs a pass of standing" in blockers(lab, "treadmill", wearer)
    assert "needs a pass of seated;" in blockers(lab, "standing", Profile(code="P02"))
    assert "needs a pass of bench" in blockers(lab, "standing", wearer, name="another leg")

    with open(lab["safety.clearance"]) as file:  # noqa: PTH123
        passes = json.load(file)["passes"]
    assert [(p["level"], p["by"], p["wearer"]) for p in passes] == [
        ("bench", "operator-1", ""),
        ("seated", "operator-1", "P01"),
    ]


def test_a_pass_needs_order_a_name_and_every_check(lab, capsys):
    for status, message in (
        (lambda: record_pass(lab, "seated"), "pass bench first"),
        (lambda: record_pass(lab, "bench", by=" "), "say who"),
        (lambda: record_pass(lab, "bench", checks=["stop"]), "needs exactly direction"),
    ):
        assert status() == 2
        assert message in capsys.readouterr().err


def test_a_rig_that_does_not_fit_its_wearer_cannot_arm(lab):
    assert "no profile" in blockers(lab, "seated", None)
    assert "for a left leg" in blockers(lab, "bench", Profile(code="P01", side="left"))
    weak = {"safety.knee.max_torque_nm": 30}
    assert "to hold this wearer up" in blockers(lab, "standing", Profile(code="P01"), **weak)
