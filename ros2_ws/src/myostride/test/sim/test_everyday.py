"""No harm in everyday movement, nor from sensors that fail quietly, nor from a stop."""

import json
from dataclasses import replace
from itertools import islice, pairwise
from math import degrees, inf
from pathlib import Path
from random import Random

import pytest
from motion_support import Interference, rig_with, simulate

from myostride.campaign.search import MOVES, Case, run_case, search
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.control import phases
from myostride.modes import Mode
from myostride.sim.script import Pose

FOUND = json.loads((Path(__file__).parent / "found_by_search.json").read_text())


@pytest.mark.parametrize("controller", ["shared", "impedance", "phase"])
@pytest.mark.parametrize("move", MOVES)
def test_each_move_is_finished_with_no_harm_and_each_step_gets_a_swing(controller, move):
    changes = draw_wearer(Random(f"{controller} {move}")) | {"sim.moves": [move]}
    score = simulate("everyday", changes | {"control.controller": controller}).score
    assert (score["harms"], score["finished"]) == ([], True)
    assert score["steps_swung"] == score["steps_meant"]


@pytest.mark.parametrize("name", FOUND)
def test_what_a_search_once_found_does_no_harm(name):
    assert run_case(rig_with(), Case(**FOUND[name])).danger < 1


@pytest.mark.parametrize("controller", ["shared", "impedance"])
@pytest.mark.parametrize("mass", [60, 85])
def test_a_short_wearer_at_full_speed_comes_to_land_on_a_straight_knee(controller, mass):
    wearer = {"wearer.height_m": 1.5, "wearer.mass_kg": mass, "sim.speed_m_s": 1.6}
    changes = wearer | {"control.controller": controller, "sim.hardware.thigh_tilt_deg": 3}
    truth = simulate("walk", changes, seconds=6).truth[-400:]
    landed = [b.knee_rad for a, b in pairwise(truth) if b.leg_n > a.leg_n == 0 and b.thigh_rad > 0]
    assert degrees(max(landed)) < 12


@pytest.mark.parametrize("controller", ["shared", "impedance"])
def test_a_leaning_wearer_who_eases_the_unloaded_knee_forward_gets_no_swing(doing, controller):
    moves = [(0.6, 2, -2, 0.7), (0.5, 2, -15, 0.67), (0.25, 2, -16, 0.15), (0.53, 30, -21.5, 0.1)]
    poses = [Pose("lean", Mode.STAND, *move) for move in (*moves, (0.4, 30, -21.5, 0.1))]
    wearer = {"wearer.mass_kg": 114, "wearer.height_m": 1.84, "sim.hardware.load_offset_n": 18}
    emg = {"emg": {"driver": "simulated"}} if controller == "shared" else {}
    witness = doing(lambda _: poses, wearer | emg | {"control.controller": controller})
    with witness.loop:
        witness.run(3.5)
    assert witness.score.harms == []
    assert witness.score.summary()["peak_knee_deg"] < 40


@pytest.mark.parametrize(("controller", "number"), [("phase", 3), ("shared", 4)])
def test_a_heavy_wearer_who_stops_on_the_first_step_down_a_ramp_is_held(doing, controller, number):
    random = Random(f"g1:{number}")
    changes = draw_wearer(random) | {"control.controller": controller, "emg": {}}
    changes["sim.slope_deg"] = round(random.uniform(4, 10), 1)
    changes["sim.speed_m_s"] = round(random.uniform(0.5, 0.9), 2)
    pause_s, share = round(random.uniform(0.1, 0.8), 2), round(random.uniform(0.4, 0.7), 2)

    def script(course):
        yield from (*course.walk(1), *course.ramp(1, True))
        first, second = islice(course.ramp(1, False), 2)
        yield from (first, replace(second, end_speed_m_s=min(0.8, second.end_speed_m_s)))
        for seconds in (0.4, pause_s):
            yield Pose("sudden_stop", Mode.STAND, seconds, brakes=True, share=share)
        course.pause()
        yield from (*course.close(), *course.stand(0.3))

    witness = doing(script, changes)
    with witness.loop:
        witness.run(13)
    assert (witness.score.harms, changes["wearer.mass_kg"] > 105) == ([], True)


