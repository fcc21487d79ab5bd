"""Whatever is done to a file, it is read or refused by its cause: no reader trips over it."""

import gc
import sqlite3
import struct

import pytest
from c3d_support import c3d_bytes, events, plates, stance
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import Writer
from recordings_support import rows
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from vendor_support import DISCOVER, EXPORTS

from myostride.errors import InputError
from myostride.input_limits import MAX_LINE_CHARACTERS
from myostride.messages.definitions import definition
from myostride.recordings.meaning.mapping import parse_mapping
from myostride.recordings.reader import survey_recording
from myostride.recordings.tables.cells import read_cells

WORDS = [
    "",
    '"',
    ",",
    ";",
    "\t",
    "\n",
    ".",
    "nan",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "9" * 25,
    "x",
    "²",
]
PLACES = st.floats(0, 1, exclude_max=True).map(lambda share: share**3)
"""Mostly in the header."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def outcome(path, data=None):
    """The notes, or the refusal. The reader's last resort for other exceptions is a failure."""
    if data is not None:
        path.write_bytes(data)
    try:
        return " ".join(survey_recording(path).notes)
    except InputError as error:
        if error.__cause__ is not None:
            raise
        return str(error)


@pytest.mark.parametrize("vendor", EXPORTS)
@given(
    st.lists(st.tuples(PLACES, st.integers(0, 30), st.sampled_from(WORDS)), min_size=1, max_size=4)
)
def test_a_garbled_export(folder, vendor, edits):
    text = EXPORTS[vendor][0]
    for place, length, word in edits:
        at = int(place * len(text))
        text = text[:at] + word + text[at + length :]
    assert "\n" not in outcome(folder / "x.txt", text.encode())


@given(st.lists(st.tuples(PLACES, st.sampled_from([0, 1, 127, 128, 255])), min_size=1, max_size=8))
def test_a_garbled_c3d_file(folder, edits):
    analogs, parameters = plates(stance())
    data = bytearray(c3d_bytes(analogs, parameters | events(("Left", "Foot Strike", 0.2))))
    for place, value in edits:
        at = int(place * 900)
        data[at if at < 24 else at + 488] = value
    assert "\n" not in outcome(folder / "x.c3d", data)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("\n" * 8000 + "%OpenBCI Raw EXG Data\n%Sample Rate = 250\n0,1\n1,1\n", ""),
        ("0,1\n%OpenBCI Raw EXG Data\n1,1\n2,1\n", ""),
        ("a;b\n.;2\n3;4\n", ""),
        ("a,b\n1,2\n3,4\nend,x,y,true\n", "left out"),
        (EXPORTS["noraxon"][0].replace("2000.0000", "0"), ""),
    ],
    ids=["blank lines", "a row first", "a point for nothing", "a wide last line", "no rate"],
)
def test_text_that_once_tripped_a_reader(folder, text, told):
    notes = outcome(folder / "x.txt", text.encode())
    assert told in notes
    assert "x.txt" not in notes


def mcap(path, kind, text, data, log_ns, encoding="cdr"):
    with path.open("wb") as file:
        (writer := Writer(file)).start()
        schema = writer.register_schema(kind, "ros2msg", text.encode())
        writer.add_message(writer.register_channel("/emg/raw", encoding, schema), log_ns, data, 0)
        writer.finish()
    return outcome(path)


def test_a_message_at_an_impossible_time(folder):
    data = b"\0\1\0\0" + struct.pack("<d", 1)
    notes = mcap(folder / "x.mcap", "std_msgs/msg/Float64", "float64 data", data, 2**64 - 1)
    assert "1 messages cannot be decoded" in notes


@pytest.mark.parametrize(
    ("old", "new"), [("float32[] samples", "float32[] simples"), ("string[] units", "int32 units")]
)
def test_one_of_our_types_with_a_garbled_definition(folder, old, new):
    text = definition(kind := "myostride_msgs/msg/SampleBlock").replace(old, new)
    notes = mcap(folder / "x.mcap", kind, text, b"\0\1" + bytes(60), 1)
    assert "lacks a usable definition" in notes


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE messages SET data = 7 WHERE id = 5",
        "UPDATE messages SET timestamp = 'x' WHERE id = 5",
        "UPDATE topics SET offered_qos_profiles = '- history: 1'",
    ],
)
def test_a_database_row_of_the_wrong_type(tmp_path, change):
    store, kind = get_typestore(Stores.LATEST), "std_msgs/msg/Float64"
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        link = writer.add_connection("/x", kind, typestore=store)
        for number in range(5):
            writer.write(link, number * 10**7, store.serialize_cdr(store.types[kind](1.0), kind))
    database = sqlite3.connect(path := next(writer.path.glob("*.db3")))
    with database:
        database.execute(change)
    database.close()
    assert "damaged" in outcome(path)


