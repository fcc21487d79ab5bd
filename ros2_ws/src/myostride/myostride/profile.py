"""A wearer's profile: what calibration found."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, NonNegativeFloat, model_validator

from myostride.settings import Settings

LEVELS = tuple(range(-4, 5))
"""The band's levels, from full flexion through co-contraction to full extension."""
NO_LEAK = (0.0,) * len(LEVELS)
AUTO = "auto"
MAX_PULSE_MS = 50.0
CODE_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$"

PulseMs = Annotated[float, Field(ge=1, le=MAX_PULSE_MS)]


class ChannelCalibration(Settings):
    """Envelope levels of one EMG channel, in the signal's unit, rest included."""

    rest: float = Field(ge=0)
    mvc: float = Field(gt=0)
    """At maximum voluntary contraction."""
    walk_peak: float | None = Field(None, gt=0)
    """EMGmax: the mean peak of a stride."""
    threshold: float | None = Field(None, gt=0)
    """Where intent begins in the matching task, once effort has been balanced."""
    leak: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=9, max_length=9)
    """What each of the band's levels adds to the activation, with suppression off."""
    ring_down_ms: float | None = Field(None, ge=0, le=500)
    """How long after a pulse's end its leak still matters."""

    @model_validator(mode="after")
    def _above_rest(self) -> Self:
        for name in ("mvc", "walk_peak", "threshold"):
            value = getattr(self, name)
            if value is not None and value <= self.rest:
                raise ValueError(f"{name} ({value:g}) must be above rest ({self.rest:g})")
        return self


Quantity = Literal["electrodes", "levels", "walk_peak", "threshold", "pulse_ms", "leak"]


class Origin(Settings):
    """Where some values of a profile come from."""

    measured: bool
    """On this wearer. Otherwise they came with a simulation or a recording."""
    at: AwareDatetime | None = None
    """When the measurement was saved."""
    rule: str = ""
    """For rest and MVC: `means` or `extremes`."""
    rescaled: bool = False
    """They have since been scaled with a new MVC."""


class Profile(Settings):
    """One wearer's calibration. It holds a code, never a name."""

    format_version: Literal[1, 2] = 1
    """Version 2 has `origins`."""
    code: str = Field(pattern=CODE_PATTERN)
    revision: int = Field(0, ge=0)
    """How often it has been saved."""
    side: Literal["left", "right"] = "right"
    amputation: Literal["above_knee", "below_knee"] = "above_knee"
    unit: str = "V"
    chain: str | None = None
    """The preprocessing chain that the levels were measured through.

    Null suits any chain that a rig names, and otherwise means `standard`. A simulated wearer's
    levels are made for the rig, which `auto` says.
    """
    channels: dict[str, ChannelCalibration] = Field(default_factory=dict)
    flexor: str | None = None
    """The electrode chosen for flexion; null leaves the rig's."""
    extensor: str | None = None
    """The electrode chosen for extension; null leaves the rig's."""
    pulse_ms: tuple[PulseMs, ...] | None = Field(None, min_length=9, max_length=9)
    """Pulse length for each level from -4 to +4; null leaves the rig's."""
    origins: dict[Quantity, Origin] = Field(default_factory=dict)
    """Of values that have no entry, it is not known whether they were measured."""

    def with_origins(self, origins: Mapping[Quantity, Origin]) -> "Profile":
        if not origins:
            return self
        return self.model_copy(update={"origins": {**self.origins, **origins}, "format_version": 2})

    @model_validator(mode="after")
    def _a_whole_pair(self) -> Self:
        if (self.flexor is None) != (self.extensor is None):
            raise ValueError("flexor and extensor must be given together")
        if self.flexor is not None and self.flexor == self.extensor:
            raise ValueError("flexor and extensor must be different channels")
        return self
