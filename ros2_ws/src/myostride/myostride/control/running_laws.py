"""Runs the laws of one joint, whoever wrote them."""

from typing import Any

from myostride.control.sections import LawSections
from myostride.hardware import LegSettings, WearerSettings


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

    def discard(self, name: str) -> None:
        """A law that has failed is made anew, since its state may be what failed."""
        self._laws.pop(name, None)
