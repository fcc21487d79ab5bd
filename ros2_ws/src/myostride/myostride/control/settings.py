"""The `control` and `ankle` sections of a rig. Each controller's own keys are in its module.

A value is ours unless its description names a source.
"""

from pydantic import Field, field_validator

from myostride.control.antagonist import (
    AntagonistAnkleSettings,
    AntagonistKneeSettings,
    AntagonistSettings,
)
from myostride.control.phases import PhaseSettings
from myostride.control.registry import usable_controllers
from myostride.control.seated import Movement, SeatedAnkleSettings, SeatedSettings
from myostride.control.sections import LawSections
from myostride.control.shared import SharedAnkleSettings, SharedSettings
from myostride.control.tables import Impedance, ImpedanceChanges
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.settings import choices

__all__ = [
    "AnkleSettings",
    "AntagonistSettings",
    "ControlSettings",
    "Impedance",
    "ImpedanceChanges",
    "Movement",
    "PhaseSettings",
    "SeatedSettings",
    "SharedSettings",
]


class _GaitStageSettings(LawSections):
    joint = "knee"

    controller: str = Field("shared", json_schema_extra=choices(usable_controllers))
    """Which controller drives the leg."""
    start_mode: Mode = Mode.STAND
    """The mode until a classifier says otherwise."""
    emg_timeout_ms: float = Field(35.0, ge=10, le=500)
    """Muscle activity older than this is not used."""
    emg_recovery_ms: float = Field(250.0, ge=0, le=5000)
    """How long EMG must be good again before it is used again."""
    retune_ms: float = Field(500.0, ge=100, le=5000)
    """Time over which new settings are blended in."""
    phases: PhaseSettings = Field(default_factory=PhaseSettings)
    shared: SharedSettings = Field(default_factory=SharedSettings)


class ControlSettings(AntagonistKneeSettings, _GaitStageSettings):
    """The `control` section of a rig."""

    model_config = LawSections.model_config

    seated: SeatedSettings = Field(default_factory=SeatedSettings)

    @field_validator("controller")
    @classmethod
    def _is_installed(cls, name: str) -> str:
        try:
            cls.has_key_for(name)
            AnkleSettings.has_key_for(name)
        except InputError as error:
            raise ValueError(str(error)) from None
        return name


class AnkleSettings(SeatedAnkleSettings, AntagonistAnkleSettings, SharedAnkleSettings, LawSections):
    """The `ankle` section of a rig."""

    model_config = LawSections.model_config
    joint = "ankle"

    retune_ms: float = Field(500.0, ge=100, le=5000)
    """Time over which new settings are blended in."""
