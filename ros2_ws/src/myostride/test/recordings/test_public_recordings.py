"""Every public recording against its own header, or against a reader that shares no code."""

import csv
import json
import re
import struct

import h5py
import numpy as np
import pytest
import pyxdf
import yaml
from recordings_support import by_name
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.io import loadmat

from myostride.errors import InputError
from myostride.recordings.reader import read_recording, survey_recording
from myostride.recordings.roles import all_by_role, by_role


def found(data, pattern):
    paths = sorted(data.glob(pattern))
    assert paths
    return paths


def matrix(recording):
    return np.column_stack([channel.values for channel in recording.channels])


def rates(recording):
    return {channel.info.rate_hz for channel in recording.channels}


def test_uci(data):
    for path in found(data, "uci-lower-limb/*/*.txt"):
        text = path.read_text("latin-1")
        stated = re.findall(r"'(.*)', (\d+) values, engineering units: (\w+)", text)
        recording = read_recording(path)
        assert [(c.info.name, c.info.unit) for c in recording.channels] == [
            (n, u) for n, _, u in stated
        ]
        count = int(stated[0][1])
        expected = np.loadtxt(text.splitlines()[7 : 7 + count], usecols=range(4))
        np.testing.assert_array_equal([c.values for c in recording.channels[:4]], expected.T)
        assert rates(recording) == {1000}
        assert [c.info.kind for c in recording.channels] == ["emg"] * 4 + ["angle"]
        assert np.nanmax(by_role(recording, "knee_angle").values) > 0.3


def test_hugadb(data):
    for path in found(data, "hugadb/*.txt"):
        lines = path.read_text().splitlines()
        recording = read_recording(path)
        assert list(by_name(recording)) == lines[3].split()[:-1]
        assert {len(channel.values) for channel in recording.channels} == {len(lines) - 4}
        last = np.array(lines[-1].split(), float)
        assert matrix(recording)[-1, [0, -1]] == pytest.approx(
            [last[0] * 9.80665 / 16384, last[-2]], rel=1e-4
        )


def test_biopatrec(data):
    for path in found(data, "biopatrec-leg/*.mat"):
        session = loadmat(path, simplify_cells=True)["recSession"]
        recording = read_recording(path)
        assert rates(recording) == {session["sF"]}
        np.testing.assert_allclose(
            matrix(recording), np.concatenate(np.moveaxis(session["tdata"], 2, 0)), rtol=1e-6
        )


def test_powered_leg(data):
    (path,) = found(data, "powered-leg/*.mat")
    groups = {k: v for k, v in loadmat(path, simplify_cells=True).items() if k[0] != "_"}
    expected = {
        f"{k}.{name}": values for k, group in groups.items() for name, values in group.items()
    }
    del expected["ControllerOutputs.time_out"]
    recording = read_recording(path)
    assert list(by_name(recording)) == list(expected)
    np.testing.assert_array_equal(matrix(recording).T, list(expected.values()))
    assert rates(recording) == {250}
    np.testing.assert_array_equal(by_role(recording, "load").values, -expected["LoadCell.Fz"])


def test_opensim(data):
    for path in found(data, "twente-walk/*/*"):
        header, body = path.read_text().split("endheader\n")
        recording = read_recording(path)
        assert f"nRows={len(matrix(recording))}\nnColumns={len(recording.channels) + 1}" in header
        np.testing.assert_array_equal(matrix(recording), np.loadtxt(body.splitlines()[1:])[:, 1:])
        assert rates(recording) == {100}
    forces = all_by_role(read_recording(data / "twente-walk/walk36/XLD.mot"), "load")
    assert {c.side: c.info.name for c in forces} == {
        "left": "l_ground_force_vy",
        "right": "ground_force_vy",
    }
    knee = by_role(read_recording(data / "twente-walk/walk36/ik.sto"), "knee_angle", "right")
    assert 55 < np.degrees(knee.values.max()) < 80


