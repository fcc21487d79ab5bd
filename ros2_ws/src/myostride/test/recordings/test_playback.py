"""A recording as the source of the graph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings_support import by_name, read, table, walking

from myostride.config.rig_files import load_rig
from myostride.devices.registry import emg_device, leg_device
from myostride.errors import InputError
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.recordings.meaning.mapping import parse_mapping
from myostride.recordings.playback.source import rig_for_recording
from myostride.recordings.reader import read_recording
from myostride.recordings.roles import in_si

EPOCH_NS = 77 * 10**9
NOISE = np.random.default_rng(0).normal(size=(4, 1000))


def fitted(recording, mapping=None):
    return rig_for_recording(recording, load_rig("sim"), mapping)


def played(path, topic):
    messages = []
    setup = load_setup(fitted(read_recording(path))[0])
    with LockStep(setup, lambda on, message: on is topic and messages.append(message)) as graph:
        graph.run()
    return messages


@pytest.fixture(scope="module")
def muscles(tmp_path_factory):
    names = (
        "L vastus lateralis (mV)",
        "L semitendinosus (uV)",
        "R rectus femoris (mV)",
        "acc x (g)",
    )
    columns = dict(zip(names, NOISE.copy(), strict=True))
    columns["acc x (g)"][5] = np.nan
    return read(tmp_path_factory.mktemp("emg"), table(columns, 1000))


def test_flexor_and_extensor_are_of_one_leg_and_the_notes_say_so(muscles):
    rig, notes = fitted(muscles)
    assert (rig.emg.flexor, rig.emg.extensor) == ("L semitendinosus", "L vastus lateralis")
    assert (rig.emg.rate_hz, rig.emg.unit, rig.leg) == (1000, "V", None)
    for told in ("no load signal", "The flexor is L semitendinosus", "derived from the recording"):
        assert any(told in note for note in notes)
    assert set(emg_device(rig).profile().channels) == set(rig.emg.channels)


@given(steps_ms=st.lists(st.floats(0.1, 400), min_size=1, max_size=12))
def test_every_sample_comes_once_when_it_is_due_whatever_the_pace(muscles, steps_ms):
    columns = {name: [] for name in by_name(muscles)}
    with emg_device(fitted(muscles)[0]) as device:
        device.start(EPOCH_NS)
        assert device.read(EPOCH_NS - 10**6) == []
        assert [(info.name, info.unit) for info in device.other_channels()] == [("acc x", "m/s^2")]
        for ms in np.cumsum([*steps_ms, 1000]):
            now_ns = EPOCH_NS + round(ms * 1e6)
            for block in device.read(now_ns):
                assert block.first_sample == len(columns[block.channels[0]])
                assert block.stamp_ns == EPOCH_NS + block.first_sample * 10**6
                assert block.stamp_of(len(block.samples) - 1) <= now_ns + 1
                for name, values in zip(block.channels, block.samples.T, strict=True):
                    columns[name] += values.tolist()
            assert device.status().finished == (len(columns["acc x"]) == 1000)
    for name, channel in by_name(muscles).items():
        np.testing.assert_array_equal(columns[name], in_si(channel).values.astype(np.float32))


def test_the_mapping_goes_with_the_rig(tmp_path):
    text = "{rate_hz: 1000, channels: {a: {role: extensor}, b: {role: flexor, scale: 1.0e-7}}}"
    recording = read(tmp_path, "a,b\n1.5,2.5\n3.5,4.5\n", mapping=text)
    rig, _ = fitted(recording, parse_mapping(text, ""))
    assert (rig.emg.flexor, rig.emg.extensor, rig.emg.unit) == ("b", "a", "")
    with emg_device(rig) as device:
        device.start(0)
        assert device.read(0)[0].samples[0] == pytest.approx([1.5, 2.5e-7])


def test_a_rig_that_does_not_fit_its_recording_is_refused(muscles):
    rig = fitted(muscles)[0].changed({"emg.rate_hz": 2000})
    with pytest.raises(InputError, match="played at 1000 Hz"):
        emg_device(rig).open()


def test_a_leg_is_played_in_our_units_and_signs_one_reading_a_call(tmp_path):
    columns = walking(mass_kg=82)
    rig, notes = fitted(read(tmp_path, table(columns, 200)))
    assert (rig.emg, rig.leg.joints, rig.leg.rate_hz, rig.wearer.mass_kg) == (
        None,
        ("knee",),
        200,
        82,
    )
    assert any("speeds are derived" in note for note in notes)
    with leg_device(rig) as leg:
        leg.start(EPOCH_NS)
        assert leg.read(EPOCH_NS - 1) is None
        states = list(iter(lambda: leg.read(2 * EPOCH_NS), None))
        assert leg.status().finished
    assert [state.stamp_ns - EPOCH_NS for state in states] == list(range(0, 6 * 10**9, 5 * 10**6))
    knee, speed, thigh, shank = (
        np.array([getattr(state, name) for state in states])
        for name in ("knee_rad", "knee_rad_s", "thigh_rad", "shank_rad")
    )
    assert knee == pytest.approx(-np.radians(columns["knee angle (deg)"]))
    assert speed[1:] == pytest.approx(np.diff(knee) * 200)
    assert shank == pytest.approx(thigh - knee)
    assert states[10].load_n == pytest.approx(82 * 9.81, abs=1)


def test_a_motion_capture_walk_on_a_force_plate_does_not_stop_the_leg(tmp_path):
    stride = np.arange(480) / 120 % 1
    columns = {
        "load (N)": np.where(stride < 0.6, 700 * np.sin(np.pi * stride / 0.6), 0.0),
        "ankle angle (deg)": np.interp(stride, [0, 0.55, 0.575, 0.8, 1], [0, 12, -9, 0, 0]),
    }
    states = played(read(tmp_path, table(columns, 120)).path, t.LEG_STATE)
    assert len(states) == 480
    assert {fault for state in states for fault in state.faults} == set()


def test_sensors_without_emg_or_a_leg_are_still_played(tmp_path):
    recording = read(tmp_path, table({"gyro y (deg/s)": NOISE[0, :50]}, 100))
    samples = np.concatenate([block.samples for block in played(recording.path, t.SENSORS)])
    assert samples[:, 0] == pytest.approx(np.radians(NOISE[0, :50]))


def test_a_leg_without_units_idles_and_says_why(tmp_path):
    rig, notes = fitted(read(tmp_path, "t,knee_angle,load\n0,1,700\n0.01,2,700\n"))
    assert rig.leg is None
    assert any("knee_angle has no unit" in note for note in notes)


def test_real_emg_reaches_the_band(data):
    commands = played(data / "uci-lower-limb/N_TXT/1Nmar.txt", t.BAND_COMMAND)
    levels = {command.level for command in commands}
    assert min(levels) <= -2
    assert max(levels) >= 2


def test_the_powered_leg_log_gives_its_30_foot_strikes(data):
    (path,) = data.glob("powered-leg/*.mat")
    states = played(path, t.GAIT)
    contact = by_name(read_recording(path))["ControllerOutputs.robustFC"].values.astype(int)
    ours = np.flatnonzero(np.diff([state.heel_strikes for state in states]))
    assert len(states) == len(contact)
    assert len(ours) == 30
    assert np.abs(ours - np.flatnonzero(np.diff(contact) > 0)).max() / 250 < 0.1
