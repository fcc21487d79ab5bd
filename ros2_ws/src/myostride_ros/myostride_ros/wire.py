"""What the built ROS packages say of a message: its class, its definition and its hash."""

import importlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myostride.messages import definitions
from myostride.messages.base import Message
from myostride.messages.definitions import codec, type_name

if TYPE_CHECKING:
    from myostride.pipeline.bag_file import RosType

__all__ = ["bag_type", "codec", "definition", "ros_type", "type_hash", "type_name"]


def ros_type(kind: type[Message]) -> Any:
    """The class that rosidl generated for `kind`."""
    return getattr(importlib.import_module("myostride_msgs.msg"), kind.__name__)


def definition(name: str) -> str:
    """The definition of any installed message, as bags hold it."""
    return definitions.definition(name, _installed_text)


def type_hash(name: str) -> str:
    """The hash by which ROS tells versions of a type apart."""
    hashes = json.loads(_interface_file(name, ".json").read_bytes())["type_hashes"]
    return str(next(entry["hash_string"] for entry in hashes if entry["type_name"] == name))


def bag_type(name: str) -> "RosType":
    from myostride.pipeline.bag_file import RosType  # only a recorder needs the bag writer

    return RosType(name, definition(name), type_hash(name))


def _installed_text(name: str) -> str:
    return _interface_file(name, ".msg").read_text(encoding="utf-8")


def _interface_file(name: str, suffix: str) -> Path:
    package = name.partition("/")[0]
    module = Path(importlib.import_module(package).__path__[0])
    places = (prefix / "share" / f"{name}{suffix}" for prefix in module.parents)
    return next(place for place in places if place.is_file())
