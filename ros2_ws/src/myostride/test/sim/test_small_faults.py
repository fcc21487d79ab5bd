"""Faults of a sensor that are small or out of sight are still noticed within two strides."""

from dataclasses import replace
from math import inf, radians
from random import Random

import pytest
from motion_support import rig_with

from myostride.campaign.runs import FaultRun, Group, run_group
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.pipeline.lockstep import Tamper
from myostride.sim.script import Fidget


class Misreads(Tamper):
    def __init__(self, gain=1.0, offset_n=0.0):
        self._gain, self._offset_n = gain, offset_n

    def reading(self, reading):
        return replace(reading, load_n=self._gain * reading.load_n + self._offset_n)


def statuses(witness, seconds):
    seen = []
    for _ in range(round(10 * seconds)):
        witness.run(0.1)
        seen.append((witness.score.status.state, witness.score.status.reason))
    return seen


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (Misreads(offset_n=70), "moved its zero"),
        (Misreads(offset_n=-70), "moved its zero"),
        (Misreads(gain=0.7), "reads less than it did"),
    ],
)
def test_a_load_cell_that_changes_a_little_is_warned_of_and_walked_on(tamper, words):
    witness = Witness(rig_with({"emg": None}))
    with witness.loop:
        assert {state for state, _ in statuses(witness, 5.5)[1:]} == {"armed"}
        witness.loop.tamper = tamper
        assert any(state == "degraded" and words in why for state, why in statuses(witness, 2.2))
        assert statuses(witness, 7)[-1][0] == "armed"
    assert witness.score.harms == []


@pytest.mark.parametrize("gain", [0.4, 0.45])
def test_one_step_that_reads_too_light_is_warned_of_as_the_leg_comes_forward(doing, gain):
    witness = doing(None, {"sim.scenario": "stairs"})
    with witness.loop:
        while witness.plant.truth(0).knee_rad < radians(85):
            witness.run(0.05)
        witness.loop.tamper = Misreads(gain)
        assert any("load" in why for _, why in statuses(witness, 1.8))


@pytest.mark.parametrize("seed", range(2))
def test_a_sound_load_cell_is_not_warned_of_on_ramps_and_stairs(doing, seed):
    changes = draw_wearer(Random(seed)) | {"sim.scenario": "terrain", "sim.repeats": 1}
    witness = doing(None, changes)
    with witness.loop:
        assert not [why for _, why in statuses(witness, 45) if "load" in why]


def test_a_knee_that_slips_by_less_than_a_tooth_is_stopped_when_it_straightens_too_far():
    witness = Witness(rig_with({"emg": None, "wearer.mass_kg": 100}))
    with witness.loop:
        witness.run(2.5)
        witness.plant.motors["knee"].slip_rad = radians(2.8)
        witness.run(2.2)
    assert "belt" in witness.score.status.reason


@pytest.mark.parametrize("seed", range(3))
def test_a_load_that_jumps_under_a_seated_wearer_makes_no_kick_of_a_twitch(doing, seed):
    def script(course):
        yield from (*course.sit_down(), *course.sit(1.5))
        seat_m = course.seated("sit", "sit", 0).seat_m
        yield from (Fidget(2.0, seat_m, lift, twitch=0.8, twitch_s=0.4) for lift in (0, 15))

    muscle = {"control.controller": "shared", "emg": {"driver": "simulated"}}
    witness = doing(script, draw_wearer(Random(seed)) | muscle)
    with witness.loop:
        witness.run(4.8)
        witness.loop.tamper = Misreads(offset_n=250)
        witness.run()
    assert witness.score.harms == []


def test_the_campaign_watches_an_unnoticed_fault_until_the_wearer_has_walked():
    moves = {"sim.scenario": "everyday", "sim.moves": ["shift"] * 4 + ["walk"], "emg": None}
    trial = FaultRun(0, "everyday", 75, 1.0, "drifting_load", inf, 4)
    (report,) = run_group(rig_with(), Group(moves, [trial]))
    assert report.outcome.noticed_s > 7
    assert report.noticing == "in_time"
