"""Typed, frozen settings, and one-line messages for the ones that are wrong."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from myostride.errors import InputError

_UNIT_WORDS = frozenset(
    "s ms us ns min h hz khz deg degrees rad nm n kg g lb lbs m cm mm c f k v mv uv bw per".split()  # noqa: SIM905
)
_UNITS = {
    "_nm_s_rad_kg": "N m s/rad per kg",
    "_nm_rad_kg": "N m/rad per kg",
    "_nm_s_rad": "N m s/rad",
    "_deg_per_m_s": "° per m/s",
    "_nm_per_deg": "N m/°",
    "_nm_rad": "N m/rad",
    "_nm_kg": "N m/kg",
    "_deg_s": "°/s",
    "_rad_s": "rad/s",
    "_per_s": "/s",
    "_m_s": "m/s",
    "_deg": "°",
    "_nm": "N m",
    "_ms": "ms",
    "_hz": "Hz",
    "_bw": "BW",
    "_n": "N",
    "_s": "s",
}
"""The longest endings first."""


class Settings(BaseModel):
    """Base of all settings. A field's name ends in its unit; the docstring below describes it."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def optional_fields(cls) -> dict[str, FieldInfo]:
        """The keys that installed packages add to this section."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _no_truth_value_for_a_number(cls, data: object) -> object:
        # YAML reads "on", "off", "yes" and "no" as booleans, which would pass for 1 and 0.
        for key, value in data.items() if isinstance(data, dict) else ():
            if isinstance(value, bool) and (field := cls.model_fields.get(key)):
                kinds = (field.annotation, *get_args(field.annotation))
                if int in kinds or float in kinds:
                    raise ValueError(f"{key}: must be a number, not true or false")
        return data


S = TypeVar("S", bound=BaseModel)


def validate(schema: type[S], data: object, source: str, prefix: str = "") -> S:
    """Build `schema` from plain data, or raise an InputError naming `source`, key and cause."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
        key = ".".join(part for part in (prefix, *map(str, error["loc"])) if part)
        place = f"{source}: {key}" if key else source
        raise InputError(f"{place}: {one_line(_cause(schema, error))}") from None


def unit_of(key: str) -> str:
    """The unit in which the name of a setting ends, as people write it; or nothing."""
    return next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), "")


def name_of(key: str) -> str:
    """`key` without that ending."""
    return next((key.removesuffix(ending) for ending in _UNITS if key.endswith(ending)), key)


def one_line(text: str) -> str:
    """Text of others, made fit for a terminal and for a ROS message."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def flatten(
    data: Mapping[str, Any],
    prefix: str = "",
    opens: Callable[[Mapping[str, Any]], bool] = lambda _: True,
) -> dict[str, Any]:
    """Turn nested mappings, or those that it `opens`, into one mapping with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, Mapping) and opens(value):
            flat |= flatten(value, f"{prefix}{key}.", opens)
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def override(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested `data` with the values at the dotted keys of `changes` replaced."""
    result = dict(data)
    for key, value in changes.items():
        head, _, rest = key.partition(".")
        if rest:
            inner = result.get(head)
            result[head] = override(inner if isinstance(inner, Mapping) else {}, {rest: value})
        else:
            result[head] = value
    return result


def choices(names: Callable[[], Iterable[str]]) -> Callable[[dict[str, Any]], None]:
    """A field's `json_schema_extra`, where its values depend on what is installed."""
    return lambda schema: schema.update(enum=list(names()))


def choices_of(field: FieldInfo) -> list[Any]:
    """The values that `field` may take, if they are a closed list."""
    schema: dict[str, Any] = {}
    if callable(field.json_schema_extra):
        field.json_schema_extra(schema)
    if get_origin(field.annotation) is Literal:
        return list(get_args(field.annotation))
    return list(schema.get("enum", ()))


def bounds_of(field: FieldInfo) -> dict[str, float]:
    """Those of ge, gt, le and lt that `field` has."""
    return {
        name: bound
        for rule in field.metadata
        for name in ("ge", "gt", "le", "lt")
        if isinstance(bound := getattr(rule, name, None), int | float)
    }


def fields_of(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    """Every key that the section may have."""
    return schema.model_fields | (schema.optional_fields() if issubclass(schema, Settings) else {})


def section_type(schema: type[BaseModel], path: Sequence[object]) -> type[BaseModel] | None:
    """The class that describes the section at `path` below `schema`, if there is one."""
    for name in path:
        if isinstance(name, int):
            continue
        field = schema.model_fields.get(str(name)) or fields_of(schema).get(str(name))
        options = (field.annotation, *get_args(field.annotation)) if field else ()
        found = [o for o in options if isinstance(o, type) and issubclass(o, BaseModel)]
        if not found:
            return None
        schema = found[0]
    return schema


def _cause(schema: type[BaseModel], error: Mapping[str, Any]) -> str:
    kind, value = error["type"], error["input"]
    if kind == "extra_forbidden":
        section = section_type(schema, error["loc"][:-1])
        return unknown_key(str(error["loc"][-1]), list(fields_of(section)) if section else [])
    if kind == "missing":
        return "is required"
    if kind == "value_error":
        return str(error["ctx"]["error"])
    shown = repr(value)[:60] if isinstance(value, str | float | int | None) else "something else"
    if kind in ("float_parsing", "int_parsing"):
        return f"must be a bare number, in the unit that the key names; got {shown}"
    if kind == "model_type":
        return f"must be a section of keys and values; got {shown}"
    return f"{error['msg'].replace('Input should', 'must')}; got {shown}"


def unknown_key(key: str, known: list[str]) -> str:
    """Why `key` is not among `known`, with the nearest of them if one is near."""
    for name in known:
        if _without_unit(name) == _without_unit(key) != name:
            return f"wrong unit; this setting is {name}"
    if close := difflib.get_close_matches(key, known, n=1):
        return f"unknown key; did you mean {close[0]}?"
    return f"unknown key; the keys here are {', '.join(known)}" if known else "unknown key"


def _without_unit(key: str) -> str:
    words = key.lower().split("_")
    while len(words) > 1 and words[-1] in _UNIT_WORDS:
        words.pop()
    return "_".join(words)