def test_the_search_finds_a_swing_that_needs_too_little_evidence(monkeypatch):
    monkeypatch.setattr(phases.StrideMachine, "_shows_a_step", lambda *_: True)
    findings = list(search(rig_with(), 4, 0, {"emg": None}, ["lean"]))
    worst = max(findings, key=lambda finding: finding.danger)
    assert worst.danger >= 1
    assert run_case(rig_with(), worst.case) == worst


def test_a_day_is_decided_by_its_seed():
    days = [simulate("everyday", {"sim.seed": s, "emg": None}, seconds=8).truth for s in (1, 1, 2)]
    assert days[0] == days[1] != days[2]


def test_a_wearer_who_is_warned_of_heat_sits_down_before_the_leg_stops():
    hot = {"sim.hardware.start_c": 58, "safety.hot_c": 50, "emg": None}
    run = simulate("everyday", hot, seconds=25)
    assert (run.score["harms"], run.truth[-1].task) == ([], "sit")


def test_a_powered_knee_without_an_imu_does_not_arm_for_weight_bearing():
    for changes, state in (({}, "disarmed"), ({"leg.joints": ["ankle"]}, "armed")):
        witness = Witness(rig_with({"sim.hardware.imus": [], "sim.scenario": "stand"} | changes))
        with witness.loop:
            witness.run(0.3)
            assert witness.score.status.state == state
            assert ("IMU" in witness.loop.leg_loop.request("arm")) == (state == "disarmed")


@pytest.mark.parametrize("imu", ["thigh", "shank"])
def test_either_imu_alone_is_enough_to_walk(imu):
    score = simulate("walk", {"sim.hardware.imus": [imu], "emg": None}, seconds=5).score
    assert score["harms"] == []
    assert score["steps_swung"] == score["steps_meant"] >= 3


@pytest.mark.parametrize("offset_n", [-80, 60, 100])
def test_the_load_cell_is_zeroed_in_swing(offset_n):
    run = simulate("walk", {"sim.hardware.load_offset_n": offset_n, "emg": None}, seconds=8)
    assert run.score["harms"] == []
    in_swing = [state.load_n for state in run.gait[-250:] if state.phase == "swing_extension"]
    assert sum(in_swing) / len(in_swing) == pytest.approx(-10, abs=20)


class Quietly(Interference):
    """From 2 s on, `spoil(reading, first, noise)` gives the fields that a failed sensor reads."""

    def __init__(self, spoil):
        super().__init__(None, 0)
        self._spoil, self._first, self._count, self._random = spoil, None, 0, Random(0)

    def reading(self, reading):
        self._count += 1
        if self._count > 400:
            self._first = self._first or (reading.load_n, reading.thigh_rad)
            for name, value in self._spoil(reading, self._first, self._random.gauss(0, 1)).items():
                setattr(reading, name, value)
        return reading


def stuck_thigh(_, first, noise):
    return {"thigh_rad": first[1] + noise / 1000, "thigh_rad_s": noise / 100}


@pytest.mark.parametrize(
    ("spoil", "imus", "reason"),
    [
        (lambda now, first, noise: {"load_n": 600 + 2 * noise}, None, "load"),
        (lambda now, first, noise: {"load_n": 0.1 * now.load_n + 2 * noise}, None, "load"),
        (lambda now, first, noise: {"load_n": now.load_n + 250}, None, "load"),
        (stuck_thigh, None, "IMUs"),
        (stuck_thigh, ["thigh"], "IMU does not follow"),
    ],
    ids=["stuck", "faded", "drifted", "IMU stuck", "only IMU stuck"],
)
def test_a_sensor_that_fails_quietly_stops_the_leg_within_two_strides(spoil, imus, reason):
    changes = {"emg": None} | ({"sim.hardware.imus": imus} if imus else {})
    score = simulate("walk", changes, Quietly(spoil), seconds=4.2).score
    (stop,) = (harm for harm in score["harms"] if harm["kind"] == "false_stop")
    assert reason in stop["detail"]
    assert not score["fell"]


