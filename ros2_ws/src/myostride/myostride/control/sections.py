"""Gives each installed controller a place for its settings in a rig."""

from functools import cache
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, create_model, model_validator
from pydantic.fields import FieldInfo

from myostride.control.laws import Law, NoSettings
from myostride.control.registry import controller_names, find_controller, usable_controllers
from myostride.errors import InputError
from myostride.settings import Settings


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
        if name in (self.model_extra or ()) or not self.has_key_for(name):
            own = getattr(self, name, None)
            return own if isinstance(own, settings_type) else NoSettings()
        return settings_type()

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
            settings_type = cls.law_of(key).settings_type
            given = {key: _over_defaults(settings_type(), data[key])}
            checked[key] = getattr(_holder(key, settings_type).model_validate(given), key)
        return checked


def _over_defaults(default: object, given: object) -> object:
    """A section that is given in part keeps the rest of its default, at any depth."""
    if not (isinstance(default, Settings) and isinstance(given, dict)):
        return given
    values = dict(default)
    return values | {key: _over_defaults(values.get(key), value) for key, value in given.items()}


@cache
def _holder(name: str, settings_type: type[Settings]) -> type[Settings]:
    """Settings with the one key `name`, so that an error in it names its whole path."""
    field: Any = {name: (settings_type, Field(default_factory=settings_type))}
    holder: type[Settings] = create_model("Holder", __base__=Settings, **field)
    return holder
