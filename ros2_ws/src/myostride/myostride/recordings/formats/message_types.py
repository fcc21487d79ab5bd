"""Decoders for other people's message types, from the definitions that a bag holds."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from myostride.errors import InputError
from myostride.input_limits import MAX_CHANNELS, MAX_NESTING
from myostride.recordings.bags.mcap_files import BagTopic

_MOST_CHARACTERS = 200_000
_PLACEHOLDER = "structure_needs_at_least_one_member"
"""The field that rosbags gives an empty type. In ROS 1 it takes no bytes."""


def decoder(topic: BagTopic) -> Callable[[bytes], Any] | None:
    """What gives a message or a ValueError; None if the type is unknown or its text is damaged.

    A definition that is over a limit raises an InputError, which is only the cause.
    """
    try:
        store = _store(topic)
        store.get_msgdef(topic.type)
    except InputError:
        raise
    except Exception:  # The parser and the generator of rosbags share no base of their errors.
        return None

    deserialize = store.deserialize_ros1 if topic.encoding == "ros1" else store.deserialize_cdr

    def decode(data: bytes) -> Any:
        try:
            return deserialize(data, topic.type)
        except Exception as error:
            raise ValueError(str(error)) from error

    return decode


@cache
def _standard_types() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)


def _store(topic: BagTopic) -> Any:
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    ros1 = topic.encoding == "ros1"  # Even its standard types differ, so the bag's own are used.
    if not ros1 and (topic.type in _standard_types().types or not topic.definition.strip()):
        return _standard_types()
    if len(topic.definition) > _MOST_CHARACTERS:
        raise InputError(f"its definition is over the limit of {_MOST_CHARACTERS} characters")
    types: dict[str, Any] = {} if ros1 else dict(_standard_types().fielddefs)
    if topic.definition_format == "ros2idl":
        for part in re.split(r"(?m)^=+\nIDL: .*\n", topic.definition):
            types |= get_types_from_idl(part) if part.strip() else {}
    else:
        types |= get_types_from_msg(topic.definition, topic.type)
    store = get_typestore(Stores.EMPTY)
    _check_size({**store.fielddefs, **types}, topic.type, ros1)
    store.register(types)
    return store


def _check_size(types: Mapping[str, Any], name: str, ros1: bool) -> None:
    """rosbags writes code for each item of a fixed array, and builds items that take no bytes."""
    from rosbags.interfaces import Nodetype

    @cache
    def size(node: Any, about: Any) -> tuple[int, int]:
        """The fields with all types written out, and how many of them take bytes."""
        if node == Nodetype.BASE:
            return 1, 1
        if node == Nodetype.NAME:
            own = [size(*d) for field, d in types[about][1] if not ros1 or field != _PLACEHOLDER]
            return 1 + sum(fields for fields, _ in own), sum(stored for _, stored in own)
        item, length = about
        fields, stored = size(*item)
        if node == Nodetype.SEQUENCE:
            if fields > MAX_NESTING * stored:
                raise InputError("its type has an array of empty messages")
            return fields, 1
        if item[0] == Nodetype.BASE and item[1][0] != "string":
            return 1, min(length, 1)
        return max(length, 1) * fields, length * stored

    if size(Nodetype.NAME, name)[0] > MAX_CHANNELS:
        raise InputError(f"its type is over the limit of {MAX_CHANNELS} fields")
