"""Each sensor of the leg against its emulator, and what the loss of one does to the others."""

import os
import select
import struct
import subprocess
import sys
import time
from contextlib import ExitStack
from math import degrees, isnan, radians
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from devices_leg_support import LegBench
from devices_support import STEP_S
from hypothesis import given
from hypothesis import strategies as st

from myostride.config.rig_files import load_rig
from myostride.devices.check import check_devices
from myostride.devices.emulators import chips
from myostride.devices.emulators.leg_sensors import EXAMPLE_FZ_ROW, feel
from myostride.devices.emulators.microstrain import _packet
from myostride.devices.leg.imus import ImuAxes, TiltFilter
from myostride.devices.leg.load_cells import Ads131Options
from myostride.devices.leg.microstrain import MipParser
from myostride.devices.leg.sensors import Place
from myostride.devices.registry import leg_device
from myostride.errors import DeviceError, InputError
from myostride.messages.leg import IMU_CHANNELS
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.safety.screen import SensorScreen

SPI_CELL = {"load_cell": {"part": "ads131m0x"}}
AXES = ["-z", "x", "-y"]
IMUS = ["microstrain", "bhi260ap", "bno055"]


def shank(part):
    return {"imus": {"shank": {"part": part, "port": "imu", "axes": AXES}}}


@pytest.fixture
def make(tmp_path, monkeypatch):
    with ExitStack() as stack:
        yield lambda parts, changes=None, driver="moteus": stack.enter_context(
            LegBench(driver, tmp_path, monkeypatch, changes, parts=parts)
        )


@pytest.mark.parametrize(("part", "within_n"), [("ads131m0x", 0.01), ("dephy_amplifier", 4)])
def test_a_load_cell_reads_newtons_and_tells_of_a_broken_wire(make, part, within_n):
    bench = make({"load_cell": {"part": part}, "load_zero_n": 40})
    bench.device.open()
    bench.load_n = 650.0
    bench.state_where(lambda state: abs(state.load_n - 650) < within_n)
    bench.load_n = 1e6
    bench.until_says("a strain gauge is saturated")


def test_the_spi_board_through_spidev_gives_its_newest_sample_as_opensourceleg_would(monkeypatch):
    chip, opened = chips.Ads131(), []
    bus = SimpleNamespace(open=lambda *n: opened.append(n), close=lambda: None)
    bus.xfer2 = lambda data: list(chip.transfer(bytes(data)))
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: bus))
    sensor = Ads131Options(part="ads131m0x", fz_row=EXAMPLE_FZ_ROW).connect(Place("", 200, None))
    sensor.close()
    chip._queued, chip.mv_per_v = [0.5] * 6, [0.1, -0.2, 0.3, 0.15, -0.05, 0.25]
    assert (opened, bus.mode) == ([(1, 0)], 1)
    # What NBLoadcellDAQ of opensourceleg 3.5.0 reads from this emulated chip.
    assert sensor.sample().values["load_n"] == pytest.approx(-372.31, abs=0.01)
    bus.xfer2 = lambda data: [*chip.transfer(bytes(data))[:5], 0, *bytes(len(data) - 6)]
    with pytest.raises(DeviceError, match="its frames are damaged"):
        sensor.sample()


def test_the_spi_board_is_set_up_again_after_a_brown_out_and_missed_when_absent(make):
    bench = make(SPI_CELL)
    bench.device.open()
    with bench.paused():
        bench.sensors.parts["load_cell"].power_cycle()
    bench.until_says("it has been reset")
    bench.until_ok()
    bench.device.close()
    bench.sensors.emulators["load_cell"].faults.silent = True
    with pytest.raises(DeviceError, match="no ADS131M06 or M08 answers"):
        bench.device.open()


@pytest.mark.parametrize("part", IMUS)
def test_an_imu_reads_in_the_segments_axes_and_is_started_again_after_a_power_cut(make, part):
    bench = make(shank(part), {"leg.options.silence_s": 0.5})
    bench.joints["knee"].speed = 0.7
    bench.device.open()
    imu = dict(zip(IMU_CHANNELS, bench.state_where(lambda s: s.imu).imu, strict=True))
    assert bench.device.sensed("shank_rad") == pytest.approx(-0.4, abs=0.002)
    assert bench.device.sensed("shank_rad_s") == pytest.approx(-0.7, abs=0.002)
    felt = [imu[f"shank_{name}"] for name in ("acc_x", "acc_y", "acc_z", "gyro_y")]
    assert felt == pytest.approx([-3.82, 0, 9.036, 0.7], abs=0.01)
    chip = bench.sensors.parts["imus.shank"]
    # Forward is the chip's -z, and up its -y.
    assert chip.acc == pytest.approx([0, -9.036, 3.82], abs=0.01)
    with bench.paused():
        if part == "microstrain":
            chip.unplug()
            chip.plug()
        else:
            chip.__init__()
    bench.until(lambda: bench.device.status().reconnects and bench.device.status().ok)


