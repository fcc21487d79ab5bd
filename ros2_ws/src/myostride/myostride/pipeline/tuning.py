"""Changes to a stage while it runs."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from myostride.config.profile_files import parse_profile
from myostride.control.sections import LawSections
from myostride.errors import InputError
from myostride.messages.base import Stage
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.setup import Setup
from myostride.pipeline.stages import Idle


class Tuning(BaseModel, frozen=True):
    """New settings or a new profile. As JSON, it is the text of a `settings` event."""

    changes: dict[str, Any] = {}
    """Values by their dotted key in the rig."""
    profile: str | None = None
    """The text of a wearer's profile."""
    inherited: bool = False
    """A restarted node was built with this, from the changes made before it died."""
    restarts: int = 0
    step: int = 0
    """How many inputs the stage had taken, since its last restart, when this took effect."""

    def after(self, earlier: "Tuning") -> "Tuning":
        """Both tunings as one."""
        return Tuning(
            changes=earlier.changes | self.changes, profile=self.profile or earlier.profile
        )

    def applied_to(self, setup: Setup) -> Setup:
        profile = parse_profile(self.profile, "profile") if self.profile else setup.profile
        return replace(setup, rig=setup.rig.changed(self.changes, "parameters"), profile=profile)


def unstored_defaults(spec: NodeSpec, setup: Setup, names: Collection[object]) -> dict[str, Any]:
    """The node's settings for those controllers among `names` of which `setup` holds none.

    They go into the tuning that first needs them, so that a bag holds them too.
    """
    section = spec.sections[0]
    laws = getattr(setup.rig, section)
    if not isinstance(laws, LawSections):
        return {}
    return {
        f"{section}.{key}": value
        for name in laws.optional_fields()
        if name in names and name not in (laws.model_extra or ())
        for key, value in laws.keys_of(name).items()
    }


def tune(spec: NodeSpec, stage: Stage, setup: Setup, tuning: Tuning) -> Setup:
    """Give a running stage its `tuning`, and return the new setup; or raise and change nothing."""
    assert spec.build is not None
    tuned = tuning.applied_to(setup)
    if isinstance(trial := spec.build(tuned), Idle):
        raise InputError(f"{spec.name} could not work that way: {trial.reason}")
    tunable: Any = stage
    if tuning.changes:
        tunable.retune(getattr(tuned.rig, spec.sections[0]))
    if tuning.profile:
        tunable.reprofile(tuned.profile)
    return tuned
