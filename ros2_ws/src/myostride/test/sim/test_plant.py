import subprocess
import sys
from math import isnan

import numpy as np
import pytest
from motion_support import PERIOD_NS, rig_with

from myostride.devices.registry import leg_device
from myostride.errors import DeviceError, InputError
from myostride.messages.leg import JointTarget, LegOutput
from myostride.messages.sim import Effort
from myostride.sim.plant import Plant
from myostride.sim.scenarios import SCENARIOS, scenario_changes

PERCHED = {"sim.scenario": "seated"}


def output(knee, limit_nm=120.0):
    return LegOutput(
        stamp_ns=0, knee=knee, ankle=JointTarget(100, 5), knee_limit_nm=limit_nm, ankle_limit_nm=120
    )


def readings(plant, count):
    states = []
    for _ in range(count):
        plant.step()
        states.append(plant.measure(0))
    return states


def test_a_read_gives_one_period_and_only_when_it_is_due():
    leg = leg_device(rig_with())
    with pytest.raises(DeviceError):
        leg.read(0)
    with leg:
        leg.start(1000)
        assert leg.read(999) is None
        assert leg.read(1000).stamp_ns == 1000
        assert leg.read(1000 + PERIOD_NS - 1) is None
        assert leg.read(10**12).stamp_ns == leg.world().stamp_ns == 1000 + PERIOD_NS


def test_before_any_command_the_wearer_stands_and_the_sensors_agree_with_statics():
    plant = Plant(rig_with({"wearer.mass_kg": 90, "sim.hardware.load_offset_n": 0}))
    states = readings(plant, 400)[-100:]
    truth = plant.truth(0)
    assert (truth.halted, truth.task) == (True, "stand")
    assert truth.leg_n + truth.sound_n == pytest.approx(1.03 * 90 * 9.81, rel=0.01)
    assert np.mean([state.load_n for state in states]) == pytest.approx(truth.leg_n, rel=0.04)
    thigh = np.mean([state.imu for state in states], axis=0)[:6]
    assert thigh == pytest.approx([0, 0, 9.81, 0, 0, 0], abs=0.6)


def test_torque_is_clipped_scaled_and_heats_the_winding():
    plant = Plant(rig_with(PERCHED | {"leg.torque_scale": 0.5}))
    plant.drive(output(JointTarget(torque_nm=-500), limit_nm=30))
    states = readings(plant, 20)
    assert plant.truth(0).knee_nm == pytest.approx(-15)
    assert states[-1].knee_rad < states[0].knee_rad
    assert states[-1].imu[10] == pytest.approx(-states[-1].shank_rad_s, abs=0.1)
    assert states[-1].knee_c > states[0].knee_c


def test_the_seed_decides_the_noise():
    runs = [readings(Plant(rig_with({"sim.seed": seed})), 5) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(("has", "lacks"), [("knee", "ankle"), ("ankle", "knee")])
def test_a_joint_that_the_leg_lacks_reads_nan(has, lacks):
    (state,) = readings(Plant(rig_with({"leg.joints": [has]})), 1)
    assert not isnan(getattr(state, f"{has}_rad"))
    assert all(isnan(getattr(state, f"{lacks}_{unit}")) for unit in ("rad", "rad_s", "nm", "c"))


def test_a_request_takes_over_the_seated_wearers_muscles():
    with leg_device(rig_with(PERCHED)) as leg:
        leg.start(0)
        leg.sense(Effort(stamp_ns=0, flexor=0.7, extensor=0.2))
        for _ in range(400):
            leg.read(10**12)
        assert leg.world().activation[:2] == pytest.approx((0.7, 0.2))
        assert not leg.status().finished


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_starts_at_rest(name):
    plant = Plant(rig_with(scenario_changes(name)))
    states = readings(plant, 60)
    assert not plant.ended
    assert abs(states[-1].knee_rad - states[0].knee_rad) < 0.1


def test_an_unknown_scenario_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"'run'.*walk"):
        scenario_changes("run")


def test_the_slow_libraries_are_loaded_only_on_opening():
    code = (
        "import sys, myostride.sim.leg_device, myostride.sim.emg_device;"
        "sys.exit('mujoco' in sys.modules or 'scipy.signal' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
