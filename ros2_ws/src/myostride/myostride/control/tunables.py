"""The settings of a controller that may be changed, a step at a time, while the wearer walks."""

from collections.abc import Iterator
from math import floor, inf, log10
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from myostride.control.laws import Tunable
from myostride.control.sections import LawSections
from myostride.control.settings import AnkleSettings, ControlSettings
from myostride.errors import InputError
from myostride.settings import bounds_of, fields_of, section_type

_SECTIONS: dict[str, type[LawSections]] = {"control": ControlSettings, "ankle": AnkleSettings}
_FEWEST_STEPS, _MOST_STEPS = 50, 500
"""Between the bounds of a setting whose law states no step."""


def tunables_of(controller: str, joints: tuple[str, ...] = ("knee", "ankle")) -> list[Tunable]:
    """By their keys in a rig. A law that lists none offers each number that has two bounds."""
    found = []
    for name, section in _SECTIONS.items():
        law = section.law_of(controller)
        if section.joint not in joints:
            continue
        prefix = name if issubclass(section, law.settings_type) else f"{name}.{controller}"
        for each in law.tunable or _bounded_numbers(law.settings_type(), ()):
            found.append(_checked(each, law.settings_type)._replace(key=f"{prefix}.{each.key}"))
    return found


def _checked(tunable: Tunable, schema: type[BaseModel]) -> Tunable:
    """Kept within the schema's bounds, and with its description if it has none of its own."""
    *path, name = tunable.key.split(".")
    section = section_type(schema, path)
    field = fields_of(section).get(name) if section else None
    if field is None or field.annotation not in (int, float) or not 0 < tunable.step < inf:
        raise InputError(f"{schema.__name__}: {tunable.key} is no number that can be stepped")
    low, high = _range(field, tunable.step)
    return tunable._replace(
        low=max(tunable.low, low),
        high=min(tunable.high, high),
        effect=tunable.effect or field.description or "",
    )


def _range(field: FieldInfo, step: float) -> tuple[float, float]:
    bounds = bounds_of(field)
    low = bounds.get("ge", bounds.get("gt", -inf) + step)
    return low, bounds.get("le", bounds.get("lt", inf) - step)


def _bounded_numbers(settings: BaseModel, path: tuple[str, ...]) -> Iterator[Tunable]:
    for name, field in type(settings).model_fields.items():
        value: Any = getattr(settings, name)
        low, high = _range(field, 0.0)
        if isinstance(value, BaseModel):
            yield from _bounded_numbers(value, (*path, name))
        elif field.annotation in (int, float) and 0 < (span := high - low) < inf:
            step = _round(min(span / _FEWEST_STEPS, max(abs(value) / 10, span / _MOST_STEPS)))
            step = max(1, round(step)) if field.annotation is int else step
            yield Tunable(".".join((*path, name)), "", step, low, high)


def _round(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than `size`."""
    power = 10.0 ** floor(log10(size))
    return float(f"{max(n for n in (1, 2, 5) if n * power <= size * 1.0001) * power:.1g}")
