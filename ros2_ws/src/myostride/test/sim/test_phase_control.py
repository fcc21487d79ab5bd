"""The controller `phase` walks like people on any slope, and does the rest as the others do."""

from dataclasses import replace
from itertools import groupby
from math import degrees
from random import Random

import numpy as np
import pytest
from motion_support import Interference, rig_with, simulate

import myostride
from myostride.campaign.strides import measure, strides_in
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.control.continuous.basis import harmonics
from myostride.control.continuous.people import People
from myostride.messages.control import GaitEstimate
from myostride.messages.sim import WearerState
from myostride.pipeline import topics
from myostride.pipeline.graph_bag import GraphBag
from myostride.sim.scenarios import scenario_changes

PHASE = {"control.controller": "phase"}
WEARER = rig_with().wearer


def test_the_fitted_curves_are_peoples(data):
    rows = np.loadtxt(data / "normative/ramp_curves.csv", delimiter=",", skiprows=1)
    for stride, slope_deg, phase, *angles in rows[::7]:
        people, terms = People(stride, np.radians(slope_deg)), harmonics(phase)
        fitted = [degrees(curve.at(terms)) for curve in (people.thigh, people.knee, people.ankle)]
        assert fitted == pytest.approx(angles, abs=2)


@pytest.mark.parametrize("slope_deg", [3.5, 6.5, 10])
def test_with_no_modes_it_takes_a_ramp_as_people_do(slope_deg):
    run = simulate("ramp", PHASE | {"sim.slope_deg": slope_deg})
    assert (run.harms, run.score["finished"]) == (set(), True)
    for mode, sign in (("ramp_up", 1), ("ramp_down", -1)):
        figures = measure(strides_in(mode, run.truth, WEARER), sign * slope_deg, WEARER)
        assert figures["strides"] == 3
        assert figures["knee_rms_deg"] < 8
        assert figures["ankle_rms_deg"] < 5


def test_the_ramp_rows_of_impedance_are_like_peoples_at_a_middling_slope():
    truth = simulate("ramp", {"sim.slope_deg": 5, "emg": None}).truth
    for mode, slope_deg in (("ramp_up", 5), ("ramp_down", -5)):
        assert measure(strides_in(mode, truth, WEARER), slope_deg, WEARER)["knee_rms_deg"] < 10


@pytest.mark.parametrize("tilt_deg", [-3, 3])
def test_slope_and_speed_are_known_after_two_strides_though_the_imus_are_askew(tilt_deg):
    tilts = {f"sim.hardware.{imu}_tilt_deg": tilt_deg for imu in ("thigh", "shank")}
    changes = scenario_changes("ramp") | PHASE | tilts | {"sim.slope_deg": 7.5, "emg": None}
    seen = []
    witness = Witness(rig_with(changes), seen.append)
    with witness.loop:
        witness.run()
    truth = [message for message in seen if isinstance(message, WearerState)]
    estimates = [message for message in seen if isinstance(message, GaitEstimate)]
    assert len(estimates) == pytest.approx(len(truth) / 4, abs=2)
    for mode, slope_deg in (("ramp_up", 7.5), ("ramp_down", -7.5)):
        stride = strides_in(mode, truth, WEARER)[2]
        first, last = stride[0], stride[-1]
        during = [e for e in estimates if first.stamp_ns <= e.stamp_ns <= last.stamp_ns]
        assert [degrees(e.slope_rad) for e in during] == pytest.approx(
            [slope_deg] * len(during), abs=2
        )
        speed_m_s = 1e9 * (last.hip_x_m - first.hip_x_m) / (last.stamp_ns - first.stamp_ns)
        assert np.mean([e.speed_m_s for e in during]) == pytest.approx(speed_m_s, rel=0.2)


def test_a_replay_under_phase_gives_a_bag_of_another_controller_its_estimates(tmp_path):
    run = myostride.simulate("walk", duration_s=5, record=tmp_path / "walk", signals=False)
    again = myostride.replay(run.bag, PHASE, out=tmp_path / "again")
    before, after = (
        [message for _, _, message in GraphBag(bag).messages([topics.GAIT_ESTIMATE])]
        for bag in (run.bag, again.out)
    )
    assert (len(before), len(after)) == (0, 250)
    assert after[-1].speed_m_s == pytest.approx(1.1, rel=0.2)


