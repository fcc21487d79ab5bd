"""IMUs and their own signals, sensors that are put on again, alignment, and caution."""

import json
from dataclasses import replace
from math import radians

import numpy as np
import pytest
from decoding_support import (
    CHANNELS,
    EMG_HZ,
    TOUR,
    changed,
    error_of,
    made_up,
    model_for,
    trials_for,
)
from scipy.spatial.transform import Rotation

from myostride.channels import ChannelInfo, leg_channels
from myostride.config.model_files import model_from_bytes, model_to_bytes
from myostride.decoding.alignment import Aligner, Alignment
from myostride.decoding.decoder import Decoder
from myostride.decoding.features import frame_columns
from myostride.decoding.frames import LiveFrames, Signal, recorded_frames
from myostride.decoding.gait_events import GaitRule
from myostride.decoding.imus import ImuChannels, imus_of
from myostride.decoding.mode_filter import ModeFilter
from myostride.decoding.settings import WindowSettings
from myostride.decoding.strides import Strides
from myostride.errors import InputError
from myostride.recordings.reader import read_recording
from myostride.training.channels import choose_channels, signals_of
from myostride.training.evaluate import cross_validate
from myostride.training.fit import train
from myostride.training.folds import Folds
from myostride.training.material import read_material
from myostride.training.predict import predict
from myostride.training.refitting import as_scored
from myostride.training.settings import settings_for
from myostride.training.summary import summarise
from myostride.training.trials import measure

IMU = [c for c in leg_channels(100.0) if c.name.startswith(("thigh_acc", "thigh_gyro"))]
WINDOWS = WindowSettings(imu_signals=True)


def infos(names, kind):
    return [ChannelInfo(name, kind, "", 100.0) for name in names]


@pytest.mark.parametrize(
    ("accel", "gyro"),
    [
        ("acc_rt_{}", "gyro_rt_{}"),
        ("Sensor 3 ACC {} (G)", "Sensor 3 GYRO {} (deg/s)"),
        ("Shank.Accel{}", "Shank.Gyro{}"),
        ("a{}", "g{}"),
        ("Acc{}Thigh", "Gyro{}Thigh"),
        ("{}acc", "{}gyro"),
        ("linear_acceleration.{}", "angular_velocity.{}"),
    ],
)
@pytest.mark.parametrize("axes", ["xyz", "XYZ"])
def test_an_imu_is_known_by_its_names_in_any_order(accel, gyro, axes):
    accel, gyro = (tuple(form.format(axis) for axis in axes) for form in (accel, gyro))
    assert imus_of(infos(gyro[::-1], "gyro") + infos(accel, "accel")) == [ImuChannels(accel, gyro)]


def test_sensors_elsewhere_or_short_of_an_axis_are_not_joined():
    foot, shank = (tuple(f"{name}_{axis}" for axis in "xyz") for name in ("acc_foot", "gyro_shank"))
    channels = infos([*foot, "acc_hip_x", "acc_hip_y"], "accel") + infos(shank, "gyro")
    assert imus_of(channels) == [ImuChannels(foot, ()), ImuChannels((), shank)]
    assert len(imus_of(leg_channels(200.0))) == 3


@pytest.mark.parametrize("form", ["{0}{1}_{2}", "{0}_{2} ({1})", "{1}_{0}_{2} [m/s^2]"])
@pytest.mark.parametrize("places", [("Thigh", "Shank"), ("A", "G"), ("大腿", "下腿")])
def test_each_gyro_goes_with_the_accelerometer_of_its_own_place(form, places):
    accels, gyros = (
        [tuple(form.format(sensor, place, axis) for axis in "xyz") for place in places]
        for sensor in ("acc", "gyro")
    )
    channels = infos(accels[0] + accels[1], "accel") + infos(gyros[1] + gyros[0], "gyro")
    assert imus_of(channels) == list(map(ImuChannels, accels, gyros))


