"""Settings of EMG preprocessing."""

from dataclasses import dataclass, fields, replace
from typing import Literal, Self

from pydantic import Field, model_validator

from myostride.hardware import EmgSettings
from myostride.profile import AUTO, Profile
from myostride.settings import Settings
from myostride.signal.mains import DEFAULT_MAINS_HZ


@dataclass(frozen=True)
class Chain:
    """From raw EMG to an envelope. Every filter but the notches is a second-order Butterworth."""

    high_pass_hz: float
    low_pass_hz: float
    mains_hz: float
    notches: int
    envelope_hz: float = 0.0
    rms_window_ms: float = 0.0
    """If not 0, the envelope is a moving RMS, not the rectified and low-passed signal."""
    first_high_pass_hz: float = 0.0
    difference: bool = False
    """Take the change from each sample to the next."""
    whitening_hz: float = 0.0
    """Corner of a last high-pass, which flattens the spectrum. With neither `envelope_hz` nor
    `rms_window_ms`, a Bayesian filter then estimates the amplitude."""

    @property
    def is_linear(self) -> bool:
        return bool(self.envelope_hz or self.rms_window_ms)


CHAINS = {
    # Under 40 Hz lie the socket's movement and the slow end of a band motor's ring-down.
    "standard": Chain(40, 450, DEFAULT_MAINS_HZ, notches=1, envelope_hz=3),
    "fast": Chain(40, 450, DEFAULT_MAINS_HZ, notches=1, whitening_hz=180),
    "tilleman": Chain(75, 400, 50, 1, envelope_hz=2, first_high_pass_hz=20, difference=True),
    "moreira": Chain(10, 500, 60, notches=8, rms_window_ms=200),
}


_FAST_FROM_HZ = 900.0
_FAST_BAND_HZ = 350.0
"""At a lower rate, or with a lower edge than this, too little is left of whitened EMG."""


class QualitySettings(Settings):
    """When a channel is not to be trusted. All the values are ours."""

    detect_ms: float = Field(50.0, ge=20, le=1000)
    """For how long the signs of a fault must outweigh the good samples."""
    recover_ms: float = Field(300.0, ge=10, le=10_000)
    """For how long a faulty channel must look healthy before it is trusted again."""
    max_jump_mvc: float = Field(3.0, ge=1, le=100)
    """How far, in MVCs, the RMS of 10 ms may stand above twice the envelope."""
    max_envelope_mvc: float = Field(3.0, ge=1.5, le=100)
    """An envelope that no muscle produces, as a multiple of MVC."""
    hum_mvc: float = Field(0.5, gt=0, le=100)
    """Mains hum, as a multiple of MVC, that means a lifted electrode if it drowns the EMG."""
    stuck_level_ms: float = Field(2000.0, ge=100, le=60_000)
    """For how long an activity level may stay exactly the same while above rest."""
    max_gap_ms: float = Field(50.0, ge=0, le=1000)
    """The longest run of lost samples that is bridged."""


class LeakSettings(Settings):
    """Keeping the band's vibration out of the envelope. All the values are ours."""

    suppress: bool = True
    """Take the leak out, and weigh each sample by how much of it is the muscle's."""
    ring_down_ms: float = Field(60.0, ge=0, le=500)
    """How long after its end a pulse still disturbs, until calibration has measured that."""
    negligible: float = Field(0.02, ge=0, le=0.1)
    """A channel whose measured leak is under this share of MVC is left alone."""
    report_ms: float = Field(30.0, ge=0, le=100)
    """The longest that a pulse can come after the time foreseen for it."""
    device_envelope_hz: float = Field(2.0, ge=0.5, le=20)
    """Corner of the low-pass filter in a device that sends activity levels (Tilleman 2023)."""


class RecalibrationSettings(Settings):
    """Following slow drift, as Tilleman 2023 (5.8.1) proposes. All the values are ours."""

    enabled: bool = False
    """Move rest and MVC toward the lowest and highest levels of each window."""
    window_s: float = Field(30.0, ge=2, le=600)
    """How often they move."""
    step: float = Field(0.02, gt=0, le=0.1)
    """The most that MVC moves in one window, as a share of the profile's."""
    bound: float = Field(0.25, gt=0, le=0.5)
    """The most that MVC moves in all. Rest has a fifth of this step and bound."""


class PreprocessingSettings(Settings):
    """The `preprocessing` section of a rig. A filter setting that is null is the chain's own."""

    chain: Literal["auto", "fast", "standard", "tilleman", "moreira"] = "auto"
    """`auto` is the profile's chain, and `fast` for a new calibration where the rate allows."""
    high_pass_hz: float | None = Field(None, ge=1, le=500)
    """Lower edge of the pass band."""
    low_pass_hz: float | None = Field(None, ge=50, le=10_000)
    """Upper edge of the pass band; left out if the rate is too low for it."""
    mains_hz: float | None = Field(None, ge=0, le=400)
    """The lab's mains frequency, which checks and new decoders follow too; 0 for no notch."""
    notches: int | None = Field(None, ge=0, le=20)
    """How many multiples of that frequency are notched, itself included."""
    envelope_hz: float | None = Field(None, ge=0.5, le=20)
    """Corner of a low-pass filter that makes the envelope. The delay is 0.225 s divided by this."""
    rms_window_ms: float | None = Field(None, ge=0, le=1000)
    """Length of a moving RMS that takes the place of that filter; 0 for none."""
    max_level: float = Field(500.0, gt=0)
    """An activity level from the device is clipped to 0 and this (Tilleman 2023)."""
    quality: QualitySettings = Field(default_factory=QualitySettings)
    leak: LeakSettings = Field(default_factory=LeakSettings)
    recalibration: RecalibrationSettings = Field(default_factory=RecalibrationSettings)

    @property
    def filters(self) -> Chain:
        """The chain, with the settings that override it."""
        given = self.model_dump(include={field.name for field in fields(Chain)}, exclude_none=True)
        if self.envelope_hz is not None:
            given.setdefault("rms_window_ms", 0.0)
        return replace(CHAINS[self._usual_chain() if self.chain == AUTO else self.chain], **given)

    def resolved(self, emg: EmgSettings, profile: Profile | None = None) -> Self:
        """These settings with the chain that `auto` stands for. Levels keep their own chain."""
        if self.chain != AUTO:
            return self
        chain = profile.chain if profile and profile.channels else AUTO
        if chain == AUTO and emg.signal == "raw" and emg.rate_hz >= _FAST_FROM_HZ:
            chain = self._usual_chain()
        return self.model_copy(update={"chain": chain if chain in CHAINS else "standard"})

    def _usual_chain(self) -> str:
        is_narrow = (self.low_pass_hz or _FAST_BAND_HZ) < _FAST_BAND_HZ
        return "standard" if is_narrow or self.envelope_hz or self.rms_window_ms else "fast"

    @model_validator(mode="after")
    def _a_usable_chain(self) -> Self:
        chain = self.filters
        if chain.high_pass_hz >= chain.low_pass_hz:
            raise ValueError("high_pass_hz must be under low_pass_hz")
        if not (chain.is_linear or chain.whitening_hz):
            raise ValueError("envelope_hz is needed when rms_window_ms is 0")
        if 0 < chain.mains_hz < 10:
            raise ValueError("mains_hz must be 0, or at least 10")
        return self
