"""What every leg's driver promises: against emulators, and for Dephy a stand-in."""

import signal
import time
from contextlib import ExitStack
from itertools import pairwise
from math import degrees, inf, isnan, nan

import pytest
from devices_leg_support import LegBench, output
from devices_support import STEP_S, handles, rig_of

from myostride.devices.leg.homing import check_direction
from myostride.devices.registry import drivers, leg_device
from myostride.errors import DeviceError
from myostride.messages.leg import JointCommand, JointTarget
from myostride.messages.safety import Health, SafetyRequest
from myostride.safety.clearance import LEVELS
from myostride.safety.guard import LegGuard
from myostride.safety.screen import SensorScreen

DRIVERS = ["moteus", "dephy", "tmotor"]
# python-can keeps a line's noise to itself.
on_a_serial_line = pytest.mark.parametrize("make", DRIVERS[:2], indirect=True)
SUPPORT_NM = 50
STANCE = output(JointTarget(torque_nm=-50.0))
SWING = output(JointTarget(5.0, 0.1, 1.0))


@pytest.fixture(params=DRIVERS)
def make(request, tmp_path, monkeypatch):
    with ExitStack() as stack:
        yield lambda changes=None, **options: stack.enter_context(
            LegBench(request.param, tmp_path, monkeypatch, changes, **options)
        )


@pytest.fixture
def bench(make):
    bench = make({"leg.options.silence_s": 30})
    bench.device.open()
    bench.until_ok()
    return bench


def test_every_built_in_driver_is_covered():
    assert set(drivers("leg")) == {*DRIVERS, "simulated", "recording"}


def test_readings_are_in_si_units_with_our_signs(bench):
    bench.load_n = 600.0
    bench.joints["knee"].speed, bench.joints["ankle"].speed = 0.4, -0.3
    state = bench.state_where(lambda s: s.load_n == 600 and s.ankle_rad_s and not s.faults)
    assert (state.knee_rad, state.ankle_rad) == pytest.approx((0.5, -0.2), abs=1e-3)
    assert (state.knee_rad_s, state.ankle_rad_s) == pytest.approx((0.4, -0.3), abs=1e-3)
    assert (state.thigh_rad, state.shank_rad_s) == pytest.approx((0.1, -0.4))
    assert state.knee_c == pytest.approx(30, abs=1)
    states = bench.receive(20)
    assert all(a.stamp_ns < b.stamp_ns <= time.time_ns() for a, b in pairwise(states))


def test_the_impedance_is_rendered_and_clipped(bench):
    bench.joints["knee"].speed = 0.5
    # An AK's spring is placed up to 12.5 ms ahead, where this knee, held in place, never gets.
    within = 1.5 if bench.rig.leg.driver == "tmotor" else 0.7
    knee, ankle = JointTarget(100.0, 4.0, 0.3, 1.0, -5.0), JointTarget(50.0, 1.0, 0.1, 0.0, 2.0)
    bench.output = output(knee, ankle)
    bench.until_torque("knee", knee.torque_at(0.5, 0.5), within=within)
    bench.until_torque("ankle", 17.0)
    bench.state_where(lambda s: abs(s.knee_nm + 23) < within and abs(s.ankle_nm - 17) < 0.3)
    bench.output = output(knee, ankle, limit_nm=8.0)
    bench.until_torque("knee", -8.0, within=within)
    bench.until_torque("ankle", 8.0)


def test_a_target_that_is_no_number_holds_the_joint(bench):
    bench.output = output(JointTarget(10.0, 1.0, nan))
    bench.until(lambda: bench.support_nm() > SUPPORT_NM)


def test_calls_out_of_order_and_clean_up(make):
    bench = make()
    before, device = handles(), bench.device
    for _ in range(2):
        device.close()
        assert not device.status().ok
        with pytest.raises(DeviceError, match="not open"):
            device.read(time.time_ns())
        with pytest.raises(DeviceError, match="not open"):
            device.write(SWING)
        with device:
            with pytest.raises(DeviceError, match="already open"):
                device.open()
            device.write(SWING)
            bench.receive(1)
    bench.place()  # the emulated buses close their ends
    assert handles() == before


def test_a_second_driver_is_kept_off(bench):
    with pytest.raises(DeviceError, match="another program has the port open"):
        leg_device(bench.rig).open()
    bench.receive(3)


def test_reading_alone_never_powers_a_free_leg(bench):
    bench.receive(5)
    bench.device.close()
    assert all(motor.target() is None for motor in bench.motors.values())


