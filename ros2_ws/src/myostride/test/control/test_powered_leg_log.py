"""The state machine, open loop, on the log of a real powered leg."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from gait_phase_support import on_the_powered_leg, powered_leg_log, rms_percent
from motion_support import rig_with

from myostride.control.gait import GaitController
from myostride.messages.control import Phase
from myostride.safety.screen import SensorScreen


@pytest.fixture(scope="module")
def log(data):
    return powered_leg_log(data)


# The log does not give its wearer's mass.
@pytest.mark.parametrize(
    ("controller", "mass"), [("shared", 60), ("shared", 90), ("impedance", 75), ("phase", 75)]
)
def test_each_phase_comes_once_a_stride_and_flexion_never_under_half_weight(log, controller, mass):
    rig = rig_with({"control.controller": controller, "wearer.mass_kg": mass, "leg.rate_hz": 250})
    gait = GaitController(rig.control, rig.wearer, rig.leg)
    states = [gait.step(reading)[0] for reading in log]
    assert states[-1].heel_strikes == 30
    changes = Counter((a.phase, b.phase) for a, b in pairwise(states) if a.phase != b.phase)
    assert changes == dict.fromkeys(pairwise([*Phase, Phase.EARLY_STANCE]), 30)
    flexing = [state.load_n for state in states if state.phase == Phase.SWING_FLEXION]
    assert max(flexing) < 0.5 * rig.wearer.weight_n


@pytest.mark.parametrize("mass", [60, 90])
def test_the_screen_finds_nothing_that_would_stop_this_leg(log, mass):
    rig = rig_with({"wearer.mass_kg": mass, "leg.rate_hz": 250})
    screen = SensorScreen(rig.safety, rig.wearer, rig.leg)
    states = [screen.step(state, state.stamp_ns) for state in log[1:]]
    assert not {fault for state in states for fault in state.faults}


def test_phase_speed_and_slope_are_those_of_a_level_treadmill_at_1_m_s(log):
    phase_errors, estimates = on_the_powered_leg(log)
    assert rms_percent(phase_errors) < 4
    walking = estimates[len(estimates) // 4 : -len(estimates) // 4]
    assert np.median([e.speed_m_s for e in walking]) == pytest.approx(1.0, rel=0.2)
    assert np.degrees(np.median([e.slope_rad for e in walking])) == pytest.approx(0, abs=2)
