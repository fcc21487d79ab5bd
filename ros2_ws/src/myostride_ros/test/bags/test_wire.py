"""Our codec against the serialiser that rosidl generated."""

import array
import json
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from myostride.messages import definitions
from myostride.messages.cdr import Codec
from myostride.messages.leg import JointTarget, LegState
from myostride.messages.safety import Event
from myostride.messages.signals import SampleBlock
from myostride.pipeline.topics import TOPICS
from myostride_ros import wire

KINDS = sorted({topic.type for topic in TOPICS.values()}, key=lambda kind: kind.__name__)
NUMBER = st.floats(allow_nan=False)
VALUES = {
    "builtin_interfaces/Time": st.integers(0, 2**31 * 10**9 - 1),
    "myostride_msgs/JointTarget": st.builds(JointTarget, *[NUMBER] * 5),
    "boolean": st.booleans(),
    "int8": st.integers(-128, 127),
    "uint8": st.integers(0, 255),
    "int64": st.integers(-(2**63), 2**63 - 1),
    "uint64": st.integers(0, 2**64 - 1),
    "double": NUMBER,
    "string": st.text(st.characters(min_codepoint=1, codec="utf-8"), max_size=9),
}


def draw_message(draw, kind):
    values = {}
    for name, type_ in wire.ros_type(kind).get_fields_and_field_types().items():
        item = type_.removeprefix("sequence<").removesuffix(">")
        if name != "samples":
            many = st.lists(VALUES[item], max_size=3, min_size=name == "channels").map(tuple)
            values["stamp_ns" if name == "stamp" else name] = draw(
                VALUES[item] if item == type_ else many
            )
    if kind is SampleBlock:
        shape = (draw(st.integers(0, 4)), len(values["channels"]))
        values["samples"] = np.arange(shape[0] * shape[1], dtype=np.float32).reshape(shape) / 3
    return kind(**values), values


def plain(value):
    if hasattr(value, "nanosec"):
        return value.sec * 10**9 + value.nanosec
    if hasattr(value, "stiffness_nm_rad"):
        return tuple(getattr(value, name) for name in JointTarget._fields)
    if isinstance(value, np.ndarray):
        return tuple(value.ravel().tolist())
    return tuple(value) if isinstance(value, list | array.array) else value


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(drawn=st.data())
def test_rclpy_reads_our_bytes_and_we_read_its(kind, drawn):
    message, values = draw_message(drawn.draw, kind)
    assert set(values) == {field.name for field in fields(kind)}
    codec = wire.codec(kind)
    theirs = deserialize_message(codec.encode(message), wire.ros_type(kind))
    ours = codec.decode(serialize_message(theirs))
    for name, value in values.items():
        assert plain(getattr(theirs, "stamp" if name == "stamp_ns" else name)) == plain(value)
        assert plain(getattr(ours, name)) == plain(value)


@pytest.mark.parametrize("kind", KINDS)
@given(noise=st.binary(max_size=200))
def test_noise_is_a_message_or_a_value_error(kind, noise):
    try:
        assert isinstance(wire.codec(kind).decode(b"\0\1\0\0" + noise), kind)
    except ValueError:
        return


def test_every_cut_of_a_message_is_refused():
    codec = wire.codec(Event)
    data = codec.encode(Event(stamp_ns=1, node="a", kind="label", text="walk"))
    for length in range(len(data)):
        with pytest.raises(ValueError, match="."):  # noqa: RUF043
            codec.decode(data[:length])


def test_a_definition_with_fewer_fields_is_read_with_defaults():
    old = Codec(LegState, "builtin_interfaces/Time stamp\nfloat64 load_n")
    state = old.decode(old.encode(LegState(stamp_ns=5, load_n=700.0, faults=("x",))))
    assert (state.stamp_ns, state.load_n, state.faults) == (5, 700.0, ())


@pytest.mark.parametrize("kind", KINDS)
def test_the_library_knows_each_message_as_rosidl_built_it(kind):
    built = Path(sys.prefix, "share/myostride_msgs/msg", kind.__name__)
    hashes = json.loads(built.with_suffix(".json").read_text())["type_hashes"]
    name = definitions.type_name(kind)
    theirs = next(entry["hash_string"] for entry in hashes if entry["type_name"] == name)
    assert definitions.type_hash(kind) == theirs, f'"{kind.__name__}": "{theirs}"'
    assert definitions.definition(name).startswith(built.with_suffix(".msg").read_text())