@pytest.mark.parametrize("part", IMUS)
@pytest.mark.parametrize("fault", ["stalled", "silent"])
def test_a_slow_or_dead_imu_costs_no_load_reading(make, part, fault):
    bench = make(SPI_CELL | shank(part))
    bench.device.open()
    bench.until_ok()
    setattr(bench.sensors.emulators["imus.shank"].faults, fault, True)
    bench.received = []
    bench.until(lambda: isnan(bench.device.sensed("shank_rad")))
    bench.load_n = 500.0
    bench.until(lambda: abs(bench.device.sensed("load_n") - 500) < 1)
    assert not any(isnan(state.load_n) or state.faults for state in bench.received)
    assert bench.receive(1)[0].shank_rad == pytest.approx(-0.4), "from the thigh and the knee"
    bench.until_says("shank IMU at")


@pytest.mark.parametrize("content", [None, b"", b"<!DOCTYPE html>"])
def test_the_bhi260ap_needs_its_firmware(make, tmp_path, content):
    if content is not None:
        (tmp_path / "other.fw").write_bytes(content)
    bench = make(shank("bhi260ap"), {"leg.options.imus.shank.firmware": str(tmp_path / "other.fw")})
    with pytest.raises(DeviceError, match=r"other\.fw .*; get BHI260AP\.fw from Bosch"):
        bench.device.open()


MSCL_CLIENT = """
import mscl, sys
node, types = mscl.InertialNode(port := mscl.Connection.Serial(sys.argv[1], 921600)), mscl.MipTypes
node.timeout(30_000)
node.setToIdle()
assert node.getDataRateBase(types.CLASS_AHRS_IMU) == 1000
channels = mscl.MipChannels()
for name in ("SCALED_ACCEL", "SCALED_GYRO", "STABILIZED_ACCEL"):
    field = getattr(types, f"CH_FIELD_SENSOR_{name}_VEC")
    channels.append(mscl.MipChannel(field, mscl.SampleRate.Hertz(200)))
node.setActiveChannelFields(types.CLASS_AHRS_IMU, channels)
node.enableDataStream(types.CLASS_AHRS_IMU)
node.resume()
packets = node.getDataPackets(30_000)  # a packet and its points are freed with this list
print(*(point.as_float() for point in packets[-1].data()))
port.disconnect()
"""


def test_the_makers_own_client_sends_and_reads_what_the_microstrain_driver_does(make):
    bench = make({"imus": {"shank": {"part": "microstrain", "port": "imu"}}})
    bench.joints["knee"].speed = 0.7
    imu = bench.sensors.parts["imus.shank"]
    with bench.device:
        felt = bench.state_where(lambda state: state.imu).imu[6:12]
    ours, imu.commands = imu.commands, []
    port = str(Path(imu.options()["port"]).resolve())
    # With this, glibc spoils freed memory, so a use of it fails every time.
    strict = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    command = [sys.executable, "-c", MSCL_CLIENT, port]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | strict) as client:
        while not select.select([client.stdout], [], [], STEP_S)[0]:  # at the machine's pace
            time.sleep(STEP_S)
        read = client.stdout.read().split()
    assert client.returncode == 0
    assert [command for command in imu.commands if command in ours] == ours
    assert np.array(read[:6], float) * ([9.80665] * 3 + [1] * 3) == pytest.approx(felt)


@given(st.lists(st.binary(max_size=9), min_size=1, max_size=4), st.integers(1, 30))
def test_mip_packets_are_found_among_noise(noises, piece):
    packet = _packet(0x80, (4, struct.pack(">3f", 1, 2, 3)))
    data, parser = b"".join(noise + packet for noise in noises) + bytes(270), MipParser()
    found = [p for at in range(0, len(data), piece) for p in parser.feed(data[at : at + piece])[0]]
    assert found == [(0x80, {4: packet[6:-2]})] * len(noises)


def test_a_dephy_actuator_brings_its_imu_and_its_amplifier(make):
    cell = {"part": "actuator", "fz_row": [0, 0, -800, 0, 0, 100]}
    imu = {"part": "actuator", "axes": AXES}
    bench = make({"load_cell": cell, "imus": {"shank": imu}}, driver="dephy")
    feel(chip := chips.Motion(), ImuAxes(axes=AXES), "shank", bench.measured())
    strain = (2048, 2048, 2560, 2048, 2048, 1792)
    fields = bench.motors["knee"].other_fields
    fields |= {f"genvar_{n}": count for n, count in enumerate(strain)}
    fields |= {f"accel{a}": round(v / 9.80665 * 8192) for a, v in zip("xyz", chip.acc, strict=True)}
    fields["gyrox"] = -328
    bench.place()
    bench.device.open()
    assert bench.device.sensed("shank_rad") == pytest.approx(-0.4, abs=0.05)
    assert bench.device.sensed("shank_rad_s") == pytest.approx(radians(10))
    assert bench.device.sensed("load_n") == pytest.approx((800 * 512 + 100 * 256) / 4095 * 8)