def swinging(seconds=6):
    t = np.arange(100 * seconds) / 100
    waves = np.sin(2 * np.pi * np.outer(t, (1, 2, 3, 1, 2, 3)) + np.arange(6))
    return (waves + np.array((0, 0, 9.8, 0, 0, 0))).astype(np.float32)


def frames_of(samples):
    signals = [Signal(info, values) for info, values in zip(IMU, samples.T, strict=True)]
    return np.concatenate([frames for _, frames in recorded_frames(signals, IMU, WINDOWS)])


def test_an_imus_own_signals_do_not_depend_on_its_mounting():
    turn = Rotation.from_euler("xyz", (40, -70, 15), degrees=True).as_matrix()
    before, after = frames_of(swinging()), frames_of(swinging() @ np.kron(np.eye(2), turn).T)
    own = np.array([len(column.channels) > 1 for column in frame_columns(IMU, WINDOWS)])
    assert own.sum() == 5 * 5
    assert after[:, own] == pytest.approx(before[:, own], abs=1e-4)
    assert abs(after - before)[:, ~own].max() > 5


@pytest.mark.parametrize("size", [1, 7])
def test_they_are_the_same_live_to_the_last_bit_even_across_wild_samples(size):
    samples, live = swinging(), LiveFrames(IMU, WINDOWS, 500)
    samples[100:140, 1], samples[200, 2] = np.nan, 1e30
    names = tuple(channel.name for channel in IMU)
    frames = np.concatenate(
        [
            frame
            for row in range(0, len(samples), size)
            for _, frame in live.add(names, 100.0, row * 10**7, row, samples[row : row + size])
        ]
    )
    np.testing.assert_array_equal(frames, frames_of(samples))
    assert abs(frames[-1] - frames_of(swinging())[-1]).max() < 0.5


def test_putting_on_again_turns_an_imu_whole_and_by_the_stated_amounts():
    others = [ChannelInfo("hip", "angle", "rad", 100.0), *infos("ab", "emg")]
    samples = np.column_stack((swinging(), np.zeros(600), np.ones(600), np.zeros(600)))
    signals = [Signal(i, values) for i, values in zip(IMU + others, samples.T, strict=True)]
    for seed in range(10):
        again = np.array([s.values for s in as_scored(signals, np.random.default_rng(seed))]).T
        accel, gyro = (
            np.linalg.lstsq(samples[:, part], again[:, part])[0].T for part in np.s_[:3, 3:6]
        )
        assert 1 < abs(Rotation.from_matrix(accel).as_euler("xyz", degrees=True)).max() <= 10
        assert min(abs(gyro - gain * accel).max() for gain in (0.85, 1.15)) < 1e-4
        assert abs(again[:, 6]) == pytest.approx(radians(5))
        assert 0.75 / 1.5 <= again[0, 7] <= 1.5
        assert 0 < again[0, 8] <= 0.25 * 1.5


def test_strides_are_cut_at_heel_contact_or_after_the_longest_time_however_frames_come():
    rule = GaitRule(channel="gyro", sign=1, swing_above=1, stance_below=0)
    gyro = np.r_[np.tile(np.repeat((-1.0, 2.0), 20), 3), np.full(130, -1.0)]

    def cuts(size):
        strides = Strides(rule, 30)
        return [
            (first + part.rows.start, part.follows_whole)
            for first in range(0, len(gyro), size)
            for part in strides(gyro[first : first + size])
            if part.begins
        ]

    assert cuts(250) == [(40, False), (80, True), (120, True), (180, True), (240, True)]
    assert cuts(1) == cuts(7) == cuts(250)


