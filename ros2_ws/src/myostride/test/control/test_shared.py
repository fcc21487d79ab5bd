from math import degrees, isfinite, nan, radians

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from motion_support import STEPPING, Bench

from myostride.messages.safety import SafetyStatus
from myostride.safety.limits import is_sound

SQUAT = {"knee": 60, "thigh": 45}


@pytest.mark.parametrize(("drive", "knee"), [(1.0, 10), (0.5, 90), (2.1, 40)])
def test_stance_torque_is_the_published_equation_and_is_not_clipped_at_one(drive, knee):
    bench = Bench()
    assert bench.hold(0.3, knee=knee, thigh=knee - 10, emg={"drive": drive}).neural
    assert bench.knee_nm[-1] == pytest.approx(-drive * (30 + 0.625 * knee))


@pytest.mark.parametrize(("knee", "equilibrium"), [(90, 11.97), (-3, 0)])
def test_the_ankle_follows_the_knee(knee, equilibrium):
    bench = Bench()
    bench.hold(0.1, knee=knee, thigh=knee)
    assert degrees(bench.command.ankle.angle_rad) == pytest.approx(equilibrium)


@pytest.mark.parametrize("emg", [None, {"drive_ok": False}, {"drive": nan}])
def test_lost_emg_drops_to_mechanical_support_without_a_step(emg):
    bench = Bench()
    bench.hold(0.5, emg={"drive": 1.2}, **SQUAT)
    assert not bench.hold(0.5, emg=emg, **SQUAT).neural
    assert bench.knee_nm[-1] < -50
    assert np.abs(np.diff(bench.knee_nm[50:])).max() < 2


def test_activity_is_stale_after_the_timeout_and_must_then_prove_itself():
    bench = Bench()
    bench.hold(0.1, emg={})
    assert bench.hold(0.035).neural
    assert not bench.hold(0.005).neural
    assert not bench.hold(0.2, emg={}).neural
    assert bench.hold(0.1, emg={}).neural


def test_a_seated_wearer_without_emg_is_not_kicked():
    bench = Bench()
    bench.hold(1, load=0.1, knee=90, thigh=85)
    assert np.abs(bench.knee_nm).max() < 1


def test_swing_waits_for_the_load_to_fall_and_load_ends_it():
    bench = Bench()
    assert bench.to_late_stance().phase == "late_stance"
    assert bench.hold(0.1, load=0.4, thigh=-18, **STEPPING).in_stance
    assert bench.hold(0.005, load=0.3, thigh=-18, **STEPPING).phase == "swing_flexion"
    assert bench.hold(0.005, load=0.5, thigh=-18).in_stance


@pytest.mark.parametrize(
    "lie", [{"load": -1.0}, {"load_n": nan}, {"load": 0.0, "ankle_nm": -90.0}], ids=str
)
def test_a_load_cell_that_cannot_be_right_does_not_start_a_swing(lie):
    bench = Bench()
    bench.to_late_stance()
    assert bench.hold(0.2, thigh=-18, **STEPPING, **lie).in_stance


def test_starting_a_squat_and_shifting_weight_are_not_steps():
    bench = Bench()
    bench.hold(1, load=0.9)
    bench.hold(0.3, load=0.6, knee=25, thigh=10, turning=-40)
    bench.hold(0.3, load=0.2, knee=25, thigh=10, turning=-40)
    assert {state.phase for state in bench.states} == {"early_stance"}


def test_push_off_grows_with_walking_speed():
    pushes = []
    for speed_deg_s in (40, 90):
        bench = Bench()
        bench.to_late_stance(speed_deg_s)
        bench.hold(0.2, load=0.9, thigh=-28, turning=-speed_deg_s)
        pushes.append(-bench.command.ankle.angle_rad)
    assert pushes[1] > 2 * pushes[0] > 0


def swing_path(thigh):
    """The knee's path, on a leg that follows it exactly."""
    bench = Bench()
    bench.to_swing()
    path = [2.0]
    for _ in range(160):
        path.append(degrees(bench.hold(0.005, 0.0, path[-1], thigh).knee.angle_rad))
    return np.array(path)


def test_peak_flexion_follows_the_thigh():
    ordinary, raised = swing_path(thigh=15), swing_path(thigh=62)
    assert ordinary.max() == pytest.approx(58, abs=1)
    assert ordinary[-1] == pytest.approx(3)
    assert raised.max() > 85