def test_gaitmap(data):
    for path in found(data, "gaitmap-imu/[im]*_sample*.csv"):
        recording = survey_recording(path)
        np.testing.assert_array_equal(
            matrix(recording), np.loadtxt(path, delimiter=",", skiprows=2)[:, 1:]
        )
        if "stair" in path.name:
            assert rates(recording) == {204.8}
        else:
            with pytest.raises(InputError, match="pass --rate"):
                read_recording(path)
    for path in found(data, "gaitmap-imu/stride*.csv"):
        starts = [float(row["start"]) for row in csv.DictReader(path.read_text().splitlines())]
        assert by_name(survey_recording(path))["start"].values.tolist() == starts


def test_delsys_emgworks(data):
    lines = (path := data / "formats/delsys/ex.trigno").read_text().splitlines()
    stated = re.findall(
        r"Label: (.*) Sampling frequency: (\S+) Number of points: (\d+)", "\n".join(lines)
    )
    channels = read_recording(path).channels
    assert [(c.info.name, c.info.rate_hz, len(c.values)) for c in channels] == [
        (name, float(rate), int(count)) for name, rate, count in stated
    ]
    columns = np.genfromtxt([line for line in lines if line[0].isdigit()], delimiter=",").T[1::2]
    for channel, column in zip(channels, columns, strict=True):
        np.testing.assert_array_equal(channel.values, column[~np.isnan(column)])


def test_delsys_discover(data):
    (path,) = found(data, "formats/delsys/*.csv")
    lines, recording = path.read_text().splitlines(), read_recording(path)
    stated = [float(rate) for rate in re.findall(r"(\S+) Hz", lines[6])]
    assert [channel.info.rate_hz for channel in recording.channels] == stated
    expected = np.loadtxt(lines[8:], delimiter=",", usecols=range(1, 22, 2))
    np.testing.assert_array_equal(matrix(recording), expected)


def test_delsys_matlab(data):
    file = loadmat(path := data / "formats/delsys/data_delsys.mat", simplify_cells=True)
    channels = read_recording(path).channels
    for channel, name, rate_hz, row in zip(
        channels, file["Channels"], file["Fs"], file["Data"], strict=True
    ):
        assert (channel.info.name, channel.info.rate_hz) == (name.strip(), rate_hz)
        assert channel.end_s == pytest.approx(8, abs=0.01)
        np.testing.assert_array_equal(np.trim_zeros(channel.values, "b"), np.trim_zeros(row, "b"))


def test_c3d(data):
    def floats(at, count):
        if raw[512 * (raw[0] - 1) + 3] != 85:
            return np.frombuffer(raw, "<f4", count, at)
        # A DEC processor has the two halves swapped, and its exponent two higher.
        return (
            np.frombuffer(raw, "<u2", 2 * count, at)
            .reshape(-1, 2)[:, ::-1]
            .copy()
            .view("<f4")[:, 0]
            / 4
        )

    for path in found(data, "formats/c3d/*"):
        raw = path.read_bytes()
        points, analogs, first, last, block, each = struct.unpack_from("<4H6x2H", raw, 2)
        frames, width = last - first + 1, analogs // each
        recording = read_recording(path)
        assert len(recording.channels) == width + 2
        assert rates(recording) == {floats(20, 1)[0] * each}
        at, count = 512 * (block - 1), frames * (4 * points + analogs)
        words = floats(at, count) if floats(12, 1)[0] < 0 else np.frombuffer(raw, "<i2", count, at)
        # The stored words differ from the values by each channel's scale and offset only.
        stored = words.reshape(frames, -1)[:, 4 * points :].reshape(-1, width).astype(float)
        for channel, column in zip(recording.channels, stored.T, strict=False):
            if np.ptp(column):
                assert abs(np.corrcoef(channel.values, column)[0, 1]) == pytest.approx(1)
        for plate in all_by_role(recording, "load"):
            assert 750 < plate.values.max() < 1000