@pytest.mark.parametrize("state", ["loaded", "swing", "stalled", "no sensors", "unplugged"])
def test_closing_from_every_state_leaves_the_knee_supported(bench, state):
    bench.load_n = 700.0
    bench.state_where(lambda reading: reading.load_n == 700)
    if state != "loaded":
        bench.output = SWING
        bench.until_torque("knee", 2.5)
    if state == "stalled":
        bench.emulator.faults.stalled = True
    elif state == "no sensors":
        bench.board.faults.silent = True
    elif state == "unplugged":
        bench.unplug()
    bench.until(lambda: bench.device.status().ok == (state in ("loaded", "swing")))
    bench.device.close()
    bench.poll = lambda: None
    bench.until(lambda: bench.support_nm() > SUPPORT_NM)


def test_a_host_that_stops_writing_leaves_the_knee_supported_where_it_was(bench):
    bench.output = SWING
    bench.until_torque("knee", 2.5)
    bench.output = None
    bench.until(lambda: bench.support_nm() > SUPPORT_NM)
    assert bench.motors["knee"].target()[0].angle_rad == pytest.approx(0.5, abs=0.02)


def test_ctrl_c_under_load_leaves_the_knee_bearing_it(make):
    bench = make()
    bench.load_n, bench.output = 700.0, STANCE

    def interrupted():
        with bench.device:
            bench.until_torque("knee", -50.0)
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            interrupted()
    finally:
        signal.signal(signal.SIGINT, before)
    time.sleep(0.7)  # past any watchdog
    assert bench.joints["knee"].torque == pytest.approx(-50, abs=1)
    assert bench.support_nm() > 80


@pytest.mark.parametrize(
    "make", [*DRIVERS, "moteus-usb", "moteus-can", "moteus-pi3hat"], indirect=True
)
@pytest.mark.parametrize(("pulled", "other"), [("ankle", "knee"), ("knee", "ankle")])
def test_a_cable_pulled_on_one_joint_leaves_it_holding_and_the_other_driven(make, pulled, other):
    bench = make({"leg.options.silence_s": 0.5})
    bench.load_n, bench.output = 700.0, STANCE
    bench.device.open()
    bench.until_torque("knee", -50.0)
    bench.motors[pulled].connected = False
    state = bench.state_where(lambda state: f"the {pulled} is silent" in "".join(state.faults))
    assert isnan(getattr(state, f"{pulled}_rad"))
    assert not isnan(getattr(state, f"{other}_rad"))
    weakest_nm, end_s = inf, time.monotonic() + 1.0
    while time.monotonic() < end_s:
        bench.poll_for(STEP_S)
        weakest_nm = min(weakest_nm, -bench.joints["knee"].torque)
    assert weakest_nm > 48
    bench.output = output(*[JointTarget(torque_nm=-30.0)] * 2)
    bench.until_torque(other, -30.0)
    bench.motors[pulled].connected = True
    bench.until_says(f"the {pulled} has just reconnected")
    assert bench.joints["knee"].torque < -29


def test_a_draining_battery_blocks_then_warns_then_stops_while_the_knee_holds(bench):
    bench.load_n, bench.output = 700.0, STANCE
    bench.until_torque("knee", -50.0)
    assert bench.device.condition().knee_battery_v == pytest.approx(36, abs=0.05)
    bench.battery_v = 32.0
    bench.until(lambda: "battery of 9 cells is low" in "".join(bench.device.condition().blockers))
    bench.battery_v = 27.0
    bench.until(lambda: "sit down" in "".join(bench.device.condition().warnings))
    assert "flat" not in "".join(bench.received[-1].faults)
    bench.state_where(
        lambda state: "the knee's battery of 9 cells is flat" in "".join(state.faults)
    )
    assert bench.joints["knee"].torque == pytest.approx(-50, abs=0.3)


def test_derating_is_applied_but_never_to_a_hold(bench):
    push = JointTarget(torque_nm=-90.0)
    bench.output = output(push, limit_nm=20.0)
    bench.until_torque("knee", -20.0)
    heat = bench.device._joints["knee"].heat
    heat.winding_c = 95.0
    bench.until(
        lambda: abs(bench.joints["knee"].torque + 20 * heat.factor) < 0.5 < heat.factor < 0.8
    )
    bench.until_says("derated", ok=True)
    heat.winding_c = 140.0
    bench.state_where(lambda state: "the knee motor is too hot; let it cool" in state.faults)
    bench.output = output(push, limit_nm=20.0, holding=True)
    bench.until_torque("knee", -20.0)


def test_a_load_of_the_wrong_sign_is_a_fault(bench):
    bench.load_n = -400.0
    bench.until_says("check load_sign")


@on_a_serial_line
def test_split_reads_and_noise(bench):
    for faults in (bench.emulator.faults, bench.board.faults):
        faults.split = True
    states = bench.receive(20)
    assert not any("noise" in message for message in bench.messages)
    bench.emulator.faults.noise = True
    bench.until_says("skipped noise", ok=True)
    bench.board.faults.noise = True
    states += bench.receive(30)
    assert [state.knee_rad for state in states] == pytest.approx([0.5] * len(states), abs=1e-3)