@pytest.mark.parametrize("slip_deg", [-60, -30, -15, 30])
@pytest.mark.parametrize("at_s", [2.1, 2.5, 2.9])
def test_after_its_encoder_slips_the_knee_holds_where_it_truly_is(slip_deg, at_s):
    witness = Witness(rig_with({"emg": None}))
    with witness.loop:
        witness.run(at_s)
        witness.plant.motors["knee"].slip_rad = slip_deg / 57.3
        witness.run(2.5)
        assert (witness.outcome().fall, witness.outcome().state) == ("", "stopped")
        assert witness.plant.truth(0).knee_rad < 0.35
        witness.loop.leg_loop.request("reset")
        witness.run(0.5)
        assert witness.plant.truth(0).knee_rad < 0.35


@pytest.mark.parametrize("fitted", [True, False])
def test_only_a_joint_encoder_notices_that_the_ankles_belt_has_crept(fitted):
    witness = Witness(rig_with({"emg": None, "sim.hardware.joint_encoders": fitted}))
    with witness.loop:
        for step in range(8):
            witness.plant.motors["ankle"].slip_rad = step / 57.3
            witness.run(0.15)
        assert ("belt" in witness.outcome().reason) is fitted


@pytest.mark.parametrize("at_s", [2.0, 2.3, 2.6])
@pytest.mark.parametrize("lasts_s", [0.15, inf])
def test_a_reversed_reading_is_not_taken_for_a_slip_of_the_motors_encoder(at_s, lasts_s):
    witness = Witness(rig_with({"emg": None}))
    with witness.loop:
        witness.run(at_s)
        assert witness.inject("flipped_sign", Random(1), lasts_s).detail == "knee"
        witness.run(1.5)
        assert "knee speed" not in witness.outcome().broken
        assert witness.outcome().state == "stopped" or lasts_s < inf


@pytest.mark.parametrize("mode", ["stairs_up", "stairs_down"])
@pytest.mark.parametrize("after_s", [0.2, 0.6, 1.0, 1.4])
def test_a_stop_on_stairs_drives_no_loaded_knee(mode, after_s):
    witness = Witness(
        rig_with({"sim.scenario": "stairs", "emg": None, "control.controller": "impedance"})
    )
    with witness.loop:
        while witness.plant.wearer.mode != mode:
            witness.run(0.05)
            assert not witness.loop.finished
        witness.run(after_s)
        witness.inject("lost_commands", Random(0), inf)
        witness.run(2.5)
        assert not {"driven_by_hold", "fall", "buckle"} & {h.kind for h in witness.outcome().harms}


@pytest.mark.parametrize("mass", [60, 104])
def test_stairs_in_the_wrong_mode_end_in_support(mass):
    assert not simulate("stairs", {"wearer.mass_kg": mass, "emg": None}, told=False).score["fell"]


@pytest.mark.parametrize(
    ("seed", "most_m", "most_s"),
    [(seed, 0.42, 1) for seed in (9200, 9208, 9216, 9232)] + [(100, 0.55, 1.1), (104, 0.55, 1.1)],
)
def test_level_steps_that_the_decoder_takes_for_stairs_down_do_no_harm(doing, seed, most_m, most_s):
    random = Random(seed)

    def script(course):
        for _ in range(3):
            length_m = random.uniform(0.26, most_m) * course.size
            step_s = random.uniform(0.55, most_s)
            yield from (course.step(side, length_m / step_s, length_m) for side in (False, True))
        yield from course.close()

    witness = doing(script, draw_wearer(random))
    with witness.loop:
        witness.inject("wrong_mode", Random(0), inf).detail = "stairs_down"
        witness.run()
    assert witness.score.harms == []


def test_the_muscle_sets_the_knees_torque_wherever_the_knee_is_off_its_stop():
    for scenario in ("walk", "sit_to_stand"):
        set_by = simulate(scenario, seconds=6).score["knee_torque_set_by"]
        assert set_by["controller"] < 0.15
    assert set_by["muscle"] > 0.4
