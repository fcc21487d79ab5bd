"""A motor that has been without power has another zero, and must get no command for the old."""

import pytest
from devices_leg_support import LegBench, output
from devices_support import STEP_S

from myostride.messages.leg import JointTarget

HOLD = output(JointTarget(375.0, 10.0, 0.5), JointTarget(375.0, 10.0, -0.2), holding=True)


def strongest_nm(bench, seconds):
    found = 0.0
    for _ in range(round(seconds / STEP_S)):
        bench.poll_for(STEP_S / 2)
        found = max(found, *(abs(joint.torque) for joint in bench.joints.values()))
    return found


@pytest.mark.parametrize("driver", ["moteus", "dephy", "tmotor"])
def test_a_battery_plug_that_comes_loose_for_a_moment_does_not_kick(tmp_path, monkeypatch, driver):
    with LegBench(driver, tmp_path, monkeypatch) as bench:
        bench.device.open()
        bench.until_ok()
        bench.output = HOLD
        assert strongest_nm(bench, 1.0) < 3
        bench.emulator.faults.silent = True
        bench.poll_for(0.6)
        for motor in bench.motors.values():
            motor.power_cycle()
        bench.emulator.faults.silent = False
        assert strongest_nm(bench, 2.0) < 3
        assert bench.support_nm() > 50


def test_a_dephy_that_restarts_without_its_stream_gets_no_parting_command(tmp_path, monkeypatch):
    with LegBench("dephy", tmp_path, monkeypatch, {"leg.options.silence_s": 1}) as bench:
        bench.device.open()
        bench.output, knee = HOLD, bench.motors["knee"]
        assert strongest_nm(bench, 1.5) < 3
        knee.is_streaming = False
        bench.poll_for(0.6)
        knee.power_cycle()
        assert strongest_nm(bench, 2.0) < 3
        assert bench.support_nm() > 50
