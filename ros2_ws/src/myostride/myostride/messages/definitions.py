"""The ROS name, definition, hash and codec of each of our messages, known without ROS."""

import json
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import TypeVar

from myostride.bundled import bundled
from myostride.messages.base import Message
from myostride.messages.cdr import Codec

M = TypeVar("M", bound=Message)

_NESTED_TYPE = re.compile(r"^(?:(\w+)/)?(?:msg/)?([A-Z]\w*)(?:\[.*\])?\s", re.MULTILINE)
_STANDARD = {"builtin_interfaces/msg/Time": "int32 sec\nuint32 nanosec\n"}


def type_name(kind: type[Message]) -> str:
    return f"myostride_msgs/msg/{kind.__name__}"


def codec(kind: type[M]) -> Codec[M]:
    return Codec(kind, definition(type_name(kind)))


def _own_text(name: str) -> str:
    file = f"{name.rpartition('/')[2]}.msg"
    return _STANDARD.get(name) or (bundled("msg") / file).read_text(encoding="utf-8")


@cache
def definition(name: str, text_of: Callable[[str], str] = _own_text) -> str:
    """The text of a .msg file, followed by those of the types that it uses, as bags hold it."""
    names = [name]
    texts: list[str] = []
    for current in names:
        text = text_of(current)
        package, _, message = current.split("/")
        texts.append(f"{'=' * 80}\nMSG: {package}/{message}\n{text}" if texts else text)
        for other_package, other in _NESTED_TYPE.findall(text):
            if (nested := f"{other_package or package}/msg/{other}") not in names:
                names.append(nested)
    return "\n".join(texts)


def type_hash(kind: type[Message]) -> str:
    """The hash by which ROS tells versions of a type apart. A released message's never changes.

    A test holds type_hashes.json to what rosidl computes, and shows the line for a new message.
    """
    hashes = json.loads((files("myostride.messages") / "type_hashes.json").read_bytes())
    return str(hashes[kind.__name__])
