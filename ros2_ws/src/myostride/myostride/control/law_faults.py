"""Finds and words the faults of a law, whoever wrote it."""

import traceback
from math import isfinite
from typing import Any

from myostride.errors import InputError
from myostride.messages.leg import JointTarget
from myostride.settings import Settings, one_line, validate

_CALLERS = ("myostride", "myostride_ros", "pydantic")
"""The packages through which a law's code is called."""
_LONGEST_CAUSE = 400
"""In characters. An error may quote a whole array, and diagnostics repeat it at 4 Hz."""


def finite(value: Any, what: str) -> float:
    """`value` as a plain float, which is what a bag will hold."""
    if not isfinite(value):
        raise ValueError(f"{what} is {value}")
    return float(value)


def finite_target(target: Any) -> JointTarget:
    if not isinstance(target, JointTarget):
        raise TypeError(f"the target must be a JointTarget, not {type(target).__name__}")
    if not all(map(isfinite, target)):
        raise ValueError(f"the target is not finite: {target}")
    return JointTarget._make(map(float, target))


def check_storable(settings: Settings) -> None:
    """Refuse settings that would be others after each passage through a rig, parameter or bag."""
    stored, kind = settings.model_dump(mode="json"), type(settings)
    try:
        again = validate(kind, stored, kind.__name__)
    except InputError as error:
        cause = str(error)
    else:
        # A set has no order in JSON, and a default may be a tuple where a list is declared.
        if again.model_dump(mode="json") == stored or again.model_dump() == settings.model_dump():
            return
        cause = f"{kind.__name__} changes"
    raise ValueError(
        "settings must read back as they are stored, so they can have no alias, no computed "
        f"field, no validator that converts and no default that is refused ({cause})"
    )


def describe_failure(name: str, error: BaseException) -> str:
    """One line that names the controller, the error and the last place in the law's own package.

    Ctrl-C is not a law's doing, and is raised again.
    """
    if isinstance(error, KeyboardInterrupt):
        raise error
    own = place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = str(frame.f_globals.get("__name__"))
        package = module.partition(".")[0]
        if package not in _CALLERS and package == (own := own or package):
            place = f" in {module}, line {line}"
    cause = one_line("".join(traceback.format_exception_only(error)))
    return f"the controller {name!r} failed{place}: {cause[:_LONGEST_CAUSE]}"
