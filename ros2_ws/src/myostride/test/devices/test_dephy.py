"""Where Dephy's library and firmware do what one would not expect."""

import pytest
from devices_dephy_support import COUNTS_PER_RAD, K_STEP
from devices_leg_support import LegBench, output

from myostride.devices.registry import leg_device
from myostride.errors import DeviceError, InputError
from myostride.messages.leg import JointTarget

STANCE = output(JointTarget(torque_nm=-60.0))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with LegBench("dephy", tmp_path, monkeypatch) as bench:
        yield bench


def test_these_are_the_calls_and_nothing_is_logged_or_printed(bench, capsys):
    pack = bench.motors["ankle"]
    with bench.device as leg:
        bench.receive(1)
        leg.write(output(ankle=JointTarget(torque_nm=45.0)))
    resting = 0.2 * COUNTS_PER_RAD - pack.zero
    pushing = resting - 45 / (567 * K_STEP) * COUNTS_PER_RAD
    assert list(dict.fromkeys(pack.calls)) == [
        ("open",),
        ("start_streaming", 500, False),
        ("set_gains", 40, 400, 0, 567, 1000, 128),
        ("command_motor_impedance", pytest.approx(pushing, abs=5)),
        ("command_motor_impedance", pytest.approx(resting, abs=2)),
        ("close",),
    ]
    assert not capsys.readouterr().out


def test_the_librarys_parting_command_never_arrives(bench):
    bench.load_n, bench.output = 700.0, STANCE
    with bench.device:
        bench.until_torque("knee", -60)
    bench.place()
    assert not bench.emulator.open_ports
    assert [pack.releases for pack in bench.motors.values()] == [0, 0]
    assert bench.joints["knee"].torque == pytest.approx(-60, abs=1)


def test_a_lost_gains_packet_is_made_good(bench):
    bench.motors["knee"].gain_packets_to_lose = 1
    bench.device.open()
    bench.output = STANCE
    bench.until_torque("knee", -60)


def test_a_lost_gains_packet_does_not_spoil_the_last_hold(bench):
    bench.load_n, bench.motors["knee"].gain_packets_to_lose = 700.0, 1
    with bench.device:
        bench.state_where(lambda state: state.load_n == 700)
    bench.place()
    assert bench.support_nm() > 50


def test_gains_that_never_arrive_are_a_fault(bench):
    bench.motors["knee"].gain_packets_to_lose = 10**9
    bench.device.open()
    bench.output = STANCE
    bench.state_where(lambda state: "the knee reports far less torque" in "".join(state.faults))


def test_reconnecting_needs_no_network(bench):
    bench.device.open()
    bench.until_ok()
    downloads = bench.emulator.downloads
    bench.unplug()
    bench.until_says("disconnected")
    bench.plug()
    bench.until_ok()
    assert bench.emulator.downloads == downloads


def test_swapped_ports_are_noticed(bench):
    knee, ankle = bench.motors.values()
    with bench.paused() as emulator:
        emulator.actpacks = {"knee": ankle, "ankle": knee}
    with bench.device:
        bench.until_says("the knee is not homed")
    named = bench.rig.changed({"leg.options.knee.id": knee.id})
    with pytest.raises(DeviceError, match=f"has the id {ankle.id}, not {knee.id}; .* swapped"):
        leg_device(named).open()


def test_a_rate_that_the_library_lacks_is_refused(bench):
    with pytest.raises(InputError, match="stream_hz: must be 100, 200, 300, 500 or 1000"):
        leg_device(bench.rig.changed({"leg.options.stream_hz": 250}))
