"""What an encoder on the joint's own axis finds out about its motor."""

from contextlib import ExitStack
from math import isnan, radians

import pytest
from devices_leg_support import ENCODERS, SIGNS, LegBench, output

from myostride.devices.leg.actuators import JointReading
from myostride.devices.leg.encoders import EncoderCheck, EncoderOptions
from myostride.devices.leg.homing import check_direction
from myostride.devices.registry import leg_device
from myostride.errors import DeviceError
from myostride.messages.leg import JointTarget

DRIVERS = ["moteus", "dephy", "tmotor"]
ONE_TOOTH_RAD = radians(360 / 83)
ANKLE_ALONE = {"leg.joints": ["ankle"]}
NO_ZERO = {"leg.options.encoders.ankle.zero_deg": None}


@pytest.fixture
def make(tmp_path, monkeypatch):
    """A leg that has just been switched on, and has never been homed by its stops."""
    with ExitStack() as stack:

        def make(driver="moteus", changes=None, encoders=ENCODERS, **options):
            homed, parts = driver == "tmotor", {"encoders": encoders}
            bench = LegBench(driver, tmp_path, monkeypatch, changes, homed, parts=parts, **options)
            return stack.enter_context(bench)

        yield make


@pytest.mark.parametrize("driver", DRIVERS)
def test_no_homing_is_needed_after_a_power_up(make, driver):
    bench = make(driver)
    bench.output = output(JointTarget(100.0, 0.0, 0.3), JointTarget(100.0, 0.0, 0.0))
    bench.device.open()
    for knee_rad in (0.5, 0.7):
        bench.until_torque("knee", 100 * (0.3 - knee_rad))
        bench.until_torque("ankle", 20.0)
        state = bench.state_where(lambda state: not state.faults)
        assert (state.knee_rad, state.ankle_rad) == pytest.approx((knee_rad, -0.2), abs=0.002)
        assert bench.device.condition().ankle_encoder_rad == pytest.approx(-0.2, abs=0.001)
        if knee_rad == 0.5:
            with bench.paused():
                bench.joints["knee"].angle = bench.motors["knee"].angle_rad = 0.7
                bench.motors["knee"].power_cycle()


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_belt_that_skips_one_tooth_stops_the_leg_for_good(make, driver):
    bench = make(driver)
    bench.device.open()
    bench.until_ok()
    bench.belt_slip["knee"] = ONE_TOOTH_RAD
    bench.until_says("the knee's motor and encoder came 4 degrees apart; check its belt")
    bench.until(lambda: abs(bench.device.belt_slip_rad("knee") + ONE_TOOTH_RAD) < 0.01)
    bench.belt_slip["knee"] = 0.0
    assert bench.receive(40)[-1].faults


@pytest.mark.parametrize(("joint_deg", "motor_deg", "slip_deg"), [(-18, 0, 0), (0, 18, 18)])
def test_an_encoder_that_leaps_by_itself_is_a_fault_but_no_slip(joint_deg, motor_deg, slip_deg):
    check = EncoderCheck(EncoderOptions(port="none", zero_deg=0.0))
    for n in range(1, 40):
        motor, at_ns = JointReading(radians(motor_deg) * (n > 5), 0.0, 0.0, 30.0, True), n * 10**7
        check.step(motor, at_ns, radians(joint_deg) * (n > 5), at_ns)
    assert check.mismatch_deg == pytest.approx(18)
    assert check.slip_rad == pytest.approx(radians(slip_deg), abs=0.001)


def test_a_series_spring_under_load_is_no_skipped_belt(make):
    bench = make(encoders={"knee": ENCODERS["knee"] | {"spring_nm_rad": 300}})
    bench.device.open()
    bench.until(lambda: not isnan(bench.receive(1)[0].knee_rad))
    bench.output = output(JointTarget(torque_nm=-60.0))
    bench.until_torque("knee", -60)
    assert not any("apart" in "".join(state.faults) for state in bench.receive(60))
    assert bench.device.condition().knee_encoder_rad == pytest.approx(0.7, abs=0.005)


def test_an_encoder_that_fails_is_told_of_but_the_leg_goes_on(make):
    bench = make()
    bench.device.open()
    bench.until_ok()
    bench.sensors.parts["encoders.knee"].has_magnet = False
    bench.until_says("check that its magnet is in place")
    assert not any(state.faults for state in bench.receive(80))


def test_a_reversed_ankle_is_caught_by_the_check_and_by_its_first_move(make):
    bench = make(changes=ANKLE_ALONE, signs=SIGNS | {"ankle": 1})
    bench.device.open()
    bench.until_ok()
    bench.place(ankle=-0.15)
    bench.until_says("the ankle's motor and encoder came 6 degrees apart")
    bench.joints["ankle"].free = True
    with pytest.raises(DeviceError, match=r"opposite ways; .* otherwise ankle\.sign"):
        check_direction(bench.device)


@pytest.mark.parametrize("driver", ["moteus", "tmotor"])
def test_homing_prints_the_encoders_zero_and_then_agrees_with_it(make, driver):
    bench = make(driver, ANKLE_ALONE | NO_ZERO)
    with bench.device:
        assert bench.home()[-1].endswith("set leg.options.encoders.ankle.zero_deg: 12.0")
    bench.device = leg_device(bench.rig.changed(dict.fromkeys(NO_ZERO, 12.0)))
    with bench.device:
        assert bench.home()[-1] == "the ankle's encoder agrees, to 0.0 degrees"
        bench.until_ok()


def test_homing_against_an_obstacle_is_refused(make):
    bench = make(changes=ANKLE_ALONE | NO_ZERO)
    bench.joints["ankle"].low = radians(-20)
    bench.device.open()
    with pytest.raises(DeviceError, match="the ankle has 50 degrees of travel, not 60; clear"):
        bench.home()
    assert isnan(bench.receive(1)[0].ankle_rad)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(("joint", "zero_deg"), [("knee", 341.0), ("ankle", 72.0)])
def test_a_zero_that_puts_a_joint_beyond_its_stops_is_not_obeyed(make, driver, joint, zero_deg):
    """The guard would leave such a knee limp, and its wall would drive such an ankle."""
    bench = make(driver, {f"leg.options.encoders.{joint}.zero_deg": zero_deg})
    bench.device.open()
    bench.load_n, bench.output = 700.0, output(**{joint: JointTarget(torque_nm=-40.0)})
    bench.poll_for(1.5)
    assert abs(bench.joints[joint].torque) < 1
    assert "beyond its stops; " in bench.device.status().message
    bench.place(knee=1.2, ankle=0.4)
    assert isnan(getattr(bench.receive(5)[-1], f"{joint}_rad"))


def test_homing_mends_a_zero_that_is_beyond_the_stops(make):
    bench = make(changes=ANKLE_ALONE | dict.fromkeys(NO_ZERO, 72.0))
    bench.device.open()
    bench.until_says("the ankle read 49 degrees, beyond its stops")
    assert bench.home()[-1].endswith("set leg.options.encoders.ankle.zero_deg: 12.0")
    assert not isnan(bench.receive(1)[0].ankle_rad)


def test_a_controller_that_calls_itself_homed_beyond_its_stops_is_held(tmp_path, monkeypatch):
    with LegBench("moteus", tmp_path, monkeypatch) as bench:
        bench.motors["knee"]._offset = -0.25  # as from an absolute encoder without its offset
        bench.device.open()
        bench.output = output()
        bench.poll_for(0.2)
        assert bench.support_nm() > 50
        assert "the knee read -61 degrees, beyond its stops" in bench.device.status().message
