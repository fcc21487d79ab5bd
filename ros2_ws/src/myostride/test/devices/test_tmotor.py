"""What is particular to AK actuators."""

import time
from math import isnan

import pytest
from devices_leg_support import LegBench, output

from myostride.devices.emulators.tmotor import AkMotor
from myostride.devices.leg.tmotor import AkOptions, _Actuator
from myostride.devices.registry import leg_device
from myostride.errors import DeviceError, InputError
from myostride.messages.leg import JointTarget

STANCE = output(JointTarget(torque_nm=-50.0))
# Made and read by TMotorCANControl 1.2.6: 1.5 rad, kp 12 and kd 0.5; 2 rad, -3 rad/s and 4.5 N m.
COMMAND, REPLY = bytes.fromhex("8f5c800062199800"), bytes.fromhex("01947a7859ff4600")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with LegBench("tmotor", tmp_path, monkeypatch) as bench:
        yield bench


def test_driver_and_emulator_keep_to_the_captured_frames():
    actuator, motor = _Actuator(AkOptions(id=1, gear_ratio=9), 75, 200), AkMotor(belt=1)
    assert actuator.hear(REPLY)[:4] == pytest.approx((2, -3, 4.5, 30), abs=0.02)
    actuator.spring, motor.is_on = JointTarget(12.0, 0.5, 1.5), True
    for frame in (COMMAND, actuator.frame()):
        motor.handle(frame, 0)
        assert motor.command == pytest.approx((12, 0.5, 1.5, 0, 0), abs=0.04)


def test_a_driver_that_starts_under_load_takes_the_knee_over_without_switching_it(bench):
    knee = bench.motors["knee"]
    bench.load_n, bench.output = 700.0, output(JointTarget(torque_nm=-25.0))
    with bench.device:
        bench.until_torque("knee", -25)
    bench.place()
    bench.device, bench.output = leg_device(bench.rig), None
    bench.device.open()
    bench.until_ok()
    assert bench.joints["knee"].torque == pytest.approx(-25, abs=1)
    bench.output = STANCE
    bench.until_torque("knee", -50)
    assert knee.stops == 0


def test_firmware_that_answers_only_when_it_is_on_is_left_holding(bench):
    bench.motors["knee"].answers_while_off = False
    bench.device.open()
    bench.until_ok()
    assert bench.support_nm() > 50
    assert abs(bench.joints["knee"].torque) < 1


def test_an_error_is_named_and_cleared(bench):
    bench.device.open()
    bench.output = STANCE
    bench.until_torque("knee", -50)
    bench.motors["knee"].error = 4
    bench.until_says("the knee reports under-voltage")
    bench.until(lambda: bench.support_nm() > 50)


def test_an_actuator_that_is_off_without_saying_so_is_switched_on(bench):
    bench.device.open()
    bench.output = STANCE
    bench.until_torque("knee", -50)
    bench.motors["knee"].is_on = False
    bench.until_says("the knee reports far less torque")
    bench.until(lambda: bench.support_nm() > 50)


def test_what_cannot_hold_the_wearer_is_refused(bench):
    with pytest.raises(InputError, match=r"encoders\.knee: is required"):
        leg_device(bench.rig.changed({"leg.options.encoders.knee": None}))
    with pytest.raises(DeviceError, match="the knee's 83 N m hold at most 104 kg"):
        leg_device(bench.rig.changed({"wearer.mass_kg": 110})).open()
    bench.motors["ankle"].in_servo_mode = True
    with pytest.raises(DeviceError, match=r"ankle's actuator \(id 2\) is in servo mode"):
        bench.device.open()


def test_an_absent_socketcan_interface_says_how_to_bring_it_up(bench):
    rig = bench.rig.changed({"leg.options.can": {"channel": "nonesuch0"}})
    with pytest.raises(DeviceError, match="run: sudo ip link set nonesuch0 up type can bitrate"):
        leg_device(rig).open()


