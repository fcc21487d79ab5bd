"""The gait phase follows real thighs, and a wearer who pauses, hurries or steps back."""

import numpy as np
import pytest
from gait_phase_support import circuit, errors_of, incline, rms_percent

from myostride.control.continuous.basis import harmonic_slopes, harmonics
from myostride.control.continuous.gait_phase import GaitPhase
from myostride.control.continuous.people import People

DT_S = 0.005


class Walker:
    """A thigh that is mounted askew, and swings further than the filter expects."""

    def __init__(self, start=0.3):
        self.gait, self.phase = GaitPhase(People(1.2, 0.0)), start
        self._thigh = People(1.45, 0.03).thigh

    def go(self, strides_s, seconds):
        """The errors of the phase meanwhile."""
        errors = []
        for _ in range(round(seconds / DT_S)):
            self.phase += strides_s * DT_S
            terms = harmonics(self.phase)
            rad_s = self._thigh.at(harmonic_slopes(terms)) * strides_s
            self.gait.step(self._thigh.at(terms) + 0.08, rad_s, DT_S, self.phase % 1 < 0.6)
            errors.append((self.gait.phase - self.phase + 0.5) % 1 - 0.5)
        return np.abs(errors)


@pytest.mark.parametrize("start", [0.0, 0.2, 0.45, 0.6, 0.75, 0.9])
@pytest.mark.parametrize("strides_s", [0.55, 1.2])
def test_it_is_found_within_two_strides_from_anywhere(start, strides_s):
    walker = Walker(start)
    walker.go(strides_s, 2 / strides_s)
    assert walker.go(strides_s, 2 / strides_s).max() < 0.06
    assert walker.gait.cadence_hz == pytest.approx(strides_s, rel=0.15)


@pytest.mark.parametrize("at", [0.05, 0.2, 0.35, 0.5, 0.7, 0.9])
def test_it_waits_in_a_pause_and_goes_on_after_it(at):
    walker = Walker(0.0)
    walker.go(1.0, 4 + at)
    assert walker.go(0.0, 10).max() < 0.12
    assert walker.gait.rate_hz == 0.0
    assert walker.go(1.0, 1).max() < 0.12
    assert walker.go(1.0, 1).max() < 0.04


@pytest.mark.parametrize(("before", "after"), [(0.7, 1.1), (1.1, 0.7)])
def test_it_catches_up_with_a_sudden_change_of_pace_within_a_stride(before, after):
    walker = Walker()
    walker.go(before, 5)
    assert walker.go(after, 1 / after).max() < 0.2
    assert walker.go(after, 1 / after).max() < 0.06


def test_it_runs_backward_as_the_wearer_goes_back_over_the_foot():
    walker = Walker(0.0)
    walker.go(1.0, 4.42)
    assert walker.go(-0.5, 0.4).max() < 0.06
    assert walker.gait.rate_hz < 0.0
    assert walker.go(1.0, 2).max() < 0.06


def test_on_real_inclines_it_is_within_4_percent_of_a_stride(data):
    for person in sorted((data / "inclines").iterdir()):
        walks = [incline(person / f"incline_{slope}.csv", 20) for slope in ("00", "08")]
        assert rms_percent(*(errors_of(walk, True) for walk in walks)) < 4, person.name


def test_so_it_is_on_real_ramps_with_no_heel_strikes_to_go_by(data):
    paths = sorted((data / "ramp-circuits").glob("*/*.csv"))
    assert rms_percent(*(errors_of(circuit(path), False) for path in paths)) < 4
