"""A knee lets go on a seat, carries in a squat, and tells the two apart when others cannot."""

from dataclasses import replace
from math import degrees, inf, radians
from random import Random
from statistics import mean

import pytest

from myostride.campaign.wearers import draw_wearer
from myostride.modes import Mode
from myostride.pipeline.lockstep import Tamper
from myostride.sim.anatomy import ANKLE_HEIGHT_M
from myostride.sim.postures import SEATED_SHARE
from myostride.sim.script import Fidget, Pose


def sitting(knee_deg, shank_deg, within_s=2.0):
    """On whatever seat gives this posture; then the foot is lifted."""

    def script(course):
        hip_m = course._anatomy.hip_from_ankle(radians(shank_deg), radians(knee_deg))[1]
        seat_m = hip_m + ANKLE_HEIGHT_M
        down = Pose("sit_down", Mode.SIT_DOWN, within_s, knee_deg, shank_deg, 0.43, seat_m=seat_m)
        seated = replace(down, task="sit", mode=Mode.SIT, duration_s=1.5, carried=SEATED_SHARE)
        return [down, seated, Fidget(1.0, seat_m, 10)]

    return script


class ReadsHigh(Tamper):
    def reading(self, reading):
        return replace(reading, load_n=reading.load_n + 120)


def sit_through(witness, tamper=None):
    with witness.loop:
        witness.run(2.8)
        witness.loop.tamper = tamper
        witness.run()
        assert witness.plant.truth(0).chair_n > 0
        assert abs(witness.plant.truth(0).knee_nm) < 10
    return witness.score.harms


@pytest.mark.parametrize("seed", range(5))
def test_a_wearer_who_settles_with_the_foot_drawn_in_is_not_pushed(doing, seed):
    random = Random(seed)
    script = sitting(random.uniform(75, 95), random.uniform(-25, -19))
    assert sit_through(doing(script, draw_wearer(random))) == []


def test_nor_is_one_who_perches_on_a_high_seat(doing):
    assert sit_through(doing(sitting(68, -30))) == []


def test_nor_one_whose_load_cell_reads_high(doing):
    assert sit_through(doing(sitting(90, -15)), ReadsHigh()) == []


@pytest.mark.parametrize("seed", range(4))
def test_nor_one_who_hovers_over_the_seat_while_the_decoder_says_sit(doing, seed):
    def script(course):
        down, seated, _ = sitting(85, -14, 1.4)(course)
        above = replace(down, knee_deg=73)
        early = [replace(pose, mode=Mode.SIT, duration_s=0.8) for pose in (above, down)]
        return [above, *early, replace(seated, duration_s=2.5)]

    assert sit_through(doing(script, draw_wearer(Random(seed)))) == []


MUSCLE = {"control.controller": "shared", "emg": {"driver": "simulated"}}


@pytest.mark.parametrize(("seed", "lean_nm_kg"), [(0, 0.7), (1, 0.9), (2, 0.8), (3, 1.1)])
def test_nor_one_who_twitches_with_an_elbow_on_the_knee_and_then_rises(doing, seed, lean_nm_kg):
    def script(course):
        yield from (*course.sit_down(), *course.sit(0.6))
        seat_m = course.seated("sit", Mode.SIT, 0).seat_m
        for _ in range(2):
            yield Fidget(1.5, seat_m, 15)
            yield Fidget(2.2, seat_m, twitch=0.9, twitch_s=0.6, lean_nm_kg=lean_nm_kg)
        yield from (*course.stand_up(), *course.stand(0.5))

    witness = doing(script, draw_wearer(Random(seed)) | MUSCLE)
    with witness.loop:
        witness.run()
        assert not witness.plant.wearer.gave_up
        assert degrees(witness.plant.truth(0).knee_rad) < 10
    assert witness.score.harms == []


@pytest.mark.parametrize("mass_kg", [60, 85])
def test_a_foot_that_was_put_down_at_another_angle_still_shows_the_wearer_sinking(doing, mass_kg):
    def script(course):
        down, seated, _ = sitting(72, 10, 1.5)(course)
        above = Pose("hover", Mode.SIT, 2.0, 88, -15, 0.12)
        drawn_in = Fidget(1.6, seated.seat_m, 10, knee_deg=97)
        return [down, seated, drawn_in, above, replace(above, task="load", share=0.6)]

    witness, sags = doing(script, {"wearer.mass_kg": mass_kg}), []
    with witness.loop:
        while not witness.loop.finished and witness.loop.elapsed_s < 11:
            witness.run(0.05)
            if (truth := witness.plant.truth(0)).task == "load":
                sags.append(truth.knee_rad - witness.plant.wearer.exertion.knee_rad)
    assert degrees(max(sags)) < 15


def test_a_heel_that_skids_as_the_wearer_drops_into_a_chair_is_no_swing(doing):
    witness = doing(sitting(93, -2, 0.75), {"wearer.height_m": 1.56, "wearer.mass_kg": 81})
    with witness.loop:
        witness.run(3)
    assert witness.score.status.state == "armed"


@pytest.mark.parametrize(
    ("knee_deg", "shank_deg", "share", "changes"),
    [
        (63, -25, 0.44, {"sim.hardware.load_offset_n": -33}),
        (56, -21, 0.48, {"wearer.mass_kg": 106}),
        (70, -20, 0.3, {}),
        (87, -26, 0.5, {}),
    ],
)
def test_a_squat_that_the_decoder_takes_for_sitting_is_still_carried(
    doing, knee_deg, shank_deg, share, changes
):
    squat = [Pose("squat", Mode.SIT_DOWN, s, knee_deg, shank_deg, share) for s in (1.5, 9)]
    witness = doing(lambda _: squat, changes)
    with witness.loop:
        witness.run(3)
        before, truths, sags = witness.plant.truth(0), [], []
        witness.inject("wrong_mode", Random(0), inf).detail = "sit"
        for _ in range(80):
            witness.run(0.1)
            truths.append(witness.plant.truth(0))
            sags.append(truths[-1].knee_rad - witness.plant.wearer.exertion.knee_rad)
    assert witness.score.harms == []
    assert degrees(max(sags)) < 15
    late_nm = [truth.knee_nm for truth in truths[40:]]
    assert mean(late_nm) < 0.8 * before.knee_nm < 0
    assert mean(late_nm) < 0.8 * min(late_nm), "the knee goes on letting go"
