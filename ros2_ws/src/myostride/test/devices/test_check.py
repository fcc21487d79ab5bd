"""Judging channels, and checking devices."""

import numpy as np
import pytest
from devices_leg_support import LegBench
from devices_support import BandBench, EmgBench, rig_of

from myostride.devices.channel_check import check_channel
from myostride.devices.check import check_devices
from myostride.hardware import EmgSettings
from myostride.recordings.reader import read_recording

TIME_S = np.arange(10_000) / 2000
EMG = EmgSettings(full_scale=0.005)
LEVEL = EmgSettings(signal="level", rate_hz=100, full_scale=500)


def signal(contraction_uv=100, hum_uv=0, mains_hz=50):
    size = np.where(TIME_S > 3, contraction_uv, 5) * np.random.default_rng(0).normal(size=10_000)
    return ((size + hum_uv * np.sin(2 * np.pi * mains_hz * TIME_S) + 300) * 1e-6).astype(np.float32)


@pytest.mark.parametrize("mains_hz", [50, 50.2, 60])
def test_snr_and_hum_are_measured_apart(mains_hz):
    check = check_channel("a", signal(hum_uv=200, mains_hz=mains_hz), EMG)
    assert (check.quality, check.mains_hz, check.usable) == ("hum", round(mains_hz), True)
    assert check.hum == pytest.approx(200e-6 / 2**0.5, rel=0.05)
    assert check.snr_db == pytest.approx(26, abs=2.5)


@pytest.mark.parametrize(
    ("samples", "emg", "quality", "usable"),
    [
        (signal(), EMG, "ok", True),
        (signal(), EmgSettings(), "ok", True),
        (signal(5), EMG, "weak", True),
        (signal(5000).clip(-0.005, 0.005), EMG, "saturated", False),
        (signal(5000).clip(-0.005, 0.005), EmgSettings(), "saturated", False),
        (np.full(10_000, 0.005), EMG, "saturated", False),
        (np.full(10_000, 1e-4), EMG, "flat", False),
        (signal() * (TIME_S > 2), EMG, "flat", False),
        (np.append(signal(), np.nan), EMG, "missing", False),
        (signal()[:100], EMG, "missing", False),
        (np.repeat([0, 200], 200), LEVEL, "ok", True),
        (np.repeat([10, 500], 200), LEVEL, "saturated", False),
        (np.zeros(400), LEVEL, "flat", False),
    ],
)
def test_verdicts(samples, emg, quality, usable):
    check = check_channel("a", samples.astype(np.float32), emg)
    assert (check.quality, check.usable, bool(check.advice)) == (quality, usable, quality != "ok")


def test_real_emg_is_usable(data):
    recording = read_recording(next((data / "uci-lower-limb").rglob("1Nmar.txt")))
    channels = [channel for channel in recording.channels if channel.info.kind == "emg"]
    assert len(channels) == 4
    for channel in channels:
        check = check_channel("a", channel.values, EmgSettings(rate_hz=channel.info.rate_hz))
        assert check.quality in ("ok", "weak")


def test_an_absent_device_does_not_hide_the_others(tmp_path):
    with EmgBench("framed", tmp_path) as bench:
        band = {"driver": "serial", "options": {"port": str(tmp_path / "none")}}
        checkup = check_devices(rig_of(emg=bench.rig.emg.model_dump(), band=band), 1.0)
    emg, band = checkup.devices
    assert emg.rate_hz == pytest.approx(2000, rel=0.2)
    assert [channel.name for channel in checkup.channels] == list(bench.rig.emg.channels)
    assert not band.ok
    assert "no such port; plug the device in" in checkup.blockers[-1]


def test_an_unhomed_leg_blocks_and_is_not_moved(tmp_path, monkeypatch):
    with LegBench("moteus", tmp_path, monkeypatch, homed=False) as bench:
        bench.load_n = 12.0
        checkup = check_devices(bench.rig, 0.5)
        assert bench.motors["knee"].target() is None
    assert "run myostride check --home" in checkup.blockers[0]
    assert checkup.leg["load_n"] == 12
    assert "knee_deg" not in checkup.leg


def test_the_amplifier_of_a_running_graph_is_left_alone(tmp_path):
    with EmgBench("trigno", tmp_path) as amplifier, BandBench(tmp_path) as band:
        band.device.open()
        rig = rig_of(emg=amplifier.rig.emg.model_dump(), band=band.rig.band.model_dump())
        assert "a graph seems to be running" in check_devices(rig, 1.0).blockers[0]
        assert not amplifier.emulator.log


@pytest.mark.parametrize("is_watched", [False, True])
def test_a_battery_that_nothing_watches_and_a_wearer_whom_nothing_warns_are_pointed_out(
    tmp_path, monkeypatch, is_watched
):
    changes = {} if is_watched else {"leg.options.battery.monitor": None}
    with LegBench("tmotor", tmp_path, monkeypatch, changes) as leg, BandBench(tmp_path) as band:
        rig = leg.rig.changed({"band": band.rig.band.model_dump()} if is_watched else {})
        steps = "".join(check_devices(rig, 0.5).steps)
    assert ("goes limp without warning" in steps) == (not is_watched)
    assert ("has no band" in steps) == (not is_watched)


def test_a_knee_without_an_imu_is_not_called_ready(tmp_path, monkeypatch):
    parts = {"load_cell": {"part": "ads131m0x"}}
    changes = {"leg.options.sensor_board": None}
    with LegBench("moteus", tmp_path, monkeypatch, changes, parts=parts) as bench:
        assert "IMU" in "".join(check_devices(bench.rig, 0.5).blockers)


@pytest.mark.parametrize(
    ("zero_c", "knee", "board_c", "advice"),
    [
        (40, {}, 30, ""),
        (None, {}, None, "does not tell its temperature"),
        (0, {}, -10, "reads -10 degrees"),
        (0, {"temperature_zero": 0}, 30, ""),
    ],
)
def test_an_ak_boards_temperature_is_shown_or_doubted(
    tmp_path, monkeypatch, zero_c, knee, board_c, advice
):
    with LegBench("tmotor", tmp_path, monkeypatch, {"leg.options.knee": {"id": 1} | knee}) as bench:
        bench.motors["knee"].zero_c = zero_c
        checkup = check_devices(bench.rig, 0.2)
    assert checkup.leg.get("knee_board_c") == board_c
    said = [step for step in checkup.steps if "controller" in step]
    assert [advice in step for step in said] == [True] * bool(advice)