@pytest.mark.parametrize("controller", ["phase", "impedance"])
@pytest.mark.parametrize(("mass_kg", "height_m"), [(120, 2.0), (110, 1.9), (120, 1.6), (95, 1.52)])
def test_the_steepest_ramp_does_no_harm_to_a_wearer_who_is_heavier_than_entered(
    controller, mass_kg, height_m
):
    wearer = {"wearer.mass_kg": mass_kg, "wearer.height_m": height_m, "sim.slope_deg": 10}
    wearer["sim.hardware.mass_error"] = 0.1
    run = simulate("ramp", wearer | {"control.controller": controller, "emg": None})
    assert (run.harms, run.score["finished"]) == (set(), True)


@pytest.mark.parametrize(
    "changes",
    [
        {"safety.knee.max_torque_nm": 70},
        {"sim.backpack_kg": 25, "wearer.mass_kg": 100, "wearer.height_m": 1.9},
        {"sim.speed_m_s": 0.5, "wearer.mass_kg": 95, "wearer.height_m": 1.85},
    ],
    ids=["a lower limit", "a backpack", "a slow walk"],
)
def test_the_knee_bends_no_further_than_its_motor_can_hold(changes):
    run = simulate("ramp", PHASE | changes | {"sim.slope_deg": 10, "emg": None})
    assert (run.harms, run.score["finished"]) == (set(), True)


def level(controller, speed_m_s, tamper=None):
    changes = {"control.controller": controller, "sim.speed_m_s": speed_m_s}
    run = simulate("walk", changes, tamper, seconds=11)
    assert run.harms == set()
    return measure(strides_in("walk", run.truth, WEARER)[-3:], 0.0, WEARER)


def test_on_the_level_it_is_nearest_to_people_and_works_harder_at_speed():
    works = []
    for speed_m_s in (0.6, 1.1, 1.6):
        ours = level("phase", speed_m_s)
        for other in (level(name, speed_m_s) for name in ("shared", "impedance")):
            assert ours["knee_rms_deg"] < other["knee_rms_deg"]
            assert ours["ankle_rms_deg"] < other["ankle_rms_deg"]
        works.append(ours["ankle_work_j_kg"])
    assert works == sorted(works)


def test_the_muscle_adds_push_off_and_straightens_the_knee_at_will():
    resting, working = (
        level("phase", 1.0, Interference(topics.ACTIVITY, 0, drive=drive)) for drive in (0.0, 2.2)
    )
    assert working["ankle_work_j_kg"] > resting["ankle_work_j_kg"] + 0.02
    assert max(working["knee_deg"][:40]) < max(resting["knee_deg"][:40]) - 3


@pytest.mark.parametrize("at_s", [3.0, 3.3, 3.6])
def test_it_walks_on_when_the_emg_is_lost(at_s):
    run = simulate("walk", PHASE, Interference(topics.ACTIVITY, at_s), seconds=7)
    assert (run.harms, run.gait[-1].neural) == (set(), False)
    assert run.score["steps_swung"] == run.score["steps_meant"] >= 4


def test_the_knee_stays_up_when_the_wearer_stops_short_on_its_heel():
    run = simulate("everyday", PHASE | draw_wearer(Random(2)) | {"sim.moves": ["sudden_stop"] * 2})
    stops = [
        list(states)
        for task, states in groupby(run.truth, lambda s: s.task)
        if task == "sudden_stop"
    ]
    settled = [degrees(state.knee_rad) for stop in stops for state in stop[140:]]
    assert (run.harms, max(settled) < 14) == (set(), True)


@pytest.mark.parametrize("scenario", ["sit_to_stand", "squat"])
def test_with_the_feet_in_place_it_is_shared_control(scenario):
    ours, shared = simulate(scenario, PHASE), simulate(scenario)
    assert [replace(state, seq=0) for state in ours.truth] == shared.truth


@pytest.mark.parametrize("scenario", ["lunge", "obstacle", "stumble", "terrain"])
def test_it_gets_through_the_other_scenarios(scenario):
    run = simulate(scenario, PHASE, told=True)
    assert (run.harms, run.score["finished"]) == (set(), True)


@pytest.mark.parametrize("seed", range(3))
def test_stairs_are_survived_with_no_modes(seed):
    assert not simulate("stairs", PHASE | draw_wearer(Random(seed))).score["fell"]
