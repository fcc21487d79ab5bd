"""What is particular to moteus and to Dephy, and the thermal model."""

import re
import time
from math import isnan, nan

import pytest
from devices_leg_support import LegBench, output

from myostride.devices.emulators.servo import FACTORY_CONFIG, FAULTED, POSITION, TIMED_OUT
from myostride.devices.leg.thermal import MotorHeat
from myostride.devices.registry import leg_device
from myostride.errors import DeviceError
from myostride.messages.leg import JointTarget

STANCE = output(JointTarget(0.0, 8.0, torque_nm=-60.0))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with LegBench("moteus", tmp_path, monkeypatch) as bench:
        yield bench


def test_every_command_keeps_the_watchdog_on_and_the_planner_off(bench):
    bench.device.open()
    bench.output = STANCE
    bench.until_torque("knee", -60)
    command = bench.motors["knee"].command
    assert command[0x27] == 0.5
    assert (command[0x28], command[0x29], command[0x2B]) == pytest.approx((-1, -1, 0))


def test_a_factory_fresh_controller_is_refused_with_the_commands_that_mend_it(bench):
    servo = bench.motors["ankle"]
    servo.config = FACTORY_CONFIG | {"servo.max_current_A": 10}
    with pytest.raises(DeviceError, match=r"ankle's .* only damps, with at most 5 N m") as refusal:
        bench.device.open()
    assert "its time-out torque is 47 N m, not 75" in str(refusal.value)
    assert servo.target() is None
    for command in str(refusal.value).partition("run: ")[2].split("; ")[:-1]:
        _, _, key, value = command.split()
        servo.config[key] = float(value)
    bench.device.open()
    bench.until_ok()


def test_a_missing_controller_is_named(bench):
    del bench.emulator.servos[2]
    with pytest.raises(DeviceError, match=r"the ankle's controller \(id 2\) does not answer"):
        bench.device.open()


def test_a_restart_under_load_never_releases_the_knee(bench):
    knee = bench.motors["knee"]
    bench.load_n, bench.output = 700.0, STANCE
    bench.device.open()
    bench.until_torque("knee", -60)
    bench.output = None
    bench.until(lambda: knee.mode == TIMED_OUT)
    bench.poll_for(0.05)
    assert bench.joints["knee"].torque == pytest.approx(-60, abs=0.1)

    bench.device.close()
    stops, bench.device = knee.stops, leg_device(bench.rig)
    bench.device.open()
    bench.output = output(JointTarget(375.0, 10.0, 0.0), holding=True)
    bench.until_says("the watchdog holds the knee; take all weight off")
    bench.poll_for(1.2)
    bench.load_n = 0.0  # the load cell alone is not believed while the motor is working hard
    bench.poll_for(1.2)
    assert (knee.mode, knee.stops) == (TIMED_OUT, stops)

    bench.joints["knee"].free = True
    bench.until(lambda: knee.mode == POSITION)
    assert abs(bench.joints["knee"].torque) < 50, "it must not snap to the distant target"
    bench.until(lambda: bench.joints["knee"].angle < 0.05)
    bench.until_ok()


@pytest.mark.parametrize(("speed", "held_rad"), [(-0.6, 0.2), (-3.0, 0.0), (0.6, 0.5)])
def test_the_time_out_holds_a_straightening_knee_where_it_has_got_to(bench, speed, held_rad):
    knee, bench.joints["knee"].speed = bench.motors["knee"], speed
    bench.device.open()
    bench.output = output(JointTarget(5.0, 0.1, 1.0))
    bench.until_torque("knee", 2.5 - 0.1 * speed)
    bench.output = None
    bench.until(lambda: knee.mode == TIMED_OUT)
    assert knee.target()[0].angle_rad == pytest.approx(held_rad, abs=0.01)


def test_a_controller_fault_is_cleared_at_once_and_reported_for_long_enough(bench):
    bench.device.open()
    bench.output, knee = STANCE, bench.motors["knee"]
    bench.until_torque("knee", -60)
    knee.fault = 102  # only names what limits the output
    assert not any("reports" in "".join(state.faults) for state in bench.receive(5))
    with bench.paused():
        knee.mode, knee.fault = FAULTED, 34
    started = time.monotonic()
    bench.until_says("the knee reports over-voltage")
    bench.until(lambda: knee.mode == POSITION)
    bench.until_ok()
    assert time.monotonic() - started > 1


def test_dephy_reports_overload_and_uses_the_measured_case(tmp_path, monkeypatch):
    with LegBench("dephy", tmp_path, monkeypatch) as bench:
        bench.device.open()
        bench.motors["knee"].status_ex = 0x02
        bench.until_says("the knee reports too much current")
        bench.motors["ankle"].case_c = 79
        bench.until_says("the ankle motor is too hot")


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b'{"format_version": 1, "homes": 3}'])
def test_a_damaged_home_file_means_not_homed(tmp_path, monkeypatch, content):
    with LegBench("dephy", tmp_path, monkeypatch) as bench:
        (tmp_path / "home.json").write_bytes(content)
        bench.device.open()
        assert isnan(bench.receive(1)[0].knee_rad)


@pytest.mark.parametrize("zero_counts", ["1e999", "NaN", "null", "12.5"])
def test_a_zero_that_is_no_count_means_not_homed(tmp_path, monkeypatch, zero_counts):
    with LegBench("dephy", tmp_path, monkeypatch) as bench:
        text = (path := tmp_path / "home.json").read_text()
        path.write_text(re.sub(r'(?<="zero_counts": )-?\d+', zero_counts, text))
        bench.device.open()
        assert isnan(bench.receive(1)[0].knee_rad)


def test_the_thermal_model_settles_where_its_constants_say():
    heat = MotorHeat(nan)
    for _ in range(20_000):
        heat.step(1.0, 5.0, nan)
    watts = 25 * 0.376 * (1 + 0.00393 * (heat.winding_c - 65))
    assert heat.case_c == pytest.approx(21 + 1.941 * watts)
    assert heat.winding_c == pytest.approx(heat.case_c + 1.070 * watts)
    assert heat.factor == 1
    heat.winding_c, heat.case_c = 90, 75
    assert heat.factor == pytest.approx((0.5 * 0.25) ** 0.5)
    heat.step(0.0, 0.0, case_c=4000)
    assert heat.case_c == 75


def test_a_moteus_whose_motor_wires_come_off_is_not_called_well(tmp_path, monkeypatch):
    with LegBench("moteus", tmp_path, monkeypatch) as bench:
        bench.device.open()
        bench.load_n, bench.output = 700.0, output(JointTarget(torque_nm=-50.0))
        bench.until_torque("knee", -50)
        bench.motors["knee"].has_phases = False
        bench.poll_for(0.4)
        assert "the knee reports far less torque" in "".join(bench.received[-1].faults)
