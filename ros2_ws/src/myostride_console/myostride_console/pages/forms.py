"""Inputs for settings, made from their types, bounds and descriptions."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from nicegui import ui
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from myostride.settings import choices_of, name_of, section_type, unit_of
from myostride_console.pages.widgets import box
from myostride_console.wording import words

_TITLES = {
    "on_ms": "Pulse",
    "off_ms": "Pause",
    "held_off_ms": "Pause when held",
    "pass_level": "Pass mark by level",
    "pass_group": "Pass mark by group",
    "min_mvc_over_rest": "Least MVC over rest",
    "emg_controller": "EMG controller",
    "tolerance_borg": "Tolerance",
}


class Form:
    """A row for each setting of `schema` that is added, by its dotted key."""

    def __init__(self, schema: type[BaseModel], values: Mapping[str, Any]) -> None:
        self._schema, self._values = schema, values
        self._inputs: dict[str, Any] = {}

    def add(self, keys: Iterable[str]) -> None:
        for key in keys:
            *path, name = key.split(".")
            section = section_type(self._schema, path)
            assert section is not None
            field = section.model_fields[name]
            title, unit = _title(name), unit_of(name)
            with box("field"):
                with ui.element():
                    ui.label(title)
                    description = (field.description or "").replace(" (ours)", "")
                    description = re.sub(r"`(\w+)`", lambda m: f"“{_title(m[1])}”", description)
                    ui.label(description.replace("null", "empty")).classes("quiet")
                made = self._inputs[key] = _input(field, self._values[key])
                made.props.update({"aria-label": title, "data-setting": key})
                if unit:
                    made.props["suffix"] = unit

    def changes(self) -> dict[str, Any]:
        """What now differs from the values that the form began with. It has not been checked."""
        entered = {}
        for key, made in self._inputs.items():
            value, before = made.value, self._values[key]
            if value != _shown(before):
                is_list = isinstance(before, list | tuple)
                # A comma between digits is a decimal one, not the end of an item.
                items = re.split(r",(?!\d)|[;\s]", value) if is_list else ()
                entered[key] = [_item(item) for item in items if item] if is_list else value
        return entered


def _title(name: str) -> str:
    return _TITLES.get(name) or words(name_of(name))


def _input(field: FieldInfo, value: Any) -> Any:
    if isinstance(value, bool):
        return ui.switch(value=value)
    made: ui.element
    if options := choices_of(field):
        made = ui.select({option: words(option) for option in (*options, value)}, value=value)
    elif isinstance(value, list | tuple):
        made = ui.input(value=_shown(value))
    else:
        made = ui.number(value=value)
    return made.props("outlined dense")


def _shown(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return ", ".join(item if isinstance(item, str) else f"{item:g}" for item in value)
    return value


def _item(text: str) -> str | float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text
