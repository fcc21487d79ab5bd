"""Our own bags as channels."""

import numpy as np
import pytest
from recordings_support import by_name, summary

from myostride.config.rig_files import load_rig
from myostride.devices.registry import emg_device
from myostride.messages.feedback import BandCommand
from myostride.messages.leg import LegState
from myostride.messages.safety import Event
from myostride.messages.signals import SampleBlock
from myostride.messages.sim import WearerState
from myostride.pipeline import topics as t
from myostride.pipeline.bag_file import BagFile
from myostride.pipeline.setup import Setup
from myostride.profile import ChannelCalibration, Profile
from myostride.recordings import spool
from myostride.recordings.playback.source import rig_for_recording
from myostride.recordings.reader import read_recording
from myostride.recordings.roles import by_role

EPOCH_NS = 1_700_000_000 * 10**9
NAMES = ("biceps_femoris", "rectus_femoris")
SAMPLES = np.random.default_rng(0).normal(size=(6000, 2)).astype(np.float32)
PROFILE = Profile(code="P7", channels={n: ChannelCalibration(rest=0.1, mvc=2) for n in NAMES})


def record(folder, lost=(), restart_at=300, labels=(), namespace=""):
    """Three seconds, in ticks of 10 ms."""
    rig = load_rig("sim", {"leg.side": "left", "leg.rate_hz": 100, "wearer.mass_kg": 91})
    with BagFile(folder, Setup(rig, PROFILE), namespace=namespace) as bag:
        for tick in (tick for tick in range(300) if tick not in lost):
            at = {"stamp_ns": EPOCH_NS + tick * 10**7}
            first, samples = tick % restart_at * 20, SAMPLES[tick * 20 : tick * 20 + 20]
            layout = {"rate_hz": 2000.0, "channels": NAMES, "units": ("V", "V")}
            bag.add(t.EMG, SampleBlock(**at, **layout, first_sample=first, samples=samples))
            bag.add(t.LEG_STATE, LegState(**at, knee_rad=tick / 256, load_n=700, other_load_n=50))
            bag.add(t.BAND_COMMAND, BandCommand(**at, level=tick % 3))
            bag.add(
                t.WEARER, WearerState(**at, mode="stand" if tick < 100 else "walk", activation=())
            )
            for text in (text for when, text in labels if when == tick):
                bag.add(t.EVENTS, Event(**at, node="console", kind="label", text=text))
    return folder


def spans(recording):
    return [(label.label, label.start_s, label.end_s) for label in recording.labels]


@pytest.mark.parametrize("namespace", ["", "lab/left"])
def test_channels_roles_and_the_wearers_modes(tmp_path, namespace):
    recording = read_recording(record(tmp_path / "bag", namespace=namespace))
    assert summary(recording) == [
        ("biceps_femoris", "emg", "V", 2000, 6000),
        ("rectus_femoris", "emg", "V", 2000, 6000),
        ("knee_rad", "angle", "rad", 100, 300),
        ("load_n", "load", "N", 100, 300),
        ("other_load_n", "load", "N", 100, 300),
        ("band/command.level", "other", "", 100, 300),
    ]
    np.testing.assert_array_equal(recording.channels[1].values, SAMPLES[:, 1])
    assert [by_role(recording, "load", side).values[0] for side in ("left", "right")] == [700, 50]
    assert [channel.derived for channel in recording.channels] == [False] * 5 + [True]
    assert spans(recording) == [("stand", 0, 1), ("walk", 1, 3)]


def test_two_legs_are_told_apart_by_their_namespaces(tmp_path):
    left, right = (record(tmp_path / side, namespace=side) for side in ("left", "right"))
    (right / "right_0.mcap").rename(left / "right_0.mcap")
    assert {"left/knee_rad", "right/knee_rad"} <= set(by_name(read_recording(left)))


def test_label_events_win_over_the_wearers_modes(tmp_path):
    bag = record(tmp_path / "bag", labels=[(50, "sit"), (150, ""), (200, "ramp_up")])
    assert spans(read_recording(bag)) == [("sit", 0.5, 1.5), ("ramp_up", 2, 3)]


@pytest.mark.parametrize("restart_at", [300, 120])
def test_lost_messages_and_a_restart_leave_the_rest_in_place(tmp_path, restart_at):
    recording = read_recording(record(tmp_path / "bag", [7, *range(100, 120)], restart_at))
    expected, knee = SAMPLES[:, 0].copy(), np.arange(300) / 256
    expected[140:160] = expected[2000:2400] = knee[7] = knee[100:120] = np.nan
    np.testing.assert_array_equal(recording.channels[0].values, expected)
    np.testing.assert_array_equal(by_name(recording)["knee_rad"].values, knee)
    assert "420 samples are missing" in " ".join(recording.notes)


def test_a_bag_cut_anywhere_and_without_metadata_gives_what_is_whole(tmp_path):
    bag = record(tmp_path / "bag")
    (bag / "metadata.yaml").unlink()
    data, lengths = (bag / "bag_0.mcap").read_bytes(), []
    for size in np.linspace(1, len(data) - 1, 15).astype(int):
        (bag / "bag_0.mcap").write_bytes(data[:size])
        channels = read_recording(bag).channels
        lengths.append(len(channels[0].values) if channels else 0)
        if channels:
            np.testing.assert_array_equal(channels[0].values, SAMPLES[: lengths[-1], 0])
    assert lengths == sorted(lengths)
    assert (len(set(lengths)), lengths[-1]) == (7, 6000)


def test_chosen_channels_come_from_a_mapped_file_on_the_same_clock(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 100)
    recording = read_recording(record(tmp_path / "bag"), keep=lambda c: c.info.name == NAMES[1])
    (channel,) = recording.channels
    spool.release(channel.values)
    np.testing.assert_array_equal(channel.values, SAMPLES[:, 1])
    assert spans(recording) == [("stand", 0, 1), ("walk", 1, 3)]


def test_a_played_bag_brings_its_wearer_and_profile(tmp_path):
    rig, _ = rig_for_recording(read_recording(record(tmp_path / "bag")), load_rig("sim"))
    assert (rig.wearer.mass_kg, rig.leg.side, rig.leg.rate_hz) == (91, "left", 100)
    assert emg_device(rig).profile() == PROFILE
    assert emg_device(rig).other_channels() == ()
