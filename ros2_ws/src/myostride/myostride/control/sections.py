"""Gives each installed controller a place for its settings in a rig."""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator
from pydantic.fields import FieldInfo

from myostride.control.law_faults import check_storable, describe_failure
from myostride.control.laws import Law, NoSettings
from myostride.control.registry import controller_names, find_controller, usable_controllers
from myostride.errors import InputError
from myostride.settings import Settings, flatten


class LawSections(Settings):
    """A section of a rig in which the key NAME holds the settings of controller NAME's law.

    Such a key is kept only if it was given, so that a rig or bag does not come to depend on
    every controller that happened to be installed. A law whose settings are a base class of the
    section has its keys in the section itself.
    """

    model_config = ConfigDict(extra="allow")
    joint: ClassVar[Literal["knee", "ankle"]]

    @classmethod
    def law_of(cls, name: str) -> type[Law[Any]]:
        law: type[Law[Any]] = getattr(find_controller(name), cls.joint)
        return law

    @classmethod
    def has_key_for(cls, name: str) -> bool:
        """Whether the controller `name` brings a key of its own."""
        settings_type = cls.law_of(name).settings_type
        if settings_type is NoSettings or issubclass(cls, settings_type):
            return False
        if name not in cls.model_fields and not hasattr(cls, name):
            return True
        if name in cls.model_fields and cls.model_fields[name].annotation is settings_type:
            return False
        raise InputError(f"the controller {name!r} has the name of a setting; rename it")

    @classmethod
    def optional_fields(cls) -> dict[str, FieldInfo]:
        fields: dict[str, FieldInfo] = {}
        for name in usable_controllers():
            try:
                if cls.has_key_for(name):
                    fields |= _holder(name, cls.law_of(name).settings_type).model_fields
            except InputError:
                continue  # whoever names it is told why
        return fields

    def settings_for(self, name: str) -> Settings:
        """What the law of the controller `name` is given."""
        settings_type = self.law_of(name).settings_type
        if isinstance(self, settings_type):
            return self
        if not self.has_key_for(name):
            own = getattr(self, name, None)
            return own if isinstance(own, settings_type) else NoSettings()
        # A copy, since a law can change a list or a dict in place.
        return self._own_settings(name).model_copy(deep=True)

    def keys_of(self, name: str) -> dict[str, Any]:
        """The settings under the key of the controller `name`, by their dotted keys."""
        return flatten(self._own_settings(name).model_dump(mode="json"), f"{name}.", _is_section)

    def _own_settings(self, name: str) -> Settings:
        given: Settings | None = (self.model_extra or {}).get(name)
        return _checked(name, self.law_of(name).settings_type, {}) if given is None else given

    @model_validator(mode="before")
    @classmethod
    def _check_the_laws_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data
        checked = dict(data)
        for key in (key for key in data if key not in cls.model_fields):
            try:
                known = key in controller_names() and cls.has_key_for(key)
            except InputError as error:
                raise ValueError(str(error)) from None
            if not known:
                NoSettings.model_validate({key: data[key]})  # raises, as for any unknown key
            checked[key] = _checked(key, cls.law_of(key).settings_type, data[key])
        return checked


def _checked(name: str, settings_type: type[Settings], given: object) -> Settings:
    """Raises only ValueError, whatever the law's own validators do."""
    try:
        whole = {name: _over_defaults(settings_type(), given)}
        settings: Settings = getattr(_holder(name, settings_type).model_validate(whole), name)
        check_storable(settings)
    except ValidationError:
        raise
    except BaseException as error:
        raise ValueError(describe_failure(name, error)) from None
    return settings


def _is_section(mapping: Mapping[Any, Any]) -> bool:
    """Whether dotted keys can name what is in it. If not, it is one value, like a list."""
    return bool(mapping) and not any("." in str(getattr(key, "value", key)) for key in mapping)


def _over_defaults(default: object, given: object) -> object:
    """A section that is given in part keeps the rest of its default, at any depth."""
    values = dict(default) if isinstance(default, BaseModel) else default
    if not (isinstance(values, dict) and isinstance(given, dict) and _is_section(values)):
        return given
    return values | {key: _over_defaults(values.get(key), value) for key, value in given.items()}


@cache
def _holder(name: str, settings_type: type[Settings]) -> type[Settings]:
    """Settings with the one key `name`, so that an error in it names its whole path."""
    field: Any = {name: (settings_type, Field(default_factory=settings_type))}
    holder: type[Settings] = create_model("Holder", __base__=Settings, **field)
    return holder
