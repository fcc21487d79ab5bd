"""How a decoder is trained: four methods, each a set of defaults for the same settings."""

from collections.abc import Collection, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from myostride.decoding.settings import HistorySettings, WindowSettings
from myostride.modes import Mode
from myostride.settings import Settings, override, validate

Method = Literal["continuous", "locod", "seated", "windowed"]
ClassifierName = Literal[
    "network", "lda", "qda", "diagonal_lda", "diagonal_qda", "gaussian_nb", "kernel_nb", "svm"
]


class TrainingSettings(Settings):
    """The defaults are those of the `windowed` method. Values without a source are ours."""

    method: Method = "windowed"
    """Which defaults apply. `locod` also decides at gait events, not at every step."""
    classifier: ClassifierName = "lda"
    """Ours (`network`), the six of Lewis 2013, or the SVM of Ahkami 2025."""
    windows: WindowSettings = WindowSettings()
    compress: bool = False
    """Take amplitudes on a logarithmic scale, and draw in the extremes of other features."""
    history: HistorySettings | None = None
    """What the classifier sees of the past; null for the present window alone."""
    bayesian_filter: bool = False
    """Weigh each decision against the belief so far, and how often modes followed each other."""
    shrinkage: float = Field(0.0, ge=0, le=1)
    """How far LDA's covariance is drawn towards a multiple of the identity."""
    components: int | None = Field(None, ge=1)
    """Classify only this many principal components (Lewis 2013)."""
    select: Literal["features", "channels"] | None = None
    """Keep only what forward selection finds useful (Lewis 2013)."""
    lead_ms: float = Field(0.0, ge=0, le=1000)
    """Train on the mode this far ahead, which makes up for the Bayesian filter's delay."""
    trim: float = Field(0.0, ge=0, lt=0.5)
    """Share left out at each end of every label, in training and in scoring."""
    min_confidence: float = Field(0.6, ge=0, le=1)
    """A decision below this is rejected, and the present mode held."""
    gait_channel: str | None = None
    """The load, pressure or gyro channel that gives gait events; null chooses one."""
    classify_gait_channel: bool = True
    """False uses that channel for its events only, as in a decoder of EMG alone."""
    variation: float = Field(0.0, ge=0, le=2)
    """Also train on copies with the sensors put on again; this scales how much they differ."""
    align: bool = False
    """Follow the sensors' offsets and gains while the wearer stands, or walks on the level."""
    caution: float = Field(0.0, ge=0, le=2)
    """How strongly a dangerous confusion is avoided, at the price of harmless ones."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The same recordings, settings and seed give the same model."""

    @model_validator(mode="after")
    def _locod_as_published(self) -> Self:
        if self.method == "locod":
            if self.history or self.bayesian_filter or self.lead_ms or self.trim:
                raise ValueError("locod has no history, bayesian_filter, lead_ms or trim")
            if self.variation or self.align or self.caution:
                raise ValueError("locod has no variation, align or caution")
            if self.windows.step_ms > 30:
                raise ValueError("locod needs a windows.step_ms of 30 or less")
        return self


_HUDGINS = WindowSettings().emg_features
_DEFAULTS: dict[Method, dict[str, Any]] = {
    "windowed": {},
    "continuous": {
        "classifier": "network",
        "windows.other_features": ("mean", "sd", "min", "max", "last"),
        "compress": True,
        "windows.window_ms": 330,
        "windows.imu_signals": True,
        "windows.watch_hum": True,
        "history": {"averages_s": (0.25, 0.7, 2.0, 6.0), "recent_s": (0.06, 0.12, 0.18, 0.24)},
        "variation": 1,
        "align": True,
        "caution": 1,
        "bayesian_filter": True,
        "shrinkage": 0.02,
        "lead_ms": 110,
        "min_confidence": 0.45,
    },
    "locod": {
        "windows.step_ms": 10,
        "windows.emg_features": ("mav", "waveform_length", "mav_crossings", "slope_changes"),
        "min_confidence": 0.989,
    },
    "seated": {
        "windows.window_ms": 300,
        "windows.step_ms": 50,
        "windows.emg_features": (*_HUDGINS, "covariance", "slope_covariance"),
        "compress": True,
        "shrinkage": 0.02,
        "trim": 0.15,
        "min_confidence": 0,
    },
}


def default_method(labels: Collection[str]) -> Method:
    """`continuous` if any label is a way of getting about or up, and otherwise `seated`."""
    return "continuous" if set(labels) & (set(Mode) - {Mode.SIT}) else "seated"


def settings_for(method: Method, changes: Mapping[str, Any] | None = None) -> TrainingSettings:
    """The defaults of `method`, with the values at the dotted keys of `changes` replaced."""
    data = override({"method": method}, _DEFAULTS[method])
    return validate(TrainingSettings, override(data, changes or {}), "--set")
