"""What a stopped leg does to a wearer who stands, squats or sits, and what must not stop it."""

from collections import deque
from dataclasses import replace
from math import degrees, inf, radians
from random import Random
from statistics import median

import pytest
from motion_support import rig_with

from myostride.campaign.witness import Witness
from myostride.modes import Mode
from myostride.pipeline.lockstep import Tamper
from myostride.sim.script import Lift, Pose

SQUAT = (55, -20, 0.5)
POSTURES = {
    "stand": lambda course: course.stand(9),
    "squat": lambda course: [Pose("squat", Mode.SIT_DOWN, s, *SQUAT) for s in (1.5, 9)],
    "deep squat": lambda course: [Pose("squat", Mode.SIT_DOWN, s, 87, -26) for s in (1.5, 9)],
    "sit": lambda course: [*course.sit_down(), *course.sit(9)],
}


@pytest.mark.parametrize("posture", ["stand", "squat", "sit"])
@pytest.mark.parametrize(("joint", "error_deg"), [("knee", 20), ("ankle", -20)])
def test_a_joint_encoder_that_is_wrong_drives_no_loaded_joint(doing, posture, joint, error_deg):
    ends = []
    for error_rad in (0.0, radians(error_deg)):
        witness = doing(POSTURES[posture])
        with witness.loop:
            witness.run(4)
            witness.loop.leg_loop.request("stop")
            witness.plant.sensors.encoder_errors_rad[joint] = error_rad
            witness.run(1.5)
            ends.append(witness.plant.truth(0))
        assert witness.score.harms == []
    sound, wrong = ends
    assert degrees(sound.knee_rad - wrong.knee_rad) < 2
    if joint == "knee":
        assert wrong.knee_nm > sound.knee_nm - 15
    assert wrong.ankle_nm < max(sound.ankle_nm, 0) + 5


def test_a_knee_whose_belt_creeps_is_held_where_it_was(doing):
    witness = doing(POSTURES["squat"])
    with witness.loop:
        witness.run(4)
        before = witness.plant.truth(0)
        for step in range(1, 101):
            witness.plant.motors["knee"].slip_rad = radians(-0.18 * step)
            witness.run(0.01)
        witness.run(1)
        assert degrees(witness.plant.truth(0).knee_rad - before.knee_rad) < 5


class Drifted(Tamper):
    def __init__(self, field):
        self._field, self._drift_rad = field, 0.0

    def reading(self, reading):
        self._drift_rad = min(self._drift_rad + radians(1), radians(60))
        return replace(reading, **{self._field: getattr(reading, self._field) - self._drift_rad})


@pytest.mark.parametrize("drifted", [None, "thigh_rad", "shank_rad"])
def test_a_knee_that_is_stopped_on_the_way_down_lets_go_on_the_seat(doing, drifted):
    witness = doing(POSTURES["sit"])
    with witness.loop:
        witness.run(2.8)
        witness.loop.tamper = drifted and Drifted(drifted)
        witness.loop.leg_loop.request("stop")
        witness.run(2.5)
        truth = witness.plant.truth(0)
    assert truth.chair_n > 0
    assert abs(truth.knee_nm) < 10


def test_so_does_one_that_was_stopped_in_a_squat_some_time_before(doing):
    squat = [Pose("squat", Mode.SIT_DOWN, s, 72, -18) for s in (1.5, 5)]
    witness = doing(lambda c: [*squat, *c.sit_down(), *c.sit(9)], {"wearer.mass_kg": 100})
    with witness.loop:
        witness.run(3)
        witness.loop.leg_loop.request("stop")
        witness.run(9)
        assert witness.plant.truth(0).chair_n > 0
    assert witness.score.harms == []


def test_the_tries_for_a_seat_do_not_take_a_heavy_wearer_all_the_way_down(doing):
    squat = [Pose("squat", Mode.SIT_DOWN, s, 74, -20, 0.7) for s in (1.6, 12)]
    witness = doing(lambda _: squat, {"wearer.mass_kg": 120, "wearer.height_m": 1.98})
    with witness.loop:
        witness.run(3.3)
        witness.loop.leg_loop.request("stop")
        witness.run(8)
        assert degrees(witness.plant.truth(0).knee_rad) < 108


