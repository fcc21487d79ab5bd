"""Settings that are stepped while the wearer walks. The walks are simulated."""

from random import Random

import pytest

from myostride.campaign.tuned_walks import tuned_walk
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.config.rig import Rig, settings_of
from myostride.config.rig_files import load_rig
from myostride.control import Blend, JointTarget, Tunable
from myostride.control.registry import usable_controllers
from myostride.control.shared import SharedKnee
from myostride.control.tunables import tunables_of
from myostride.errors import InputError
from myostride.messages.leg import JointCommand

BUILT_IN = ("shared", "impedance", "antagonist", "phase", "seated")
VALUES = {key: value for key, value, _ in settings_of(load_rig("sim"), list(Rig.model_fields))}


@pytest.mark.parametrize("controller", usable_controllers())
def test_every_installed_controller_offers_settings_that_a_rig_takes(controller):
    rig = load_rig("sim", {"control.controller": controller})
    tunables = tunables_of(controller)
    assert tunables
    for each in tunables:
        assert each.low <= VALUES[each.key] <= each.high, each.key
        assert each.step <= (each.high - each.low) / 4
        for end in (each.low, each.high):
            assert rig.changed({each.key: end}) != rig or end == VALUES[each.key]
    if controller in BUILT_IN:
        assert len({each.title for each in tunables}) == len(tunables) <= 7


def test_a_joint_that_the_leg_lacks_has_no_settings():
    assert {each.key.split(".")[0] for each in tunables_of("shared", ("knee",))} == {"control"}


@pytest.mark.parametrize(
    ("value", "up", "after"),
    [(5, True, 7), (9, True, 10), (10, True, 10), (14, True, 14), (14, False, 12), (1, False, 0)],
)
def test_a_step_never_leads_further_out_of_the_range(value, up, after):
    assert Tunable("key", "", 2, 0, 10).stepped(value, up) == after


def test_a_range_is_cut_to_the_schemas_and_a_wrong_key_is_named(monkeypatch):
    monkeypatch.setattr(SharedKnee, "tunable", (Tunable("gain_nm", "Gain", 1, -50, 500),))
    assert tunables_of("shared")[0][3:5] == (0, 100)
    monkeypatch.setattr(SharedKnee, "tunable", (Tunable("gain", "Gain", 1, 0, 5),))
    with pytest.raises(InputError, match="gain is no number that can be stepped"):
        tunables_of("shared")


def test_new_settings_do_not_draw_out_a_switch_of_phase():
    blend, found = Blend(), []
    blend.apply(JointTarget(torque_nm=-60.0), 0, 0, 0.005)
    blend.switch(0.05)
    for tick in range(120):
        if tick == 2:
            blend.ease(0.5)
        target = JointTarget(torque_nm=30.0 if tick >= 2 else 10.0)
        found.append(blend.apply(target, 0, 0, 0.005).torque_nm)
    assert found[2] - found[1] == pytest.approx(found[1] - found[0])
    assert 10 < found[11] < 15
    assert found[52] == pytest.approx(20, abs=0.1)
    assert found[-1] == 30


def test_new_settings_hold_nothing_of_what_the_law_was_doing_anyway():
    blend = Blend()
    for tick in range(10):
        if tick == 5:
            blend.ease(0.5)
        target = JointTarget(torque_nm=-6.0 * tick)
        assert blend.apply(target, 0, 0, 0.005) == target


def commands(controller, changes):
    seen = []
    walk = {"control.controller": controller, "sim.duration_s": 2.5}
    witness = Witness(load_rig("sim", walk | changes), seen.append)
    with witness.loop:
        witness.run()
    return [(each.knee, each.ankle) for each in seen if isinstance(each, JointCommand)]


@pytest.mark.parametrize("key", [each.key for each in tunables_of("impedance")])
def test_each_trim_of_the_tables_reaches_the_motors(key):
    assert commands("impedance", {key: VALUES[key] + 0.2}) != commands("impedance", {})


@pytest.mark.parametrize("controller", ["shared", "impedance", "phase"])
def test_stepping_them_in_mid_stride_does_no_harm(controller):
    random = Random("0 14")
    walk = {"sim.speed_m_s": random.uniform(0.7, 1.4), "sim.duration_s": 8.0}
    rig = load_rig("sim", walk | draw_wearer(random) | {"control.controller": controller})
    assert tuned_walk(rig, random) == []
