"""The simulator is imperfect, unforgiving, and can find each kind of harm."""

from math import degrees, radians

import numpy as np
import pytest
from motion_support import Interference, rig_with, simulate

from myostride.control import phases, seat
from myostride.messages.leg import JointTarget, LegOutput
from myostride.modes import Mode
from myostride.pipeline import topics
from myostride.safety import hold
from myostride.sim.anatomy import Anatomy
from myostride.sim.mechanics import Body
from myostride.sim.plant import Plant
from myostride.sim.postures import Posture
from myostride.sim.script import Pose


def kicked(periods, **hardware):
    """A free knee that is asked for 20 N m: its true and its measured state after each period."""
    changes = {f"sim.hardware.{key}": value for key, value in hardware.items()}
    plant = Plant(rig_with({"sim.scenario": "seated"} | changes))
    for n in range(-100, periods):
        if n == 0:
            knee = JointTarget(torque_nm=-20.0)
            limits = {"knee_limit_nm": 120, "ankle_limit_nm": 120}
            plant.drive(LegOutput(stamp_ns=0, knee=knee, ankle=JointTarget(100, 5), **limits))
        plant.step()
    return plant.truth(0), plant.measure(0)


def test_torque_comes_after_the_delay_and_within_the_bandwidth():
    assert kicked(2, delay_ms=0, bandwidth_hz=1000)[0].knee_nm == pytest.approx(-20)
    assert kicked(2, delay_ms=10, bandwidth_hz=1000)[0].knee_nm > -5
    assert kicked(2, delay_ms=0, bandwidth_hz=10)[0].knee_nm == pytest.approx(-9.3, abs=1.5)


@pytest.mark.parametrize("worse", [{"rotor_inertia_kg_m2": 0.5}, {"friction_nm": 8}], ids=str)
def test_inertia_and_friction_slow_the_joint(worse):
    assert kicked(20, **worse)[1].knee_rad_s > 0.8 * kicked(20)[1].knee_rad_s


def test_each_sensor_has_its_error():
    exact = {"noise": 0, "load_offset_n": 0, "load_drift_n_min": 0, "thigh_tilt_deg": 0}
    truth, ideal = kicked(0, **exact)
    assert (ideal.thigh_rad, ideal.knee_rad) == (truth.thigh_rad, truth.knee_rad)
    wrong = {"load_offset_n": 30, "load_drift_n_min": 60, "thigh_tilt_deg": 5, "imus": ["thigh"]}
    _, state = kicked(0, **exact | wrong)
    assert state.load_n - ideal.load_n == pytest.approx(30.5, abs=0.01)
    assert state.thigh_rad - ideal.thigh_rad == pytest.approx(radians(5))
    assert np.isnan(state.shank_rad)


def test_an_encoder_slips_for_the_motor_too():
    plant = Plant(rig_with({"sim.scenario": "seated"}))
    plant.motors["knee"].slip_rad = radians(20)
    for _ in range(200):
        plant.step()
    assert degrees(plant.measure(0).knee_rad) == pytest.approx(80, abs=2)
    assert degrees(plant.truth(0).knee_rad) == pytest.approx(60, abs=2)


def test_over_a_knee_that_lets_it_the_thigh_follows_peoples_curve(data):
    rows = np.loadtxt(data / "normative/ramp_curves.csv", delimiter=",", skiprows=1)
    people = rows[(rows[:, 0] == 1.3) & (rows[:, 1] == 0)]
    run = simulate("walk", {"emg": None, "leg.joints": ["ankle"]}, seconds=8)
    strikes = np.flatnonzero(np.diff([state.heel_strikes for state in run.gait]))
    thigh = np.degrees([state.thigh_rad for state in run.truth[strikes[-2] : strikes[-1]]])
    ours = np.interp(people[:, 2], np.linspace(0, 1, len(thigh)), thigh)
    assert np.sqrt(np.mean((ours - people[:, 3]) ** 2)) < 4


@pytest.mark.parametrize(("mode", "slope_deg"), [("ramp_up", 10), ("ramp_down", -10)])
def test_on_a_steep_ramp_their_own_thigh_and_knee_do_as_peoples_do(data, mode, slope_deg):
    rows = np.loadtxt(data / "normative/ramp_curves.csv", delimiter=",", skiprows=1)
    people = rows[(rows[:, 0] == 1.1) & (rows[:, 1] == slope_deg)]
    run = simulate("ramp", {"emg": None, "leg.joints": ["ankle"], "sim.slope_deg": 10})
    strikes = np.flatnonzero(np.diff([state.heel_strikes for state in run.gait]))
    *_, first, last = (n for n in strikes if run.truth[n - 5].mode == mode)
    stride = run.truth[first:last]
    for field, column, most_deg in (("thigh_rad", 3, 8), ("knee_rad", 4, 11)):
        angles = np.degrees([getattr(state, field) for state in stride])
        ours = np.interp(people[:, 2], np.linspace(0, 1, len(stride)), angles)
        assert np.sqrt(np.mean((ours - people[:, column]) ** 2)) < most_deg


