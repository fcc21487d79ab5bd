from math import degrees

import numpy as np
import pytest
from motion_support import IMPEDANCE, STEPPING, Bench, rig_with

from myostride.errors import InputError
from myostride.modes import Mode

SEATED = {"knee": 92, "thigh": 80}
SPRUNG_BACK = {"ankle_rad": -0.1}


def test_a_mode_waits_through_stance_for_the_swing():
    bench = Bench(IMPEDANCE | {"control.start_mode": "walk"})
    bench.to_swing()
    bench.hold(0.4, load=0.0, knee=55, thigh=20)
    bench.hold(0.3, load=1.0)
    bench.ask("stairs_down")
    assert bench.hold(0.2, load=1.0, turning=-70).mode == "walk"
    assert bench.hold(0.1, load=1.0, thigh=-15, turning=-70).mode == "walk"
    assert bench.hold(0.01, load=0.1, thigh=-15, **STEPPING).mode == "stairs_down"


def test_rejected_unknown_and_missing_decisions_hold_the_mode():
    bench = Bench(IMPEDANCE)
    bench.ask("ramp_up")
    bench.hold(0.1)
    bench.ask("walk", rejected=True)
    bench.ask("flex_knee")
    assert bench.hold(3).mode == "ramp_up"


@pytest.mark.parametrize("mode", list(Mode))
def test_no_mode_softens_a_knee_that_bears_the_whole_weight(mode):
    bench = Bench(IMPEDANCE)
    bench.hold(0.1, load=1.0)
    bench.ask(mode.value)
    assert bench.hold(1, load=1.0, knee=10, thigh=5).knee.stiffness_nm_rad > 2.1 * 75


def test_the_chair_modes_follow_in_order_without_a_torque_step():
    bench = Bench(IMPEDANCE)
    assert bench.hold(0.1, load=0.1, **SEATED).mode == "sit"
    bench.ask("walk")
    assert bench.hold(0.5, load=0.1, **SEATED).mode == "sit"
    assert np.abs(bench.knee_nm).max() == 0
    assert bench.hold(0.5, load=0.3, **SEATED).mode == "stand_up"
    assert bench.knee_nm[-1] == pytest.approx(-0.9 * 75)
    bench.ask("sit")
    assert bench.hold(0.5, load=0.45, **SEATED).mode == "sit_down"
    assert bench.hold(0.5, load=0.1, **SEATED).mode == "sit"
    assert np.abs(np.diff(bench.knee_nm)).max() < 2
    assert np.abs(np.diff(bench.ankle_nm)).max() < 2


@pytest.mark.parametrize(("thigh", "landing"), [(55, 68), (20, 4)])
def test_up_stairs_the_knee_lands_bent_only_under_a_raised_thigh(thigh, landing):
    bench = Bench(IMPEDANCE | {"control.start_mode": "stairs_up"})
    bench.hold(0.5, load=1.0)
    bench.hold(0.02, load=0.05, thigh=-5)
    bench.hold(0.02, load=0.0, thigh=-5, **SPRUNG_BACK)
    state = bench.hold(0.7, load=0.0, knee=70, thigh=thigh)
    assert state.phase == "swing_extension"
    assert degrees(state.knee.angle_rad) == pytest.approx(landing)


def test_the_first_stair_swing_starts_as_soon_as_load_and_ankle_both_show_a_free_foot():
    bench = Bench(IMPEDANCE | {"control.start_mode": "walk"})
    bench.to_swing()
    bench.hold(0.4, load=0.0, knee=55, thigh=20)
    bench.hold(0.6, load=1.0)
    bench.ask("stairs_up")
    assert bench.hold(0.05, load=0.9, thigh=-4).mode == "walk"
    assert bench.hold(0.1, load=0.2, thigh=-6).knee.stiffness_nm_rad == 170
    state = bench.hold(0.005, load=0.2, thigh=-6, **SPRUNG_BACK)
    assert (state.mode, state.phase) == ("stairs_up", "swing_flexion")


def test_a_rig_changes_one_cell_and_stance_scales_with_mass():
    cell = "control.impedance.stand.early_stance"
    bench = Bench(IMPEDANCE | {f"{cell}.stiffness_nm_rad": 300, "wearer.mass_kg": 100})
    assert bench.hold(0.1).knee[:2] == pytest.approx((400, 20))
    with pytest.raises(InputError, match=r"early_stance\.stiffness_nm_rad"):
        rig_with({f"{cell}.stiffness_nm_rad": -1})