def test_a_speed_or_torque_that_has_wrapped_round_keeps_its_sign():
    actuator, motor = _Actuator(AkOptions(id=1, gear_ratio=9), 20, 200), AkMotor(belt=1)
    actuator.is_on = True
    for speed, torque_nm in ((-45, 15), (-56, 17), (-60, 19), (-40, 17), (0, 0), (40, -17)):
        motor.speed_rad_s, motor.torque_nm = speed, torque_nm
        actuator.spring = JointTarget(torque_nm=torque_nm)
        reading = actuator.hear(b"\x01" + motor.handle(COMMAND, 0))
        assert reading[1:3] == pytest.approx((speed, torque_nm), abs=0.05)


def test_a_loaded_knee_that_has_no_zero_yet_keeps_its_torque(bench):
    bench.motors["knee"]._zero_rad = -5.0  # so that its own angle is negative
    bench.load_n, bench.output = 700.0, STANCE
    with bench.device:
        bench.until_torque("knee", -50)
    bench.place()
    bench.device = leg_device(bench.rig)
    bench.device.open()
    bench.until_says("the knee is not homed; take the weight off it")
    bench.receive(10)
    bench.until_torque("knee", -50, within=1)


def test_a_burst_of_polls_is_not_taken_for_a_silence(bench):
    bench.device.open()
    bench.load_n, bench.output = 700.0, STANCE
    bench.until_torque("knee", -50)
    bench.until_ok()
    for _ in range(50):  # as from a loop that catches up
        bench.poll()
    assert not any(state.faults for state in bench.receive(20))


@pytest.mark.parametrize("is_rebooted", [False, True])
def test_a_reboot_is_noticed_although_the_host_was_frozen_throughout(bench, is_rebooted):
    knee = bench.motors["knee"]
    bench.device.open()
    bench.output = output(JointTarget(torque_nm=-20.0))
    bench.until_torque("knee", -20)
    bench.until_ok()
    time.sleep(0.02)  # the last answers wait in the port
    if is_rebooted:
        knee.power_cycle()
        knee.handle(COMMAND, time.time_ns())  # with which its boot begins
    time.sleep(1.0)
    states = bench.receive(60)
    assert any(state.faults for state in states) == is_rebooted
    angles = [state.knee_rad for state in states if not isnan(state.knee_rad)]
    assert angles == pytest.approx([0.5] * len(angles), abs=0.01)
    bench.until_ok()


@pytest.mark.parametrize("pause_ms", range(5))
def test_the_damper_with_which_a_driver_starts_is_not_taken_for_the_knees_load(bench, pause_ms):
    bench.load_n, bench.output = 700.0, STANCE
    with bench.device:
        bench.until_torque("knee", -50)
    time.sleep(pause_ms / 1000)
    bench.device = leg_device(bench.rig)
    bench.device.open()
    bench.poll_for(0.2)
    assert bench.joints["knee"].torque == pytest.approx(-50, abs=1)


def test_an_actuator_that_is_off_but_first_reports_a_torque_is_switched_on(bench):
    knee = bench.motors["knee"]
    knee.idle_nm = -5.0
    bench.device.open()
    bench.output = output(JointTarget(torque_nm=-5.0))
    bench.until_ok()
    knee.idle_nm = 0.0
    bench.poll_for(0.05)
    assert bench.support_nm() > 50


@pytest.mark.parametrize("speed_rad_s", [0.0, 4.0], ids=["standing", "buckling"])
def test_a_lost_switch_on_is_made_good_before_the_knee_can_fold(bench, speed_rad_s):
    bench.motors["knee"].switch_ons_to_lose = 1
    bench.device.open()
    bench.output = output()
    bench.poll_for(1.5)
    bench.joints["knee"].speed, bench.output = speed_rad_s, STANCE
    bench.poll_for(0.1)
    assert bench.support_nm() > 50
    assert "the knee reports far less torque" in "".join(bench.received[-1].faults)


def test_a_small_actuator_does_not_pass_for_the_large_one_that_the_rig_names(bench):
    wrong = {"leg.options.knee": {"id": 1, "model": "AK10-9"}}
    bench.device = leg_device(bench.rig.changed(wrong))
    bench.device.open()
    bench.output = output(JointTarget(torque_nm=-15.0))
    bench.poll_for(2.0)
    assert any("far more torque than it was asked for" in said for said in bench.messages)