def test_the_wearer_is_not_told_of_a_hold_and_breaks_off_only_after_feeling_it():
    run = simulate("walk", {"emg": None}, Interference(topics.JOINT_COMMAND, 0.5), seconds=5)
    halted = next(n for n, state in enumerate(run.truth) if n > 100 and state.halted)
    dragged = next(n for n, s in enumerate(run.truth) if n > 100 and s.sound_n > 0.9 * 736)
    assert run.truth[halted].hip_x_m > 0.4
    assert halted - dragged >= 0.15 * 200


def test_the_wearers_effort_does_not_know_the_controllers_gain():
    efforts = []
    for gain_nm in (30, 90):
        truth = simulate("sit_to_stand", {"control.shared.gain_nm": gain_nm}, seconds=1.5).truth
        efforts.append(truth[-1].activation[0])
    assert efforts[0] > 0.05
    assert efforts[1] == pytest.approx(efforts[0], rel=0.05)


def test_a_knee_that_never_swings_does_harm():
    run = simulate("walk", {"control.phases.shank_deg": -40})
    assert run.harms & {"scuffing", "trip"}
    assert (run.score["finished"], run.score["steps_swung"]) == (False, 0)


def test_a_blocked_toe_trips_the_wearer():
    assert "trip" in simulate("stairs", {"emg": None}, seconds=5.5, told=False).harms


def test_a_swing_on_load_alone_is_found_out(monkeypatch):
    monkeypatch.setattr(phases.StrideMachine, "_shows_a_step", lambda *_: True)
    run = simulate("everyday", {"sim.moves": ["lean"], "sim.draws": [0.3]})
    assert {"unmeant_swing", "buckle"} <= run.harms


def test_a_knee_that_heeds_a_seated_twitch_is_found_out(monkeypatch):
    monkeypatch.setattr(seat.SeatSense, "relaxed", lambda _, target: target)
    assert "seated_kick" in simulate("seated", {"control.controller": "shared"}, seconds=5).harms
    twitching = {"sim.moves": ["sit"], "sim.draws": [0.5, 0.5, 0.5, 0, 0.5, 0.1, 0.8, 0.5]}
    assert "seated_push" in simulate("everyday", twitching, seconds=7).harms


def test_a_hold_that_straightens_a_loaded_knee_is_found_out(monkeypatch):
    monkeypatch.setattr(hold.SupportHold, "_is_in_the_air", lambda *_: True)
    monkeypatch.setattr(hold, "_RAISED_THIGH_RAD", 3.0)
    monkeypatch.setattr(hold, "_STRAIGHTENING_NM_KG", 1.3)
    lost = Interference(topics.JOINT_COMMAND, 4.9)
    assert "driven_by_hold" in simulate("stairs", {"emg": None}, lost, seconds=6).harms


def test_the_torque_that_is_asked_for_is_judged_and_the_stops_lie_beyond_the_limits():
    straight = Interference(topics.JOINT_COMMAND, 0.5, knee=JointTarget(torque_nm=-1000.0))
    harms = simulate("stand", {"safety.enabled": False}, straight, seconds=1).score["harms"]
    broken = {harm["detail"].rpartition(" ")[0] for harm in harms}
    assert {"knee torque", "knee torque rate", "knee angle"} <= broken
    assert simulate("stand", None, straight, seconds=1).score["harms"] == []


def test_a_stop_with_no_fault_is_harm():
    assert (
        "false_stop" in simulate("walk", {"safety.max_temperature_c": 40, "safety.hot_c": 35}).harms
    )


def test_a_wearer_who_has_stopped_short_stays_there():
    anatomy, stay = Anatomy(75, 6, 0.43, 0.17, 80), Pose("sudden_stop", Mode.STAND, 2, brakes=True)
    posture = Posture(anatomy, Body(vx=0.3, thigh=-0.5), stay, None)
    assert posture._hip_at(2.0)[0] - posture._hip_at(0.0)[0] < 0.1
