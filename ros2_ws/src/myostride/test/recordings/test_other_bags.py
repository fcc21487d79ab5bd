"""Bags that other people recorded, written here with rosbags."""

import numpy as np
import pytest
from recordings_support import by_name, summary
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from myostride.errors import InputError
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.reader import read_recording
from myostride.recordings.roles import by_role

START_NS = 1_700_000_000 * 10**9
EXPECTED = [
    ("emg_0", "emg", "", 500, 100),
    ("emg_1", "emg", "", 500, 100),
    ("foot.force.x", "load", "N", 100, 20),
    ("foot.force.y", "load", "N", 100, 20),
    ("foot.force.z", "load", "N", 100, 20),
    ("foot.torque.x", "torque", "N m", 100, 20),
    ("foot.torque.y", "torque", "N m", 100, 20),
    ("foot.torque.z", "torque", "N m", 100, 20),
    ("joint_states.knee.position", "angle", "rad", 100, 20),
    ("joint_states.ankle.position", "angle", "rad", 100, 20),
    ("socket.pressure", "pressure", "", 100, 20),
]


@pytest.fixture(scope="module")
def store():
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(
        get_types_from_msg("uint8 FULL=1\nfloat32 pressure\nstring maker", "lab/msg/Socket")
    )
    return store


def write(folder, store, plugin, compression=None):
    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    writer = Writer(folder, version=8, storage_plugin=plugin)
    if compression:
        writer.set_compression(compression, CompressionFormat.ZSTD)
    links = {}

    def send(topic, message, ms):
        kind = message.__msgtype__
        if topic not in links:
            links[topic] = writer.add_connection(topic, kind, typestore=store)
        writer.write(links[topic], START_NS + ms * 10**6, store.serialize_cdr(message, kind))

    with writer:
        layout, none = make("std_msgs/MultiArrayLayout", [], 0), np.empty(0)
        for ms in range(0, 200, 2):
            send("/emg", make("std_msgs/Float32MultiArray", layout, np.float32([ms, -ms])), ms)
            if ms % 10 == 0:
                # Stamped on a simulator's clock, and with the joints in a changing order.
                header = make("std_msgs/Header", make("builtin_interfaces/Time", 5, ms * 10**6), "")
                order = slice(None, None, -1 if ms % 20 else 1)
                joints = (["knee", "ankle"][order], np.array([ms / 200, 0.1][order]), none, none)
                send("/joint_states", make("sensor_msgs/JointState", header, *joints), ms + 1)
                force, torque = (make("geometry_msgs/Vector3", 0.0, 0.0, z) for z in (-700.0, 1.0))
                send("/foot", make("geometry_msgs/Wrench", force, torque), ms)
                send("/socket", make("lab/Socket", 2.5, "x"), ms)
            if ms in (20, 100):
                send("/label", make("std_msgs/String", "walk" if ms == 20 else ""), ms)
                send("/chat", make("std_msgs/String", "hello"), ms)
    return folder


@pytest.mark.parametrize("compression", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
@pytest.mark.parametrize("plugin", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_standard_and_own_types_in_any_storage(tmp_path, store, plugin, compression):
    bag = write(tmp_path / "bag", store, plugin, compression)
    recording = read_recording(bag)
    assert summary(recording) == EXPECTED
    assert by_name(recording)["emg_1"].values.tolist() == list(range(0, -200, -2))
    knee = by_role(recording, "knee_angle")
    assert (knee.values, knee.start_s) == (pytest.approx(np.arange(20) / 20), 0.001)
    assert by_role(recording, "load").values.tolist() == [700] * 20
    assert [(label.label, label.start_s, label.end_s) for label in recording.labels] == [
        ("walk", 0.02, 0.1)
    ]
    assert summary(read_recording(bag / "metadata.yaml")) == EXPECTED
    (bag / "metadata.yaml").unlink()
    assert summary(read_recording(bag)) == summary(read_recording(next(bag.iterdir()))) == EXPECTED


def test_the_mapping_chooses_the_topic_of_labels(tmp_path, store):
    bag = write(tmp_path / "bag", store, StoragePlugin.MCAP)
    assert [label.label for label in read_recording(bag, ChannelMap(labels="chat")).labels] == [
        "hello"
    ]
    with pytest.raises(InputError, match="no topic of text is named 'mode'"):
        read_recording(bag, ChannelMap(labels="mode"))


def test_a_bag_without_its_storage_says_so(tmp_path, store):
    bag = write(tmp_path / "bag", store, StoragePlugin.MCAP)
    next(bag.glob("*.mcap")).unlink()
    with pytest.raises(InputError, match="files are not there"):
        read_recording(bag)