def test_edf(data):
    raw = (path := data / "formats/edf/supine_1min.edf").read_bytes()
    signals, records = int(raw[252:256]), int(raw[236:244])
    low, high, least, most = (float(raw[256 + signals * at :][:8]) for at in (104, 112, 120, 128))
    each = int(raw[256 + signals * 216 :][:8])
    digital = np.frombuffer(raw, "<i2", offset=256 * (signals + 1)).reshape(records, -1)[:, :each]
    (channel,) = read_recording(path).channels
    assert channel.info.rate_hz == each / float(raw[244:252])
    expected = low + (digital.reshape(-1) - least) * (high - low) / (most - least)
    np.testing.assert_allclose(channel.values, expected, atol=1e-9)


def test_xdf(data):
    for path in found(data, "formats/xdf/*"):
        streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
        (stream,) = (
            s for s in streams if len(s["time_stamps"]) and not isinstance(s["time_series"], list)
        )
        recording = read_recording(path)
        values = matrix(recording)
        np.testing.assert_array_equal(values[~np.isnan(values[:, 0])], stream["time_series"])
        (measured,) = (
            s for s in pyxdf.load_xdf(path)[0] if s["info"]["uid"] == stream["info"]["uid"]
        )
        (rate_hz,) = rates(recording)
        assert rate_hz == pytest.approx(measured["info"]["effective_srate"], rel=0.01)


def test_open_ephys(data):
    (folder,) = found(data, "formats/open-ephys/*")
    stream = json.loads((folder / "structure.oebin").read_text())["continuous"][2]
    counts = np.fromfile(folder / "continuous" / stream["folder_name"] / "continuous.dat", "<i2")
    recording = read_recording(folder)
    assert rates(recording) == {stream["sample_rate"]}
    expected = counts.reshape(-1, stream["num_channels"]) * stream["channels"][0]["bit_volts"]
    np.testing.assert_allclose(matrix(recording), expected, rtol=1e-6)


def test_openbci(data):
    (path,) = found(data, "formats/openbci/*")
    recording = read_recording(path)
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 12))
    np.testing.assert_array_equal(matrix(recording)[:, :11], expected)
    assert [channel.info.unit for channel in recording.channels[:11]] == ["uV"] * 8 + ["g"] * 3
    assert rates(recording) == {250}


def test_opensignals(data):
    text = read_recording(data / "formats/opensignals/0_1.txt")
    np.testing.assert_array_equal(matrix(text), np.loadtxt(text.path)[:, 2:])
    assert [channel.info.kind for channel in text.channels] == ["emg", "emg", "accel"]
    binary = read_recording(data / "formats/opensignals/emg_fatigue.h5")
    with h5py.File(binary.path) as file:
        np.testing.assert_array_equal(matrix(binary), next(iter(file.values()))["raw/channel_2"])
    assert rates(text) == rates(binary) == {1000}


def test_bags(data):
    recordings = {}
    for path in found(data, "formats/rosbag2/**/metadata.yaml"):
        recording = recordings[path.parent.name] = read_recording(path.parent)
        topics = yaml.safe_load(path.read_text())["rosbag2_bagfile_information"]
        counts = {
            t["topic_metadata"]["name"]: t["message_count"]
            for t in topics["topics_with_message_count"]
        }
        for name, channel in by_name(recording).items():
            assert (channel.stored or len(channel.values)) == counts["/" + name.partition(".")[0]]
    assert recordings["talker"].channels == ()
    for bag, name, unit, pick in (
        (
            "SO_bag",
            "coug2/modem_imu.linear_acceleration.z",
            "m/s^2",
            lambda m: m.linear_acceleration.z,
        ),
        ("SO_bag", "coug2/desired_depth.desired_depth", "", lambda m: m.desired_depth),
        (
            "rosbag2_2023_02_10-23_47_52",
            "joint_states.right_wheel.velocity",
            "rad/s",
            lambda m: m.velocity[0],
        ),
    ):
        store = get_typestore(Stores.LATEST)
        with AnyReader([recordings[bag].path], default_typestore=store) as reader:
            links = [
                link for link in reader.connections if link.topic == "/" + name.partition(".")[0]
            ]
            expected = [
                pick(reader.deserialize(raw, link.msgtype))
                for link, _, raw in reader.messages(links)
            ]
        channel = by_name(recordings[bag])[name]
        assert (channel.info.unit, channel.values.tolist()) == (unit, expected)