def aligned(mode, change, strides=30):
    """The mean and SD of thigh_acc and the MAV of the hamstring, beside those of training."""
    (trial,) = trials_for(settings := settings_for("windowed"), [0])
    columns, walking = frame_columns(CHANNELS, settings.windows), trial.frames[80:140]
    wanted = [("mean", "thigh_acc"), ("sd", "thigh_acc"), ("mav", "hamstring")]
    places = [columns.index((feature, (name,), 0)) for feature, name in wanted]
    usual, today = walking.mean(axis=0), walking.copy()
    today[:, places] = change(today[:, places])
    aligner = Aligner(Alignment(stand=usual, walk=usual), CHANNELS, columns)
    for _ in range(strides):
        frames = aligner(today)
        aligner.end_stride(mode)
    offset, _, _ = (frames.mean(axis=0) - usual)[places]
    return offset, (frames.mean(axis=0) / usual)[places[2]]


@pytest.mark.parametrize(
    ("mode", "offset", "gain", "left"),
    [
        ("walk", 1.5, 2.0, (0.0, 1.0)),
        ("stand", 1.5, 2.0, (1.5 * 0.5 / (0.5 + 6 * 0.3), 2.0)),
        ("ramp_up", 1.5, 2.0, (1.5, 2.0)),
        (None, 1.5, 2.0, (1.5, 2.0)),
        ("walk", 5.0, 5.0, (5.0 - 3.4, 5.0 / 3)),
        ("walk", 9.0, 30.0, (9.0, 30.0)),
    ],
    ids=[
        "walking",
        "standing shows one posture, and no gain",
        "another mode",
        "in doubt",
        "beyond its bounds",
        "failed",
    ],
)
def test_alignment_takes_out_offset_and_gain_only_where_it_can_know_them(mode, offset, gain, left):
    found = aligned(mode, lambda values: values * (1, 1, gain) + (offset, 0, 0))
    assert found == pytest.approx(left, abs=0.1, rel=0.03)


@pytest.mark.parametrize("fault", [np.nan, 0.0], ids=["missing", "stuck"])
def test_a_failed_channel_is_not_aligned_on(fault):
    offset, _ = aligned("walk", lambda values: values * (1, fault, 1) + (1.5, 0, 0))
    assert offset == pytest.approx(1.5)


def test_a_decoder_aligns_itself_on_the_first_strides():
    recording = made_up(9, (("stand", 4), ("walk", 8), *TOUR[2:]))
    for name in ("hamstring", "quadriceps"):
        recording = changed(recording, name, lambda values, _: 2 * values)
    recording = changed(recording, "thigh_acc", lambda values, _: values + 1.0)
    later, model = replace(recording, labels=recording.labels[2:]), model_for("continuous")

    def level_seen(model):
        decisions = list(predict(model, recording))
        assert error_of(decisions, later) < 0.02
        decoder, parts = Decoder(model), []
        decoder._proposals = lambda frames, gait, real=decoder._proposals: (
            parts.append(frames) or real(frames, gait)
        )
        signals = signals_of(recording, model.channels, "")
        for _, frames in recorded_frames(signals, model.channels, model.windows):
            decoder(frames)
        column = model.columns.index(("mean", ("thigh_acc",), 0))
        return np.concatenate(parts)[-30:, column].mean()

    assert level_seen(model) == pytest.approx(1.0, abs=0.2)
    assert level_seen(model.model_copy(update={"alignment": None})) == pytest.approx(2.0, abs=0.1)


def test_a_dangerous_mode_is_chosen_until_the_other_leads_by_its_caution():
    mode_filter = ModeFilter(None, np.array([[0.0, 0.0], [7.0, 0.0]]))
    chosen, margins = mode_filter(np.array([[8.0, 0.0], [6.0, 0.0], [0.0, 1.0]]))
    assert (chosen.tolist(), margins.tolist()) == ([0, 1, 1], [8.0, -6.0, 1.0])


def test_a_mode_that_is_chosen_for_safety_needs_its_own_lead_too():
    sit_down, walk, stairs_down = range(3)
    caution = np.zeros((3, 3))
    caution[walk, sit_down], caution[stairs_down, walk] = 0.7, 7.0
    chosen, _ = ModeFilter(None, caution)(np.array([[0.0, -0.3, -0.4], [0.0, -0.3, -9.0]]))
    assert chosen.tolist() == [stairs_down, walk]


