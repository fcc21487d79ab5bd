"""Bags whose topics have several publishers, that are cut short, or that ROS 1 recorded."""

import re

import numpy as np
import pytest
import zstandard
from recordings_support import summary
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from myostride.errors import InputError
from myostride.recordings.bags import ros1_files
from myostride.recordings.reader import read_recording

START_NS = 1_600_000_000 * 10**9
ROS2, ROS1 = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)


def joints(ms, names, positions, frame="", store=ROS2):
    stamp = store.types["builtin_interfaces/msg/Time"](*divmod(START_NS + ms * 10**6, 10**9))
    header = store.types["std_msgs/msg/Header"](*[0] * (store is ROS1), stamp, frame)
    fields = names, np.array(positions, float), np.empty(0), np.empty(0)
    return ms, store.types["sensor_msgs/msg/JointState"](header, *fields)


def write(writer, messages, store=ROS2, topic="/joint_states"):
    kind = messages[0][1].__msgtype__
    serialize = store.serialize_ros1 if store is ROS1 else store.serialize_cdr
    with writer:
        link = writer.add_connection(topic, kind, typestore=store)
        for ms, message in sorted(messages, key=lambda pair: pair[0]):
            writer.write(link, START_NS + ms * 10**6, serialize(message, kind))
    return writer.path


def bag(folder, messages):
    return write(rosbag2.Writer(folder, version=8), messages)


def told(recording):
    return [(c.name, c.rate_hz, round(c.start_s, 6), c.values.tolist()) for c in recording.channels]


def test_joints_from_two_publishers_keep_their_own_instants(tmp_path):
    messages = [joints(ms + 3, ["ankle"], [2]) for ms in range(0, 600, 10)]
    messages += [joints(ms, ["knee"], [1]) for ms in range(0, 600, 10)]
    messages += [joints(ms + 5, ["hip"], [3]) for ms in range(0, 600, 40)]
    assert told(read_recording(bag(tmp_path / "bag", messages))) == [
        ("joint_states.knee.position", 100, 0, [1] * 60),
        ("joint_states.ankle.position", 100, 0.003, [2] * 60),
        ("joint_states.hip.position", 25, 0.005, [3] * 15),
    ]


def test_frames_that_take_turns_are_two_sensors_and_a_renamed_one_is_one(tmp_path):
    turns = [
        joints(ms, ["knee"], [ms % 10], "left" if ms % 10 else "right") for ms in range(0, 600, 5)
    ]
    recording = read_recording(bag(tmp_path / "turns", turns))
    assert [(c.side, c.rate_hz, set(c.values)) for c in recording.channels] == [
        ("right", 100, {0}),
        ("left", 100, {5}),
    ]
    for name, frame in (("renamed", lambda ms: str(ms > 300)), ("counting", str)):
        messages = [joints(ms, ["knee"], [1], frame(ms)) for ms in range(0, 600, 10)]
        (knee,) = told(read_recording(bag(tmp_path / name, messages)))
        assert knee == ("joint_states.knee.position", 100, 0, [1] * 60)


def test_joints_without_names_are_numbered(tmp_path):
    path = bag(tmp_path / "bag", [joints(ms, [], [1, 2]) for ms in range(0, 1000, 10)])
    assert told(read_recording(path)) == [
        (f"joint_states.joint_{n}.position", 100, 0, [n] * 100) for n in (1, 2)
    ]


@pytest.mark.parametrize("packed", [True, False])
def test_a_split_bag_whose_last_part_is_cut(tmp_path, packed):
    (folder := tmp_path / "split").mkdir()
    for part in range(12):
        messages = [
            joints(ms, ["knee"], [ms / 1000]) for ms in range(100 * part, 100 * part + 100, 10)
        ]
        data = next(bag(tmp_path / f"b{part}", messages).glob("*.db3")).read_bytes()
        data = zstandard.compress(data) if packed else data
        last = folder / f"split_{part}.db3{'.zstd' * packed}"
        last.write_bytes(data[:300] if part == 11 else data)
    recording = read_recording(folder)
    assert told(recording) == [("joint_states.knee.position", 100, 0, [*np.arange(110) / 100])]
    assert recording.notes == (f"{last.name} is cut short or damaged; the other parts are read.",)
    with pytest.raises(InputError, match="cut short or damaged"):
        read_recording(last)


def ros1_bag(path, messages, compression=None, topic="/joint_states"):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    return write(writer, messages, ROS1, topic)


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_ros_1_bag_reads_like_a_ros_2_bag(tmp_path, compression, monkeypatch):
    old, new = (
        [joints(ms, ["knee"], [ms], "", s) for ms in range(0, 990, 10)] for s in (ROS1, ROS2)
    )
    recording = read_recording(ros1_bag(tmp_path / "x.bag", old, compression))
    assert told(recording) == told(read_recording(bag(tmp_path / "new", new)))
    if compression:
        monkeypatch.setattr(ros1_files, "MAX_RECORD_BYTES", 1000)
        with pytest.raises(InputError, match="a chunk is over the limit"):
            read_recording(recording.path)


def test_a_ros_1_bag_of_plain_numbers_and_one_cut_short(tmp_path):
    numbers = [(10 * n, ROS1.types["std_msgs/msg/Float64"](n / 100)) for n in range(100)]
    recording = read_recording(path := ros1_bag(tmp_path / "x.bag", numbers, topic="/emg"))
    assert summary(recording) == [("emg", "emg_level", "", 100, 100)]
    assert recording["emg"].values.tolist() == [*np.arange(100) / 100]
    path.write_bytes(path.read_bytes()[:6000])
    with pytest.raises(InputError, match="rosbag reindex"):
        read_recording(path)


@pytest.mark.parametrize(
    ("field", "value"),
    [(rb"(op=)\x05", b"\x00"), (rb"(?s)(index_pos=).{8}", b"\x7f" * 8)],
    ids=["a record of no known type", "an index beyond any file"],
)
def test_a_garbled_ros_1_bag_is_refused_by_its_cause(tmp_path, field, value):
    path = ros1_bag(tmp_path / "x.bag", [(0, ROS1.types["std_msgs/msg/Float64"](1.0))])
    path.write_bytes(re.sub(field, rb"\1" + value, path.read_bytes()))
    with pytest.raises(InputError, match="this ROS 1 bag cannot be opened"):
        read_recording(path)
