"""The sections of a rig that say who wears it and what it is made of."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from myostride.settings import Settings

GRAVITY_M_S2 = 9.81
MAX_IMU_TILT_DEG = 30.0
"""An IMU that is further from its segment's line has the wrong axes, or has come loose."""

Joint = Literal["knee", "ankle"]


class WearerSettings(Settings):
    """The person on the leg."""

    code: str = Field("", pattern=r"^([A-Za-z0-9][A-Za-z0-9_-]{0,31})?$")
    """Stands for the wearer in bags and reports; never a name. `run --wearer` sets it."""
    mass_kg: float = Field(75.0, ge=20, le=200)
    """Body mass, prosthesis included."""
    height_m: float = Field(1.75, ge=1.0, le=2.3)
    """Standing height."""
    profile: str | None = None
    """The wearer's profile (calibration), as a path relative to the rig file."""

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_M_S2


class DeviceSettings(Settings):
    """What every device section holds."""

    driver: str = "simulated"
    """Name of a built-in driver, or of one that another package provides."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The driver's own settings, checked against the driver's schema."""

    @field_validator("driver")
    @classmethod
    def _any_letter_case(cls, name: str) -> str:
        return name.strip().lower()


class EmgSettings(DeviceSettings):
    """The amplifier and its electrodes."""

    rate_hz: float = Field(2000.0, ge=10, le=50_000)
    """Samples a second on each channel."""
    block_ms: float = Field(10.0, ge=1, le=100)
    """How often samples are sent. At 10 ms they go as soon as they complete a hop."""
    unit: str = "V"
    """Unit of the published samples: V, or the source's own where it has no scale."""
    signal: Literal["raw", "level"] = "raw"
    """Raw EMG, or an activity level that the device has already rectified and smoothed."""
    full_scale: float | None = Field(None, gt=0)
    """Size of a sample at which the amplifier clips, in `unit`; null if unknown."""
    channels: tuple[str, ...] = Field(("biceps_femoris", "rectus_femoris"), max_length=512)
    """Channel names, in the device's order. Only a recording of other sensors may have none."""
    flexor: str | None = "biceps_femoris"
    """The channel that asks for flexion."""
    extensor: str | None = "rectus_femoris"
    """The channel that asks for extension."""
    drive: str | None = "biceps_femoris"
    """The channel that sets the stance knee torque under shared control."""

    @model_validator(mode="after")
    def _roles_name_channels(self) -> Self:
        if not self.channels and self.driver != "recording":
            raise ValueError("channels: at least one is needed")
        if len(set(self.channels)) != len(self.channels):
            raise ValueError("channels: each name may appear once")
        for role in ("flexor", "extensor", "drive"):
            name = getattr(self, role)
            if name is not None and name not in self.channels:
                raise ValueError(f"{role}: {name!r} is not among the channels {self.channels}")
        if self.flexor is not None and self.flexor == self.extensor:
            raise ValueError("flexor and extensor must be different channels")
        return self


class LegSettings(DeviceSettings):
    """The prosthesis."""

    rate_hz: float = Field(200.0, ge=50, le=2000)
    """Rate of the control loop."""
    joints: tuple[Joint, ...] = Field(("knee", "ankle"), min_length=1, max_length=2)
    """The powered joints."""
    side: Literal["left", "right"] = "right"
    """The side that the prosthesis is on."""
    thigh_imu_deg: float = Field(0.0, ge=-MAX_IMU_TILT_DEG, le=MAX_IMU_TILT_DEG)
    """What the thigh's IMU reads while the thigh is vertical. It is taken off every reading."""
    shank_imu_deg: float = Field(0.0, ge=-MAX_IMU_TILT_DEG, le=MAX_IMU_TILT_DEG)
    """What the shank's IMU reads while the shank is vertical. It is taken off every reading."""
    torque_scale: float = Field(1.0, ge=0, le=1)
    """Share of the commanded torque that a simulated motor delivers; 0 is a dead motor."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.joints)) != len(self.joints):
            raise ValueError("joints: each joint may appear once")
        if self.torque_scale != 1 and self.driver != "simulated":
            raise ValueError("torque_scale: only the simulated leg has this setting")
        return self


class BandSettings(DeviceSettings):
    """The vibrating band or matrix."""

    shape: Literal["band", "matrix"] = "band"
    """Seven motors in a line, or four rows of four."""

    @property
    def motors(self) -> int:
        return 7 if self.shape == "band" else 16