@pytest.mark.parametrize(("shank_deg", "is_bent"), [(43, True), (18, False)])
def test_a_straight_knee_is_bent_again_only_if_both_imus_see_the_thigh_rise(shank_deg, is_bent):
    bench = Bench()
    bench.to_swing()
    bench.hold(0.6, load=0.0, thigh=20)
    knee = bench.hold(0.2, load=0.0, thigh=45, shank_rad=radians(shank_deg)).knee
    assert (degrees(knee.angle_rad) > 10) is is_bent


def test_a_missed_landing_still_leaves_a_knee_to_stand_on():
    bench = Bench()
    bench.to_swing()
    assert bench.hold(0.8, load=0.0, thigh=20).knee.stiffness_nm_rad > 2.1 * 75
    assert bench.hold(1.0, load=0.0, thigh=20).in_stance


@pytest.mark.parametrize(
    "changes", [{"control.shared.gain_nm": 70}, {"control.controller": "impedance"}], ids=str
)
def test_new_settings_are_blended_in(changes):
    bench = Bench()
    bench.hold(0.5, emg={"drive": 0.5}, **SQUAT)
    rig = bench.rig.changed(changes | {"ankle.coupling": 0.25})
    bench.gait.retune(rig.control)
    bench.ankle.retune(rig.ankle)
    bench.hold(0.6, emg={"drive": 0.5}, **SQUAT)
    for torques in (bench.knee_nm, bench.ankle_nm):
        change = abs(torques[-1] - torques[90])
        assert change > 15
        assert np.abs(np.diff(torques[90:])).max() < change / 25


@pytest.mark.parametrize("break_in", ["hold", "clock jump"])
def test_after_a_break_the_command_starts_from_the_measured_torque(break_in):
    bench = Bench()
    bench.hold(0.5, **SQUAT)
    own_nm = bench.knee_nm[-1]
    if break_in == "hold":
        for state in ("stopped", "armed"):
            bench.gait.step(SafetyStatus(stamp_ns=bench.now_ns, state=state))
    else:
        bench.now_ns -= 10**9
    bench.hold(0.005, knee_nm=-100.0, ankle_nm=-20.0, **SQUAT)
    assert (bench.knee_nm[-1], bench.ankle_nm[-1]) == pytest.approx((-100, -20))
    bench.hold(0.3, **SQUAT)
    assert bench.knee_nm[-1] == pytest.approx(own_nm)


def test_the_push_of_a_straight_knees_stop_is_not_kept_up_after_a_break():
    bench = Bench()
    bench.hold(0.5, knee=-1)
    bench.now_ns -= 10**9
    bench.hold(0.005, knee=-1, knee_nm=30.0)
    assert bench.knee_nm[-1] == pytest.approx(0)


@pytest.mark.parametrize("controller", ["shared", "impedance"])
def test_a_knee_that_gives_as_the_body_stops_short_gets_no_swing(controller):
    bench = Bench({"control.controller": controller})
    bench.to_late_stance()
    assert bench.hold(0.02, load=0.3, thigh=-25, turning=-70, thigh_rad_s=radians(15)).in_stance
    assert not bench.hold(0.005, load=0.3, thigh=-25, **STEPPING).in_stance


NO_IMU = dict.fromkeys(("thigh_rad", "thigh_rad_s", "shank_rad", "shank_rad_s"), nan)


def test_a_powered_knee_without_an_imu_never_swings_on_load_alone():
    bench = Bench()
    bench.to_swing(**NO_IMU)
    bench.hold(0.3, load=0.0, **NO_IMU)
    assert all(state.in_stance for state in bench.states)


def test_an_ankle_alone_has_no_knee_to_fold_and_needs_no_imu():
    bench = Bench({"leg.joints": ["ankle"]})
    assert bench.to_swing(**NO_IMU, knee_rad=nan, knee_rad_s=nan).phase == "swing_flexion"


@pytest.mark.parametrize("controller", ["shared", "impedance", "antagonist"])
@pytest.mark.parametrize("load", [0.3, 0.15, 0.0])
def test_unloading_a_leg_that_leans_is_no_step_and_the_knee_is_not_bent(controller, load):
    bench = Bench({"control.controller": controller})
    assert bench.to_late_stance(30).phase == "late_stance"
    bench.hold(0.3, load=0.6, knee=8, thigh=-9)
    assert bench.hold(1, load=load, knee=8, thigh=-9).in_stance
    assert max(bench.knee_nm[-200:]) <= 0


