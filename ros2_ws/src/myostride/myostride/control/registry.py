"""Finds controllers by name. A rig or bag can name an installed one, and nothing else."""

import re
from functools import cache

from myostride import plugins
from myostride.control.laws import Controller
from myostride.errors import InputError

GROUP = "myostride.controllers"


def controller_names() -> tuple[str, ...]:
    """The names that installed packages offer, whether or not they load."""
    return tuple(plugins.installed(GROUP))


def find_controller(name: str) -> Controller:
    """The installed controller `name`, or an InputError that says why there is none."""
    found = plugins.load(GROUP, name, "controller")
    if not isinstance(found, Controller):
        raise InputError(f"the controller {name!r} is not a myostride.control.Controller")
    if not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise InputError(f"the controller {name!r} needs a name of small letters, digits and _")
    return found


def usable_controllers() -> dict[str, Controller]:
    """The installed controllers that load. One that is broken must not keep another from use."""
    return _usable(controller_names())


@cache
def _usable(names: tuple[str, ...]) -> dict[str, Controller]:
    usable = {}
    for name in names:
        try:
            usable[name] = find_controller(name)
        except InputError:
            continue  # whoever names it is told why
    return usable