@on_a_serial_line
def test_a_wrong_port_giving_zeros(bench):
    for faults in (bench.board.faults, bench.emulator.faults):
        faults.zeros = True
        bench.until_says("only zero bytes")
        faults.zeros = False
        bench.until_ok()
    bench.device.close()
    bench.emulator.faults.zeros = True
    bench.place()
    with pytest.raises(DeviceError, match="only zero bytes"):
        bench.device.open()


def test_a_stall(bench):
    bench.stall(1.5)
    bench.until_ok()
    bench.state_where(lambda state: 0 <= time.time_ns() - state.stamp_ns < 20e6)
    assert bench.device.status().stalls >= 1
    assert bench.device.status().lost_samples > 200


def test_silence_on_an_open_connection(make):
    bench = make({"leg.options.silence_s": 0.4})
    bench.device.open()
    bench.until_ok()
    bench.emulator.faults.silent = True
    bench.until_says("connected, but silent for 0.4 s; check the batter")
    bench.emulator.faults.silent = False
    bench.until_ok()


def test_silent_sensors_are_a_fault_of_every_reading(bench):
    bench.board.faults.silent = True
    assert isnan(bench.state_where(lambda state: "the load cell is late" in state.faults).load_n)
    bench.until_says("leg sensors at")


def test_unplug_and_replug_never_re_arms(make):
    slow = {"leg.rate_hz": 50, "leg.options.sensor_board.rate_hz": 200}
    bench = make(slow | {"safety.sensor_stop_ms": 400, "safety.command_stop_ms": 5000})
    rig, poll = bench.rig, bench.poll
    screen = SensorScreen(rig.safety, rig.wearer, rig.leg)
    guard = LegGuard(rig.safety, rig.wearer, rig.leg, LEVELS[-1], physical=True)

    def tick():
        bench.received = []
        poll()
        if state := screen.step(next(iter(bench.received), None), time.time_ns()):
            command = JointCommand(stamp_ns=state.stamp_ns, knee=SWING.knee, ankle=SWING.ankle)
            for message in (Health(stamp_ns=0), state, command):
                bench.output = next(iter(guard.step(message)), bench.output)

    bench.poll = tick
    bench.device.open()
    bench.until(lambda: (guard.step(SafetyRequest(stamp_ns=0, action="arm")), guard.is_live())[1])
    bench.unplug()
    bench.until_says("disconnected")
    bench.plug()
    bench.until_ok()
    assert bench.device.status().reconnects == 1
    assert guard.state == "stopped"
    bench.until(lambda: bench.support_nm() > SUPPORT_NM)


@pytest.mark.parametrize("make", DRIVERS[:2], indirect=True)  # an AK leg is homed by its encoders
def test_an_unhomed_leg_holds_still_until_it_is_homed(make):
    bench = make(homed=False)
    bench.device.open()
    bench.output = SWING
    bench.until_says("the knee is not homed; run myostride check --home")
    assert isnan(bench.receive(1)[-1].knee_rad)
    bench.until(lambda: bench.support_nm() > SUPPORT_NM)
    bench.output, bench.load_n = None, 300.0
    bench.state_where(lambda state: state.load_n == 300)
    with pytest.raises(DeviceError, match="bears 300 N"):
        bench.home()

    bench.load_n = 0.0
    bench.state_where(lambda state: state.load_n == 0)
    assert "IMUs confirm" in bench.home()[0]
    bench.device.close()
    for joint in bench.joints.values():
        joint.free, joint.speed = False, 0.0
    assert degrees(bench.joints["ankle"].angle) == pytest.approx(0, abs=10)
    bench.place(knee=1.0, ankle=0.2)
    bench.device.open()
    state = bench.receive(3)[-1]
    assert (state.knee_rad, state.ankle_rad) == pytest.approx((1.0, 0.2), abs=0.01)

    with bench.paused():
        bench.motors["knee"].power_cycle()
    bench.until_says("the knee is not homed")


def test_the_direction_check_finds_a_reversed_motor(make):
    bench = make({"leg.joints": ["knee"]}, homed=False, signs={"knee": -1, "ankle": -1})
    bench.joints["knee"].free = True
    bench.device.open()
    with pytest.raises(DeviceError, match=r"the knee moves the wrong way; reverse knee\.sign"):
        check_direction(bench.device)


def test_the_simulated_leg_keeps_the_same_order_of_calls():
    device = leg_device(rig_of(leg={}))
    device.close()
    with pytest.raises(DeviceError):
        device.write(SWING)
    with device:
        device.start(0)
        assert 0 < device.read(0).knee_rad < 0.2
    device.close()
