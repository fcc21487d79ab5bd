"""A rig's settings as ROS parameters, named by their dotted keys."""

import json
import re
from math import inf
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor

from myostride.config.profile_files import profile_text
from myostride.config.rig import Rig
from myostride.config.yaml_text import parse_yaml
from myostride.errors import InputError
from myostride.profile import Profile
from myostride.settings import bounds_of, choices_of, fields_of, section_type

PROFILE = "profile"
"""The parameter that holds the text of the wearer's profile, on the nodes that use it."""
RIG = "rig"
"""The supervisor's parameter that holds the text of the whole rig."""
BAGS = "bags"
"""The recorder's parameter that says where a recording started on request goes."""
WEARER = "wearer.code"
"""The recorder's parameter that says whose those recordings are."""
CONFIG = "config"
"""The parameter that names the rig of a node that runs alone."""
SIM_TIME = "use_sim_time"
NO_SIM_TIME = (
    f"{SIM_TIME}: must be false; the stages take their time from the samples' stamps, and the "
    "leg's watchdogs must go on when a /clock stops"
)

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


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
    """The reverse of `to_parameter`. The value of a setting that is text stays text."""
    if not isinstance(value, str):
        return value if value is None or isinstance(value, bool | int | float) else list(value)
    field = _field(key)
    if _fixed_type(field) is str or not (value == "null" or value[:1] in ("[", "{")):
        return value
    if field and value != "null" and set(get_args(field.annotation)) == {str, type(None)}:
        return value
    try:
        return parse_yaml(value.removesuffix(","), key)
    except InputError:
        if field:
            raise
        return value


def typed(value: Any, key: str) -> Any:
    """`to_parameter` of a checked setting, with the type that its parameter is declared with.

    A mapping ends in a comma: `ros2 param load` fails on text that it can read as one.
    """
    if isinstance(value, dict):
        return f"{to_parameter(value)},"
    return float(value) if _fixed_type(_field(key)) is float else to_parameter(value)


def profile_parameter(profile: Profile | None) -> str:
    """The profile as JSON that `ros2 param load` leaves as text.

    That command reads each text as YAML once more, and fails if it finds a mapping. A line break
    between the first key and its colon is still JSON, but is no YAML to it.
    """
    return re.sub(r'"\s*:', '"\n:', profile_text(profile), count=1) if profile else ""


def descriptor(key: str, value: Any, description: str, writable: bool) -> Any:
    """Type, range and choices of the setting `key`. One that may be null has no fixed type."""
    field = _field(key)
    found = ParameterDescriptor(
        description=description,
        read_only=not writable,
        dynamic_typing=field is not None and _fixed_type(field) is not type(value),
    )
    if field is None:
        found.dynamic_typing = "." in key  # a driver's own option
        return found
    bounds = bounds_of(field)
    rules = [f"{_BOUNDS[name]} {bound:g}" for name, bound in bounds.items()]
    if options := choices_of(field):
        rules.append(f"one of {', '.join(map(str, options))}")
    found.additional_constraints = ", ".join(rules)
    low, high = bounds.get("ge", bounds.get("gt", -inf)), bounds.get("le", bounds.get("lt", inf))
    kinds = (field.annotation, *get_args(field.annotation))
    # rqt_reconfigure cannot draw a range that is open at one end.
    if high - low == inf or (isinstance(value, int | float) and not low <= value <= high):
        return found
    if float in kinds:
        found.floating_point_range = [
            FloatingPointRange(from_value=float(low), to_value=float(high))
        ]
    elif int in kinds:
        found.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return found


def _field(key: str) -> FieldInfo | None:
    *path, name = key.split(".")
    section = section_type(Rig, path)
    return fields_of(section).get(name) if section else None


def _fixed_type(field: FieldInfo | None) -> Any:
    kind = field.annotation if field else None
    if get_origin(kind) is Literal and len(kinds := set(map(type, get_args(kind)))) == 1:
        kind = kinds.pop()
    return kind if kind in (bool, int, float, str) else None
