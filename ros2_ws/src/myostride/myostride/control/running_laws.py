"""Runs the laws of one joint, whoever wrote them, so that their faults end in the hold."""

import traceback
from math import isfinite
from typing import Any

from myostride.control.sections import LawSections
from myostride.hardware import LegSettings, WearerSettings
from myostride.messages.leg import JointTarget

LAW_ERRORS = (Exception, SystemExit)
"""What a law may raise. Ctrl-C is not its doing."""


class RunningLaws:
    """Makes each law when it is first chosen, and keeps it for when it is chosen again."""

    def __init__(self, section: LawSections, wearer: WearerSettings, leg: LegSettings) -> None:
        self.section = section
        """The settings in force. A law is retuned when it is next asked for."""
        self._wearer, self._leg = wearer, leg
        self._laws: dict[str, tuple[Any, LawSections]] = {}

    def get(self, name: str) -> Any:
        section = self.section
        law, tuned_to = self._laws.get(name, (None, None))
        if tuned_to is not section:
            if law is None:
                law = section.law_of(name)(section.settings_for(name), self._wearer, self._leg)
            else:
                law.retune(section.settings_for(name))
            self._laws[name] = law, section
        return law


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


def describe_failure(name: str, error: BaseException) -> str:
    """One line that names the controller, the error and the innermost place outside myostride."""
    frames = [
        f" in {frame.f_globals.get('__name__')}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith("myostride.")
    ]
    cause = " ".join("".join(traceback.format_exception_only(error)).split())
    return f"the controller {name!r} failed{''.join(frames[-1:])}: {cause}"
