"""Settings of the live decoder, and those that are set at training and kept in a model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from myostride.settings import Settings
from myostride.signal.mains import DEFAULT_MAINS_HZ

EmgFeature = Literal[
    "mav",
    "waveform_length",
    "zero_crossings",
    "slope_changes",
    "mav_crossings",
    "mav_slope",
    "willison",
    "mean_frequency",
    "median_frequency",
    "covariance",
    "slope_covariance",
]
OtherFeature = Literal["mean", "sd", "min", "max", "last"]
_Seconds = Annotated[float, Field(gt=0, le=30)]


class DecoderSettings(Settings):
    """The `decoder` section of a rig."""

    model: str | None = None
    """A trained model, as a path relative to the rig file."""
    min_confidence: float | None = Field(None, ge=0, le=1)
    """A decision below this is rejected, and the present mode held. Null keeps the model's own."""
    stream_timeout_ms: float = Field(500.0, ge=20, le=60_000)
    """How far one stream may fall behind another before decisions go on without it. Ours."""
    learn: bool = False
    """Learn from the wearer's strides, within bounds. Turning it off undoes all that was learnt."""


class WindowSettings(Settings):
    """How signals are filtered, cut into windows and measured."""

    window_ms: float = Field(200.0, ge=10, le=2000)
    """Length of a window (Ahkami 2025)."""
    step_ms: float = Field(30.0, ge=5, le=1000)
    """Time from one decision to the next (Ahkami 2025)."""
    emg_features: tuple[EmgFeature, ...] = Field(
        ("mav", "waveform_length", "zero_crossings", "slope_changes"), min_length=1
    )
    """Features of raw EMG and nerve channels (Ahkami 2025; more from Lewis 2013)."""
    other_features: tuple[OtherFeature, ...] = Field(("mean", "sd", "min", "max"), min_length=1)
    """Features of all other channels, which are not filtered (Ahkami 2025)."""
    emg_band_hz: tuple[float, float] = (20.0, 500.0)
    """Pass band of raw EMG: Butterworth, of total order 4 (Ahkami 2025)."""
    nerve_band_hz: tuple[float, float] = (100.0, 3000.0)
    """Pass band of nerve channels. Ours."""
    mains_hz: float | None = Field(DEFAULT_MAINS_HZ, ge=10, le=400)
    """Centre of a band-stop 2 Hz wide, of total order 6 (Ahkami 2025); null for none."""
    willison_threshold: float = Field(5e-5, gt=0)
    """Step between samples that the Willison amplitude counts, in the signal's unit. Ours."""
    imu_signals: bool = False
    """Also measure signals of each IMU that do not depend on how it is mounted. Ours."""
    watch_hum: bool = False
    """Also measure the hum that the notch removes, by which a lifted electrode shows. Ours."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("emg_band_hz", "nerve_band_hz"):
            low, high = getattr(self, name)
            if not 0 < low < high:
                raise ValueError(f"{name}: must be a low and a higher frequency, both above 0")
        for name in ("emg_features", "other_features"):
            if len(set(getattr(self, name))) != len(getattr(self, name)):
                raise ValueError(f"{name}: each feature may appear once")
        return self

    def samples(self, rate_hz: float) -> int:
        """The length of a window at `rate_hz`."""
        return max(3, round(self.window_ms * rate_hz / 1000))


class HistorySettings(Settings):
    """How much of the past the continuous decoder sees. All values are ours."""

    averages_s: tuple[_Seconds, ...] = (0.25, 0.7, 2.0)
    """Time constants of running averages of each channel's level and spread."""
    lags_s: tuple[_Seconds, ...] = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
    """How long ago each channel's earlier levels were taken."""
    recent_s: tuple[_Seconds, ...] = ()
    """How long ago each channel's single samples were taken, which show the shape of a step."""
    stride: bool = True
    """Add the phase, its age, and the frames at the last heel contact and toe-off."""