def test_a_shift_of_weight_is_no_step_even_if_the_mode_says_stairs():
    bench = Bench(IMPEDANCE | {"control.start_mode": "stairs_up"})
    bench.hold(0.5, load=1.0)
    bench.hold(0.5, load=0.2, thigh=-5)
    assert all(state.in_stance for state in bench.states)


@pytest.mark.parametrize(
    ("top", "knee", "thigh", "mode"),
    [
        (28, 7, 9, "stairs_down"),
        (30, 4, 20, "walk"),
        (28, 24, 17, "walk"),
        (18, 4, 14, "walk"),
        (60, 7, 9, "walk"),
    ],
)
def test_the_knee_yields_only_after_a_step_that_reached_down(top, knee, thigh, mode):
    bench = Bench(IMPEDANCE)
    bench.ask("stairs_down")
    bench.to_swing()
    bench.hold(0.1, load=0.0, knee=60, thigh=top)
    bench.hold(0.4, load=0.0, knee=knee, thigh=thigh)
    assert bench.hold(0.5, load=1.0, knee=knee, thigh=thigh).mode == mode


def test_the_first_stair_gets_its_swing_though_late_stance_has_begun():
    bench = Bench(IMPEDANCE)
    bench.to_swing()
    bench.hold(0.5, load=0.0)
    assert bench.to_late_stance().phase == "late_stance"
    bench.ask("stairs_up")
    state = bench.hold(0.05, load=0.1, thigh=-9, **SPRUNG_BACK)
    assert (state.mode, state.phase) == ("stairs_up", "swing_flexion")


@pytest.mark.parametrize("controller", ["shared", "impedance"])
@pytest.mark.parametrize("felt", [{"knee_nm": -25.0}, {"ankle_nm": -15.0}, {}], ids=str)
def test_a_landing_that_the_load_cell_misses_is_felt_by_the_joints(controller, felt):
    bench = Bench({"control.controller": controller})
    bench.to_swing()
    assert bench.hold(0.7, load=0.0, knee=4, thigh=20).phase == "swing_extension"
    assert bench.hold(0.05, load=0.0, knee=4, thigh=20, **felt).in_stance is bool(felt)


@pytest.mark.parametrize("controller", ["shared", "impedance"])
def test_flexion_that_is_late_ends_when_the_thigh_has_come_through(controller):
    phases = []
    for thigh_rad_s in (3.0, 0.5):
        bench = Bench({"control.controller": controller})
        bench.to_swing()
        phases.append(bench.hold(0.11, load=0.0, knee=25, thigh=19, thigh_rad_s=thigh_rad_s).phase)
    assert phases == ["swing_flexion", "swing_extension"]


@pytest.mark.parametrize("controller", ["shared", "impedance"])
def test_a_knee_that_a_dragged_foot_bends_gets_its_support_back(controller):
    bench = Bench({"control.controller": controller})
    bench.to_late_stance(speed_deg_s=15)
    assert bench.hold(0.2, load=0.12, knee=10, thigh=-3).phase == "late_stance"
    assert bench.hold(0.01, load=0.12, knee=20, thigh=2).phase == "early_stance"


@pytest.mark.parametrize(
    ("confidence", "mode"), [(0.9, "sit_down"), (0.6, "stand"), (0.0, "sit_down")]
)
def test_a_decoder_that_states_its_doubt_lets_nobody_down_to_a_seat(confidence, mode):
    bench = Bench(IMPEDANCE)
    bench.hold(1.5)
    bench.ask("sit_down", confidence=confidence)
    assert bench.hold(0.5).mode == mode


@pytest.mark.parametrize("doubtful", [{"confidence": 0.3}, {"rejected": True}])
def test_a_knee_that_yields_does_so_more_slowly_while_the_decoder_is_in_doubt(doubtful):
    bench = Bench(IMPEDANCE)
    bench.hold(1.5)
    dampings = []
    for decision in ({}, doubtful, {}):
        bench.ask("sit_down", **decision)
        dampings.append(bench.hold(0.6, knee=20, thigh=15, knee_rad_s=0.3).knee.damping_nm_s_rad)
    assert dampings == pytest.approx([16, 1.6 * 16, 16])


def test_one_wrong_decision_on_the_way_down_is_taken_back_even_in_doubt():
    bench = Bench(IMPEDANCE)
    bench.hold(1.5)
    modes = []
    for mode, confidence in (("sit_down", 0.9), ("stand_up", 0.5), ("sit_down", 0.6)):
        bench.ask(mode, confidence=confidence)
        modes.append(bench.hold(0.2, knee=20 * len(modes), thigh=15 * len(modes)).mode)
    assert modes == ["sit_down", "stand_up", "sit_down"]
