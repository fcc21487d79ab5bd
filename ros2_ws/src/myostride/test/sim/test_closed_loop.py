"""The controllers carrying the simulated wearer, through the whole lock-step graph."""

from itertools import pairwise
from math import degrees

import numpy as np
import pytest
from motion_support import IMPEDANCE, Interference, simulate

from myostride.modes import Mode
from myostride.pipeline import topics


def test_the_leg_walks_for_a_minute_and_alone_carries_the_wearer_in_single_support():
    run = simulate("walk", {"sim.duration_s": 60, "sim.speed_m_s": 0.6, "sim.end_speed_m_s": 1.5})
    score = run.score
    assert (score["finished"], score["scuffs"]) == (True, 0)
    assert score["distance_m"] > 0.9 * 63  # at the mean of the speeds that were asked for
    assert 52 < score["peak_knee_deg"] < 66
    assert score["neural_share"] > 0.98
    assert score["load_share"]["chair"] == score["load_share"]["handrail"] == 0
    assert score["balance_share"] < 0.04
    alone = [state.leg_n for state in run.truth if state.sound_n == 0]
    assert len(alone) > 0.3 * len(run.truth)
    assert np.mean(alone) > 0.85 * 75 * 9.81


@pytest.mark.parametrize("mass", [60, 90])
def test_one_set_of_settings_carries_both_wearers_round_the_circuit(mass):
    score = simulate("circuit", {"wearer.mass_kg": mass}).score
    assert (score["finished"], score["scuffs"]) == (True, 0)
    for task, knee_deg, nm_kg in (("stand_up", 93, 0.87), ("squat", 87, 1.12), ("lunge", 83, 1.27)):
        done = score["tasks"][task]
        assert done["peak_knee_deg"] == pytest.approx(knee_deg, rel=0.1)
        assert done["peak_extension_nm_kg"] == pytest.approx(nm_kg, rel=0.3)
        assert done["load_share"]["prosthesis"] > 0.35


@pytest.mark.parametrize("scenario", ["stand", "walk", "sit_to_stand"])
def test_a_dead_motor_buckles(scenario):
    score = simulate(scenario, {"leg.torque_scale": 0}).score
    assert (score["fell"], score["buckled"], score["finished"]) == (True, True, False)
    assert score["peak_knee_torque_nm"] == 0


def test_a_controller_that_is_too_weak_is_found_out():
    weak = {"control.shared.gain_nm": 3, "control.shared.gain_nm_per_deg": 0}
    score = simulate("squat", weak).score
    assert (score["buckled"], score["finished"]) == (True, False)


def test_the_impedance_controller_takes_every_mode_of_the_terrain():
    run = simulate("terrain")
    assert run.score["finished"]
    assert {state.mode for state in run.gait} == set(Mode)
    assert run.score["scuffs"] <= 1
    assert run.score["tasks"]["step"]["load_share"]["handrail"] < 0.02
    assert max(state.hip_z_m for state in run.truth) > 2.1
    late = [b for a, b in pairwise(run.gait) if a.mode != b.mode and b.phase == "late_stance"]
    assert all(state.mode == "stairs_up" and state.load_n < 0.6 * 736 for state in late)


def test_a_backpack_and_a_low_chair_take_more_effort_and_a_half_rise_is_half():
    light = simulate("sit_to_stand", {"sim.half_rise": True})
    heavy = simulate("sit_to_stand", {"sim.backpack_kg": 13.6, "sim.chair_height_m": 0.38})
    assert light.score["finished"]
    assert heavy.score["finished"]
    assert 40 < np.ptp([degrees(state.knee_rad) for state in light.truth]) < 55
    efforts = [max(state.activation[0] for state in run.truth) for run in (light, heavy)]
    assert efforts[1] > 1.15 * efforts[0]


def test_the_thigh_lifts_the_foot_over_an_obstacle():
    score = simulate("obstacle").score
    assert (score["finished"], score["scuffs"]) == (True, 0)
    assert score["peak_knee_deg"] > 80


def test_the_knee_catches_a_stumble():
    run = simulate("stumble", seconds=7.5)
    assert (run.score["fell"], run.score["scuffs"]) == (False, 1)
    landing = next(state for state in run.truth if state.scuffs)
    assert degrees(landing.knee_rad) > 20
    assert run.truth[-1].hip_x_m > landing.hip_x_m + 1.5


@pytest.mark.parametrize(
    "changes", [{"emg": None}, {"leg.joints": ["knee"]}, {"leg.joints": ["ankle"]}], ids=str
)
def test_a_leg_with_less_still_walks(changes):
    score = simulate("walk", changes, seconds=5).score
    assert (score["harms"], score["scuffs"]) == ([], 0)
    assert score["heel_strikes"] == score["steps_swung"] == score["steps_meant"] >= 3


def test_a_lifted_electrode_at_the_bottom_of_a_squat_leaves_a_supporting_leg():
    run = simulate("squat", {"sim.emg.lift_at_s": 2.2})
    assert run.score["finished"]
    assert not run.gait[-1].neural
    assert run.score["peak_knee_torque_nm"] < 100


@pytest.mark.parametrize("mode", ["sit", "stairs_up", "stairs_down"])
def test_a_wrong_mode_does_not_buckle_the_knee(mode):
    wrong = Interference(topics.MODE, 1.5, 1.5, mode=mode)
    score = simulate("walk", IMPEDANCE | {"emg": None}, wrong, seconds=9).score
    assert not score["fell"]
    assert score["distance_m"] > 2.5


@pytest.mark.parametrize(
    ("scenario", "mode", "from_s"), [("sit_to_stand", "sit", 1.0), ("stairs", "stairs_down", 4.9)]
)
def test_nor_does_a_wrong_mode_on_a_bent_knee(scenario, mode, from_s):
    wrong = Interference(topics.MODE, from_s, 1.5, mode=mode)
    run = simulate(scenario, IMPEDANCE | {"emg": None}, wrong, seconds=from_s + 2.2)
    assert not run.score["fell"]
    assert run.truth[-1].hip_z_m > 0.9


def test_a_brief_hold_is_survived_and_a_lasting_one_ends_standing_on_the_leg():
    brief = simulate("walk", {"emg": None}, Interference(topics.JOINT_COMMAND, 1.8, 0.1), 4.5)
    assert not brief.score["fell"]
    assert brief.score["distance_m"] > 3
    lasting = simulate("walk", {"emg": None}, Interference(topics.JOINT_COMMAND, 2.4))
    end = lasting.truth[-1]
    assert (end.fell, end.finished, end.halted) == (False, False, True)
    assert end.hip_x_m == pytest.approx(lasting.truth[-100].hip_x_m, abs=0.01)
    assert end.leg_n > 0.4 * 75 * 9.81


def test_seated_contractions_move_the_knee_and_then_the_ankle():
    truth = simulate("seated", seconds=9).truth
    knee, ankle = np.degrees([(state.knee_rad, state.ankle_rad) for state in truth]).T
    switched = 7 * 200
    assert np.ptp(knee[:switched]) > 40 > 3 > np.ptp(ankle[:switched])
    assert np.ptp(ankle[switched:]) > 15 > 3 > np.ptp(knee[switched:])
