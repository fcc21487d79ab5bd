"""Measuring the IMUs' mounting angles, on the simulated leg with tilted readings."""

from dataclasses import replace
from math import degrees, nan, radians, sin

import numpy as np
import pytest
from wearer_support import Clinic

from myostride.pipeline import topics as t
from myostride.pipeline.lockstep import Tamper
from myostride.protocols.screen import Heading


class Tilted(Tamper):
    def __init__(self, thigh_deg, shank_deg, change):
        self._thigh_rad, self._shank_rad = radians(thigh_deg), radians(shank_deg)
        self._change = change
        self.true_deg = []

    def reading(self, reading):
        self.true_deg.append(np.degrees((reading.thigh_rad, reading.shank_rad)))
        reading.thigh_rad += self._thigh_rad
        reading.shank_rad += self._shank_rad
        return replace(reading, **self._change(reading))


def standing(folder, tilts=(0, 0), changes=None, change=lambda _: {}):
    upright = {"sim.hardware.thigh_tilt_deg": 0, "sim.hardware.shank_tilt_deg": 0}
    clinic = Clinic(folder, {"leg": {}, "sim.scenario": "stand", **upright, **(changes or {})})
    clinic.sim.tamper = Tilted(*tilts, change)
    clinic.sim.run(1)
    return clinic


def angles(outcome):
    assert outcome.ok, outcome.summary
    return {f"leg.{key}": float(value) for key, value in outcome.facts.items()}


@pytest.mark.parametrize("tilts", [(12, -7), (-25, 20), (0, 0)])
def test_the_lines_for_the_rig_give_back_the_true_angles(tmp_path, tilts):
    lines = angles(standing(tmp_path, tilts).play("imu"))
    assert list(lines) == ["leg.thigh_imu_deg", "leg.shank_imu_deg"]

    clinic = standing(tmp_path, tilts, lines)
    again = angles(clinic.play("imu"))
    assert again == pytest.approx(lines, abs=0.5), "angles that the rig has are allowed for"
    states = clinic.messages(t.LEG_STATE)[-200:]
    read_deg = np.degrees([(state.thigh_rad, state.shank_rad) for state in states]).mean(axis=0)
    assert read_deg == pytest.approx(np.mean(clinic.sim.tamper.true_deg[-200:], axis=0), abs=2)
    gaps = [degrees(state.thigh_rad - state.shank_rad - state.knee_rad) for state in states]
    assert np.mean(gaps) == pytest.approx(0, abs=0.3)


def posed(knee_deg):
    """The hip is above the ankle, and the IMUs are tilted by 12 and -7 degrees."""
    return {
        "knee_rad": radians(knee_deg),
        "thigh_rad": radians(12 + knee_deg / 2),
        "shank_rad": radians(-7 - knee_deg / 2),
    }


def test_a_slightly_bent_knee_is_not_taken_for_a_tilt(tmp_path):
    found = angles(standing(tmp_path, change=lambda _: posed(6)).play("imu"))
    assert list(found.values()) == [12, -7]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda r: {"thigh_rad": r.thigh_rad + 0.05 * sin(r.stamp_ns / 2e8)}, "the thigh moved"),
        (lambda r: {"knee_rad": r.knee_rad + 0.05 * sin(r.stamp_ns / 2e8)}, "the knee moved"),
        (lambda r: posed(15), "the knee is bent by 15 degrees"),
        (lambda r: {"ankle_rad": radians(14)}, "the ankle is at 14 degrees"),
        (lambda r: {"load_n": r.load_n / 10}, "stand on both legs"),
        (lambda r: {"shank_rad": r.shank_rad + 1.6}, "the shank's IMU is tilted by"),
        (lambda r: {"thigh_rad": nan, "shank_rad": nan}, "has no IMU"),
        (lambda r: {"faults": ("the cable is loose",)}, "not usable: the cable is loose"),
    ],
)
def test_what_would_give_a_wrong_angle_is_refused(tmp_path, change, cause):
    clinic = standing(tmp_path, change=change)
    clinic.sim.leg_loop.request("disarm")  # a controller would act on the false readings
    outcome = clinic.play("imu")
    assert (outcome.ok, dict(outcome.facts)) == (False, {})
    assert cause in outcome.summary


def test_a_seated_wearer_is_refused(tmp_path):
    outcome = standing(tmp_path, changes={"sim.scenario": "seated"}).play("imu")
    assert "stand on both legs" in outcome.summary


def test_a_leg_that_falls_silent_ends_it(tmp_path):
    clinic = standing(tmp_path)
    clinic.play("imu", until=lambda screen: screen.heading == Heading.STAND)
    clinic.flow.tick(clinic.sim.now_ns + 6 * 10**9)
    assert "no data from the leg" in clinic.flow.outcome.summary
