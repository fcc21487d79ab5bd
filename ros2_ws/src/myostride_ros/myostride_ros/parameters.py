"""A rig's settings as ROS parameters, named by their dotted keys."""

import json
from typing import Any

from myostride.config.yaml_text import parse_yaml

PROFILE = "profile"
"""The parameter that holds the text of the wearer's profile, on the nodes that use it."""
RIG = "rig"
"""The supervisor's parameter that holds the text of the whole rig."""


def to_parameter(value: Any) -> Any:
    """`value` in a form that a parameter can hold; null and nested lists become YAML text."""
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        kinds = {type(item) for item in value}
        if len(kinds) == 1 and kinds <= {bool, int, float, str}:
            return list(value)
    return json.dumps(value)


def from_parameter(value: Any, key: str) -> Any:
    """The reverse of `to_parameter`."""
    if isinstance(value, str):
        return parse_yaml(value, key) if value == "null" or value[:1] in ("[", "{") else value
    return value if value is None or isinstance(value, bool | int | float) else list(value)