USES = f"\n{'=' * 80}\nMSG: lab/"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("string[4097] x", "over the limit of 4096 fields"),
        ("".join(f"T{i} a\nT{i} b{USES}T{i}\n" for i in range(13)), "limit of 4096 fields"),
        ("int8 x" + "\n# remark" * 30_000, "over the limit of 200000 characters"),
        (f"B[] x{USES}B\n", "array of empty messages"),
    ],
    ids=["a fixed array", "types that double", "a long text", "no bytes for each"],
)
def test_a_definition_that_asks_for_more_than_its_bag_holds(folder, text, told):
    assert told in mcap(folder / "x.mcap", "lab/A", text, b"\xff\xff\0\0", 1, "ros1")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("sensor_msgs/JointState", "float64 position\nfloat64 name"),
        ("std_msgs/String", "float64 data\nfloat64 more"),
        ("lab/A", f"B stamp{USES}B\nint64 sec\nint64 nanosec"),
        ("lab/A", f"B stamp{USES}B\nfloat64 x\nfloat64 nanosec"),
    ],
)
def test_a_familiar_name_with_other_fields(folder, kind, text):
    assert "x.mcap" not in mcap(folder / "x.mcap", kind, text, b"\x7f" * 16, 1, "ros1")


LONG = MAX_LINE_CHARACTERS - 100
"""A pattern that starts again at each place in so long a word would search it for minutes."""


@pytest.mark.parametrize(
    "header",
    [
        "endheader\ntime," + "force" * (LONG // 5),
        "fiber" * (LONG // 5) + "!\nendheader\ntime,a",
        "OSL:timestamp," + "loadcell" * (LONG // 8),
    ],
    ids=["an OpenSim name", "an OpenSim title", "a vendor's name"],
)
def test_a_very_long_word_in_a_header(tmp_path, header):
    (path := tmp_path / "x.sto").write_text(f"{header}\n0,1\n0.1,2\n")
    assert survey_recording(path).channels[0].values.tolist() == [1, 2]


def test_a_very_long_word_in_a_bags_metadata(tmp_path):
    mcap(tmp_path / "x.mcap", "std_msgs/msg/Float64", "float64 data", b"\0\1" + bytes(10), 1)
    (tmp_path / "metadata.yaml").write_text("a" * LONG + "\n- gone.mcap\n")
    assert "not there: gone.mcap" in outcome(tmp_path)


def test_short_rows_under_a_wide_header_are_counted_as_wide(tmp_path):
    (path := tmp_path / "x.csv").write_text("label" + ",x" * 4000 + "\n" + "1\n" * 9000)
    with pytest.raises(InputError, match="cells are over the limit"):
        read_cells(path, ["label"])


TAGS = ["bool", "int", "float", "map", "set", "seq", "omap", "pairs", "binary", "timestamp"]
VALUES = ["x", '""', "[1]", "{a: 1}", "1" + ":1" * 400 + ".5", '"\\UFFFFFFFF"']


@pytest.mark.parametrize("tag", ["", *(f"!!{tag}" for tag in TAGS)])
def test_a_yaml_value_that_does_not_fit_its_tag(tag):
    for value in VALUES:
        with pytest.raises(InputError, match=r"^map\.yaml: "):
            parse_mapping(f"decimal: {tag} {value}", "map.yaml")


@pytest.fixture(scope="module")
def ros1(folder):
    store, kind = get_typestore(Stores.ROS1_NOETIC), "std_msgs/msg/Float64"
    with rosbag1.Writer(folder / "whole.bag") as writer:
        link = writer.add_connection("/x", kind, typestore=store)
        for number in range(5):
            writer.write(link, number * 10**7, struct.pack("<d", number))
    return writer.path.read_bytes()


@given(st.integers(1, 900), st.sampled_from([0, 1, 127, 255]))
def test_a_garbled_ros_1_bag(folder, ros1, from_end, value):
    data = bytearray(ros1)
    data[-from_end] = value
    assert "\n" not in outcome(folder / "x.bag", data)


def test_a_ros_1_chunk_that_runs_past_the_end(folder, ros1):
    data = bytearray(ros1)
    header_at = data.index(b"op=\x05") - 8
    struct.pack_into("<I", data, header_at + 4 + data[header_at], len(data))
    assert "cannot be opened" in outcome(folder / "x.bag", data)


@pytest.mark.parametrize("key", ["scale", "offset"])
def test_a_mapping_that_would_make_values_infinite(key):
    with pytest.raises(InputError, match=key):
        parse_mapping(f"channels: {{a: {{{key}: -1.0e+308}}}}", "map.yaml")


def test_one_wrong_time_in_a_small_wide_table_does_not_fill_the_memory(folder):
    lines = (f"{time_s}{',1' * 12}\n" for time_s in (0, 0.001, 0.002, 0.003, 9000))
    text = "t (s)" + ",x" * 12 + "\n" + "".join(lines)
    assert "after sample 4, which is too long a gap" in outcome(folder / "x.txt", text.encode())


def test_a_delsys_signal_of_0_hz_that_lost_samples(tmp_path):
    times = [n / 100 for n in range(20) if n != 9]
    signal = [("A (1)", "X Time Series (s)", "", *times), ("", "X (G)", "0 Hz", *times)]
    assert "1 samples are missing" in outcome(
        tmp_path / "x.csv", (DISCOVER + rows(*signal)).encode()
    )


def test_the_types_of_a_bag_are_not_kept_after_it_is_read(folder):
    for _ in range(4):
        mcap(folder / "x.mcap", "lab/msg/Kept", "float64 x", b"\0\1" + bytes(10), 1)
    gc.collect()
    kept = [kind for kind in object.__subclasses__() if kind.__name__ == "lab__msg__Kept"]
    assert len(kept) <= 1  # rosbags holds on to the last.