def test_a_step_from_a_standstill_needs_the_thigh_to_swing_forward():
    bench = Bench()
    bench.to_late_stance()
    bench.hold(0.5, load=0.3, thigh=-20)
    assert bench.hold(0.1, load=0.1, thigh=-20, **STEPPING).in_stance
    assert not bench.hold(0.01, load=0.1, thigh=-18, thigh_rad_s=radians(90)).in_stance


def test_a_load_cell_that_reads_high_does_not_end_the_swing():
    bench = Bench()
    bench.to_swing()
    assert bench.hold(0.35, load=0.1, knee=50, thigh=20).phase == "swing_extension"
    assert bench.hold(0.01, load=0.3, thigh=20).heel_strikes == 2


@pytest.mark.parametrize("controller", ["shared", "impedance", "antagonist"])
@pytest.mark.parametrize("knee", [20, 70, 110])
def test_sitting_is_told_by_the_thigh_wherever_the_feet_are(controller, knee):
    bench = Bench({"control.controller": controller})
    bench.hold(1, load=0.08, knee=knee, thigh=80, emg={"drive": 3.0, "flexor": 1.0})
    bench.hold(1, load=0.08, knee=knee, thigh=80)
    assert np.abs(bench.knee_nm).max() < 1


def test_a_seated_wearer_who_presses_the_foot_down_has_the_muscles_torque_in_a_quarter_second():
    bench, seated = Bench(), {"knee": 95, "thigh": 80, "emg": {"drive": 1.0}}
    bench.hold(1, load=0.1, **seated)
    bench.hold(0.25, load=0.35, **seated)
    assert bench.knee_nm[-1] < -0.85 * (30 + 0.625 * 95)


@pytest.mark.parametrize("sunk", [(84, 64), (87, 60)], ids=["backward", "over the foot"])
def test_a_knee_that_lets_go_takes_the_weight_again_if_there_is_no_seat(sunk):
    bench = Bench()
    bench.hold(0.3, load=0.45, knee=80, thigh=60, knee_nm=-60.0)
    held_nm = bench.knee_nm[-1]
    bench.hold(0.3, load=0.34, knee=80, thigh=60, knee_nm=-55.0)
    assert bench.knee_nm[-1] > 0.8 * held_nm
    bench.hold(0.3, load=0.34, knee=sunk[0], thigh=sunk[1], knee_nm=-55.0)
    assert bench.knee_nm[-1] < held_nm


reading = st.fixed_dictionaries(
    {
        "load": st.floats(-2, 3),
        "knee": st.floats(-5, 125),
        "thigh": st.floats(-60, 110),
        "turning": st.floats(-500, 500),
        "emg": st.none()
        | st.fixed_dictionaries({"drive": st.floats(0, 50), "flexor": st.floats(0, 9)}),
    }
)
missing = st.sets(st.sampled_from([*NO_IMU, "knee_rad", "knee_rad_s", "ankle_rad", "load_n"]))
modes = st.sampled_from(["walk", "sit", "stand_up", "stairs_up", "stairs_down", "flex_knee"])


@pytest.mark.parametrize("controller", ["shared", "impedance", "antagonist", "seated"])
@given(st.lists(st.tuples(reading, missing, modes, st.integers(-2, 2)), min_size=4, max_size=10))
def test_any_input_gives_a_sound_command_and_no_swing_under_load(controller, steps):
    bench = Bench({"control.controller": controller})
    bench.to_swing()
    for posture, absent, mode, jump_s in steps:
        bench.now_ns += jump_s * 10**9
        bench.ask(mode)
        state = bench.hold(0.04, **posture, **dict.fromkeys(absent, nan))
        assert is_sound(bench.command.knee)
        assert is_sound(bench.command.ankle)
        assert isfinite(state.knee_rad + state.ankle_rad + state.load_n + state.speed_m_s)
        assert state.in_stance or state.load_n < 0.5 * bench.rig.wearer.weight_n
        assert abs(bench.command.ankle.angle_rad) < radians(40)


@pytest.mark.parametrize(("thigh_rad_s", "is_caught"), [(0.1, True), (0.6, False)])
def test_a_knee_that_bends_under_an_advancing_hip_is_caught_at_any_load(thigh_rad_s, is_caught):
    bench, idle = Bench(), {"emg": {"drive": 0.0}, "load": 0.4}
    bench.hold(2.0, **idle)
    state = bench.hold(0.15, knee=18, thigh=12, knee_rad_s=1.0, thigh_rad_s=thigh_rad_s, **idle)
    assert (state.knee.torque_nm < -0.7 * 75) is is_caught
