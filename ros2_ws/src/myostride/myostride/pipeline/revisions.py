"""Which version of each stage recorded a bag, so that replay can tell a correction from damage."""

from collections.abc import Collection, Mapping
from typing import Self

from pydantic import BaseModel

from myostride import plugins
from myostride.control.registry import GROUP
from myostride.errors import InputError

REVISIONS = {
    "emg_preprocessing": 2,
    "mode_classifier": 1,
    "gait_controller": 2,
    "ankle_impedance": 2,
    "vibrotactile": 1,
    "leg_driver": 2,
}
"""Raise a stage's number when the same inputs and settings give other outputs than were released.

The leg driver's stage is its guard. A bag holds the readings as they left the sensor screen.
"""

VERSIONS = "versions.json"
_FIRST_REVISION = 1
_RUN_A_CONTROLLER = ("gait_controller", "ankle_impedance")


class Versions(BaseModel, frozen=True):
    """The software that computes a run. As JSON, it is an attachment of the run's bag."""

    myostride: str | None = None
    revisions: dict[str, int] = {}
    """By node. One that is left out is at the first revision."""
    controllers: dict[str, str] = {}
    """The package and version of each plug-in. All are kept, since a run can switch to any."""

    @classmethod
    def installed(cls) -> Self:
        return cls(
            myostride=plugins.own_version(),
            revisions=REVISIONS,
            controllers=plugins.foreign_packages(GROUP),
        )

    @classmethod
    def of_bag(cls, attachments: Mapping[str, bytes], source: str) -> Self:
        try:
            return cls.model_validate_json(attachments.get(VERSIONS, b"{}"))
        except ValueError:
            raise InputError(f"{source}: {VERSIONS} is damaged") from None

    def changes_since(self, recorded: "Versions", controllers: Collection[str]) -> dict[str, str]:
        """How each stage that is not the recorded one differs, in a run of these `controllers`."""
        plug_ins = [
            f"the controller {name} was recorded with {was}, and this is {now}"
            for name in sorted(controllers)
            if (was := recorded.controllers.get(name))
            and (now := self.controllers.get(name, "myostride's own")) != was
        ]
        changes = {}
        for node, revision in self.revisions.items():
            found = list(plug_ins) if node in _RUN_A_CONTROLLER else []
            if (before := recorded.revisions.get(node, _FIRST_REVISION)) != revision:
                found.insert(0, f"recorded by revision {before}, and this is revision {revision}")
            if found:
                changes[node] = "; ".join(found)
        return changes
