"""Limits and fault thresholds. None is published; all values are ours."""

from typing import Literal, Self

from pydantic import Field, model_validator

from myostride.settings import Settings

LevelName = Literal["bench", "seated", "standing", "treadmill", "free"]


class JointLimits(Settings):
    """What one joint may be asked to do. The defaults are the knee's."""

    max_torque_nm: float = Field(120.0, ge=1, le=300)
    """Largest torque in either direction."""
    max_torque_rate_nm_s: float = Field(3000.0, ge=100, le=50_000)
    """Fastest change of torque that a new target may cause."""
    max_speed_deg_s: float = Field(600.0, ge=30, le=1200)
    """Above this speed the motor only brakes."""
    min_deg: float = Field(0.0, ge=-60, le=10)
    """Lower end of the range; a virtual wall stands here."""
    max_deg: float = Field(120.0, ge=5, le=140)
    """Upper end of the range; a virtual wall stands here."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.max_deg - self.min_deg < 10:
            raise ValueError("max_deg must be at least 10 degrees above min_deg")
        return self


class AnkleLimits(JointLimits):
    """What the ankle may be asked to do."""

    min_deg: float = Field(-30.0, ge=-60, le=0)
    """Most plantarflexion; a virtual wall stands here."""
    max_deg: float = Field(30.0, ge=0, le=60)
    """Most dorsiflexion; a virtual wall stands here."""


class HoldSettings(Settings):
    """The support hold, which drives the joints whenever the controllers do not."""

    knee_stiffness_nm_rad_kg: float = Field(5.0, ge=3, le=10)
    """Per kg of wearer. Body weight alone folds a knee with about 2.1."""
    knee_damping_nm_s_rad_kg: float = Field(0.15, ge=0.02, le=0.5)
    """Per kg of wearer."""
    ankle_stiffness_nm_rad_kg: float = Field(3.0, ge=0.5, le=10)
    """Per kg of wearer."""
    ankle_damping_nm_s_rad_kg: float = Field(0.05, ge=0.005, le=0.5)
    """Per kg of wearer."""
    straighten_deg_s: float = Field(300.0, ge=30, le=600)
    """The fastest that a walking leg is straightened in the air, so that it can be landed on."""


class SafetySettings(Settings):
    """The `safety` section of a rig: what the leg driver enforces."""

    enabled: bool = True
    """False turns screen, limits and hold off, to show their worth. Simulated leg only."""
    level: LevelName | None = None
    """The clearance level to run at. Null is bench for a real leg, and free for any other."""
    clearance: str | None = None
    """The record of passed levels, as a path relative to the rig file."""
    knee: JointLimits = Field(default_factory=JointLimits)
    ankle: AnkleLimits = Field(default_factory=AnkleLimits)
    hold: HoldSettings = Field(default_factory=HoldSettings)
    stale_command_ms: float = Field(30.0, ge=5, le=1000)
    """The hold takes over when the newest command answers a reading older than this."""
    bridge_ms: float = Field(15.0, ge=0, le=50)
    """Bad readings are bridged for this long before the hold takes over."""
    sensor_stop_ms: float = Field(100.0, ge=10, le=1000)
    """Bad readings for this long stop the leg."""
    command_stop_ms: float = Field(500.0, ge=10, le=10_000)
    """No usable command for this long stops the leg."""
    max_jump_deg: float = Field(5.0, ge=1, le=30)
    """An angle that moves this much more than its speed explains has jumped."""
    stuck_load_ms: float | None = Field(100.0, ge=20, le=2000)
    """A load that does not change at all for this long, while the leg moves, is stuck."""
    swing_load_bw: float = Field(0.5, ge=0.1, le=1)
    """A swing command under this share of body weight is refused."""
    hot_c: float = Field(90.0, ge=30, le=150)
    """Winding temperature at which the leg counts as degraded."""
    max_temperature_c: float = Field(105.0, ge=40, le=160)
    """Winding temperature at which the leg stops."""
    heat_warning_s: float = Field(15.0, ge=0, le=120)
    """The leg is also degraded when its heating would reach that limit within this time."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for low, high in (
            ("bridge_ms", "sensor_stop_ms"),
            ("stale_command_ms", "command_stop_ms"),
            ("hot_c", "max_temperature_c"),
        ):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"{low} must be less than {high}")
        return self


class SupervisorSettings(Settings):
    """The `supervisor` section of a rig."""

    node_timeout_ms: float = Field(2000.0, ge=600, le=30_000)
    """A node that has not reported for this long counts as dead."""
    emg_timeout_ms: float = Field(300.0, ge=50, le=5000)
    """No muscle activity for this long degrades the leg. The controller reacts sooner."""