@pytest.mark.parametrize(("mass_kg", "height_m", "share"), [(80, 1.86, 0.68), (99, 1.65, 0.6)])
def test_they_are_given_up_before_the_wearer_has_sunk_beyond_the_motors_strength(
    doing, mass_kg, height_m, share
):
    squat = [Pose("squat", Mode.SIT_DOWN, s, 70, -16, share) for s in (1.6, 12)]
    witness = doing(lambda _: squat, {"wearer.mass_kg": mass_kg, "wearer.height_m": height_m})
    with witness.loop:
        witness.run(2.45)
        before = witness.plant.truth(0)
        witness.loop.leg_loop.request("stop")
        witness.run(6)
        assert degrees(witness.plant.truth(0).knee_rad - before.knee_rad) < 10


def test_a_knee_that_is_stopped_in_a_deep_squat_goes_on_carrying(doing):
    witness = doing(POSTURES["deep squat"])
    with witness.loop:
        witness.run(4)
        before = witness.plant.truth(0)
        witness.loop.leg_loop.request("stop")
        truths = []
        for _ in range(80):
            witness.run(0.05)
            truths.append(witness.plant.truth(0))
    assert degrees(max(truth.knee_rad for truth in truths) - before.knee_rad) < 8
    assert median(truth.knee_nm for truth in truths) < 0.8 * before.knee_nm < 0


@pytest.mark.parametrize(("controller", "mass_kg"), [("shared", 115), ("impedance", 60)])
@pytest.mark.parametrize("into_swing_s", [0.02, 0.08, 0.14])
def test_a_swing_that_loses_its_readings_lands_on_a_knee_that_is_not_driven(
    controller, mass_kg, into_swing_s
):
    changes = {"control.controller": controller, "wearer.mass_kg": mass_kg, "wearer.height_m": 1.6}
    witness = Witness(rig_with(changes | {"emg": None}))
    with witness.loop:
        witness.run(2)
        for bears_weight in (False, True):
            while (witness.plant.truth(0).leg_n > 0.3 * 9.81 * mass_kg) is bears_weight:
                witness.run(0.005)
        witness.run(into_swing_s)
        witness.inject("lost_samples", Random(0), inf)
        witness.run(0.6)
        assert not {"driven_by_hold", "buckle"} & {harm.kind for harm in witness.outcome().harms}


def step_and_reach(_):
    yield Pose("reach", Mode.STAND, 0.6, share=0.2)
    yield Lift("reach", 0.35, 16, 0.03, 0.06)
    yield Pose("reach", Mode.STAND, 0.7, 2, -10, 0.42)
    yield Pose("reach", Mode.STAND, 1.0, 2, -8)


@pytest.mark.parametrize(
    ("script", "changes"),
    [
        (lambda course: [*course.sit_down(0.7), *course.sit(0.5)], {}),
        (step_and_reach, {}),
        (lambda course: course.walk(4, 0.5), {"sim.hardware.mass_error": -0.2}),
    ],
    ids=["a quick sit", "a step and a reach", "a slow walk"],
)
def test_a_sound_load_cell_does_not_stop_the_leg(doing, script, changes):
    witness = doing(script, changes)
    with witness.loop:
        witness.run(9)
    assert "false_stop" not in {harm.kind for harm in witness.score.harms}


class LaggingImus(Tamper):
    def __init__(self, periods):
        self._line = deque(maxlen=periods + 1)

    def reading(self, reading):
        fields = ("thigh_rad", "thigh_rad_s", "shank_rad", "shank_rad_s")
        self._line.append({field: getattr(reading, field) for field in fields})
        return replace(reading, **self._line[0])


def test_imus_that_lag_by_45_ms_do_not_stop_the_leg(doing):
    witness = doing(lambda course: course.walk(3, 1.3))
    with witness.loop:
        witness.loop.tamper = LaggingImus(9)
        witness.run(5)
    assert witness.score.status.state == "armed"


@pytest.mark.parametrize("controller", ["shared", "impedance"])
@pytest.mark.parametrize("after_s", [0.0, 0.08])
def test_a_leg_that_is_stopped_over_an_obstacle_comes_down_straight(doing, controller, after_s):
    witness = doing(lambda c: [*c.obstacle(), *c.stop()], {"control.controller": controller})
    with witness.loop:
        while witness.plant.truth(0).thigh_rad < radians(48):
            witness.run(0.01)
        witness.run(after_s)
        witness.loop.leg_loop.request("stop")
        while not witness.plant.truth(0).leg_n:
            witness.run(0.01)
        assert degrees(witness.plant.truth(0).knee_rad) < 15
        witness.run(1)
        assert not witness.plant.wearer.fall_cause