@pytest.mark.parametrize("bias_deg_s", [0, 1.5])
def test_the_tilt_filter_follows_the_simulated_shank_through_a_walk(bias_deg_s):
    states = []
    setup = load_setup(load_rig("sim", {"emg": None, "band": None}))
    with LockStep(setup, lambda topic, m: topic is t.LEG_STATE and states.append(m)) as graph:
        graph.run(12)
    tilt, errors = TiltFilter(), []
    for state in states:
        rate = -state.imu[10] + radians(bias_deg_s)
        errors.append(degrees(tilt.step(state.imu[6:9], rate, state.stamp_ns) - state.shank_rad))
    assert np.ptp([degrees(state.shank_rad) for state in states]) > 50
    print(np.abs(errors[400:]).max(), np.sqrt(np.mean(np.square(errors))), len(errors))
    assert np.abs(errors[400:]).max() < 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"load_cell": None}, "needs one of load_cell, i2c and a sensor_board"),
        ({"imus.shank.port": "/dev/spidev1.1"}, "the shank IMU would delay the load cell"),
        (
            {"encoders.ankle.port": "/dev/i2c-2"},
            "ankle encoder has the port and address of another",
        ),
        ({"imus.shank": {"part": "actuator"}}, "no knee actuator has the shank IMU"),
        ({"imus.shank.part": "mpu6050"}, "'microstrain', 'bhi260ap', 'bno055', 'actuator'"),
        ({"port": None, "pi3hat": {}}, "the pi3hat takes SPI buses 0 and 1; move the load cell"),
        ({"load_cell.fz_row": [0] * 6}, "fz_row: would read no load at all"),
        ({"load_cell.fz_row": [1, 2, 3]}, "fz_row: needs the six numbers of the sheet's Fz row"),
        ({"load_cell.fz_row": [-1047, 168] * 6}, "six numbers .* with decimal points"),
        ({"load_cell.fz_row": [[1] * 6] * 6}, "fz_row: needs the six numbers"),
        ({"can": {}}, "needs one of port, can and pi3hat"),
    ],
)
def test_parts_that_cannot_work_together_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        leg_device(load_rig("osl_v2_moteus", {f"leg.options.{k}": v for k, v in options.items()}))


def test_the_check_finds_the_loads_zero_and_sign_and_an_imu_on_its_side(make):
    changes = {"leg.options.load_sign": 1, "leg.options.imus.shank.axes": ["x", "y", "z"]}
    bench = make(SPI_CELL | shank("microstrain"), changes)
    bench.load_n = 120.0
    checkup = check_devices(bench.rig, 0.5)
    assert "set leg.options.load_zero_n: -120" in checkup.steps[-2]
    assert "push the foot up" in checkup.steps[-1]
    assert "the third of its axes must be -y" in checkup.blockers[-1]
    assert (checkup.leg["knee_battery_v"], checkup.leg["knee_available_nm"]) == (36, 100)

    def push():
        bench.load_n = 220.0
        time.sleep(0.5)
        bench.load_n = 120.0

    blockers = check_devices(bench.rig, 3.0, bench.threads.Thread(target=push).start).blockers
    assert "load_sign: -1 and leg.options.load_zero_n: 120" in "".join(blockers)


@pytest.mark.parametrize(("lost", "true_rad"), [("thigh", 0.1), ("shank", -0.4)])
def test_an_angle_that_is_taken_from_the_other_imu_has_its_own_mounting_angle(make, lost, true_rad):
    tilts = {"thigh": 8.0, "shank": -7.0}
    imus = {segment: {"part": "bno055", "port": segment} for segment in tilts}
    bench = make({"imus": imus}, {f"leg.{s}_imu_deg": tilt for s, tilt in tilts.items()})
    bench.imu_tilts_deg = tilts
    bench.device.open()
    bench.sensors.emulators[f"imus.{lost}"].faults.silent = True
    bench.until(lambda: isnan(bench.device.sensed(f"{lost}_rad")))
    rig, reading = bench.rig, bench.receive(1)[0]
    state = SensorScreen(rig.safety, rig.wearer, rig.leg).step(reading, reading.stamp_ns)
    assert getattr(state, f"{lost}_rad") == pytest.approx(true_rad, abs=0.005)