@pytest.mark.parametrize(("size", "failed"), [(0.2, ()), (20.0, ("quadriceps",))])
def test_an_electrode_that_hums_far_more_than_in_training_has_failed(size, failed):
    model = model_for("continuous")

    def humming(values, _):
        wave = np.sin(2 * np.pi * model.windows.mains_hz * np.arange(len(values)) / EMG_HZ)
        return values + size * values.std() * wave

    signals = signals_of(changed(made_up(9), "quadriceps", humming), model.channels, "")
    frames = np.concatenate([f for _, f in recorded_frames(signals, model.channels, model.windows)])
    decoder, found = Decoder(model), set()
    decoder(frames[:100])  # by then the notch has taken the hum out
    for frame in frames[100:]:
        decoder(frame[None])
        found.add(decoder.failed_channels)
    assert found == {failed}


@pytest.mark.parametrize(
    ("key", "factor"),
    [
        ("parts.caution", -1),
        ("parts.caution", 1e6),
        ("alignment.stand", 1000),
        ("parts.anchors.hidden", 1e9),
    ],
)
def test_a_model_with_wild_values_is_refused(key, factor):
    data = section = json.loads(model_to_bytes(model_for("continuous")))
    *path, name = key.split(".")
    for part in path:
        section = section[part]
    section[name] = (factor * np.array(section[name])).tolist()
    with pytest.raises(InputError, match=key.split(".")[-2]):
        model_from_bytes(json.dumps(data).encode(), "model.json")


def test_stairs_down_is_entered_in_doubt_and_not_left_in_doubt():
    proposals = [("walk", 0.99), ("stairs_up", 0.2), ("stairs_down", 0.2), ("walk", 0.2)]
    decisions = Decoder(model_for("continuous")).accept(proposals)
    assert [tuple(made) for made in decisions[2:]] == [
        ("stairs_down", 0.2, False),
        ("stairs_down", 0.2, True),
    ]


def circuits_error(folder, **changes):
    material = read_material([folder], ("right*", "gyro*", "acc*"), changes)
    trials = material.people["wearer"]
    numbers = [[int(trial.path.stem[-1] > "3")] * len(trial.labels) for trial in trials]
    score = cross_validate(Folds(trials, numbers, "file"), material.settings)
    return summarise({"wearer": score}, {})


def test_real_sensors_that_are_put_on_again_cost_little(data):
    folder = data / "ramp-circuits/AB04"
    ours = circuits_error(folder)
    plain = circuits_error(folder, variation=0, align=False, classifier="lda")
    costs = [found["put_on_again_error"] / found["error"] for found in (ours, plain)]
    assert costs[0] < 1.25 < costs[1]
    assert ours["put_on_again_error"] < 0.055


def test_the_imus_of_the_public_recordings_are_found(data):
    def found(path):
        return [len(imu.names) for imu in imus_of(choose_channels(read_recording(path), ()))]

    assert found(data / "ramp-circuits/AB04/cw_1.csv") == [6]
    assert found(data / "hugadb/HuGaDB_v2_various_01_00.txt") == [6] * 6


def test_a_decoder_that_cannot_tell_stairs_from_walking_gets_less_caution():
    settings = settings_for("continuous", {"variation": 0})
    trials = []
    for seed in range(3):
        recording = made_up(seed, [("walk", 3)] * 8)
        labels = list(recording.labels)
        labels[2 + 2 * seed] = replace(labels[2 + 2 * seed], label="stairs_down")
        trials.append(measure(replace(recording, labels=labels), CHANNELS, settings.windows))
    caution = train(trials, settings).parts.caution
    assert caution is None or caution.max() < 7
    assert model_for("continuous").parts.caution.max() == 8.5
