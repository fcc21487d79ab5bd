"""Durations, repeats and marks of the guided procedures. A value is ours unless it has a source."""

from typing import Annotated, Literal, Self

from pydantic import Field

from myostride.profile import MAX_PULSE_MS
from myostride.settings import Settings

Positive = Annotated[float, Field(gt=0, le=90)]


class CalibrationSettings(Settings):
    """Rest, maximum voluntary contraction (MVC) and EMGmax."""

    rest_s: float = Field(15.0, ge=0.5, le=120)
    """Length of the baseline (Moreira et al.)."""
    effort_s: float = Field(6.0, ge=0.3, le=30)
    """Length of one contraction (Moreira et al.)."""
    repeats: int = Field(3, ge=1, le=10)
    """Contractions of each muscle (Moreira et al.; Tilleman 2023)."""
    lead_in_s: float = Field(1.0, ge=0.3, le=10)
    """Time to react to an instruction, which is not measured."""
    pause_s: float = Field(6.0, ge=0.3, le=300)
    """Rest after each contraction."""
    break_s: float = Field(120.0, ge=0, le=600)
    """Break between the two muscles, which may be cut short (Moreira et al.)."""
    min_mvc_over_rest: float = Field(3.0, gt=1, le=100)
    """A muscle whose MVC is under this multiple of rest fails."""
    max_crosstalk: float = Field(0.8, gt=0, le=1)
    """The most of its MVC that a muscle may show in the other's effort (as in Moreira et al.)."""
    strides: int = Field(20, ge=3, le=500)
    """Strides whose peaks are averaged for EMGmax."""
    min_walk_peak_mvc: float = Field(0.05, gt=0, le=1)
    """An EMGmax under this share of MVC fails: the slightest effort would give full torque."""


class MountingSettings(Settings):
    """Measuring how the IMUs are tilted, while the wearer stands."""

    lead_in_s: float = Field(2.0, ge=0.3, le=30)
    """Time to settle, which is not measured."""
    still_s: float = Field(3.0, ge=1, le=30)
    """Time over which the angles are averaged."""
    max_sway_deg: float = Field(2.0, gt=0, le=10)
    """A joint or segment that moves further meanwhile fails."""
    max_knee_deg: float = Field(8.0, gt=0, le=20)
    """A knee that is bent further fails."""
    max_ankle_deg: float = Field(10.0, gt=0, le=30)
    """An ankle that is further from square fails: the wearer leans, or the floor slopes."""
    min_load_bw: float = Field(0.25, gt=0, le=1)
    """A leg that bears a smaller share of body weight fails."""


class BalanceSettings(Settings):
    """Making both directions feel equally hard (Moreira et al.)."""

    rounds: int = Field(3, ge=1, le=10)
    """The most rounds of rating and adjusting (Moreira et al.)."""
    hold_s: float = Field(3.0, ge=0.2, le=30)
    """Time to spend above the mark before rating it."""
    timeout_s: float = Field(20.0, ge=1, le=120)
    """Time allowed for that."""
    tolerance_borg: float = Field(0.5, ge=0, le=3)
    """Ratings this close count as equal."""


class BandTrainingSettings(Settings):
    """Fitting the band, and learning its levels (Tilleman 2023)."""

    stimulus_s: float = Field(2.0, ge=0.2, le=10)
    """How long a level is shown (Tilleman 2023)."""
    pause_s: float = Field(1.0, ge=0.1, le=10)
    """Silence after it (Tilleman 2023)."""
    repeats: int = Field(4, ge=1, le=20)
    """Showings of each level in reinforcement and in validation (Tilleman 2023)."""
    pass_level: float = Field(0.7, gt=0, le=1)
    """Share of exact answers that passes validation (Tilleman 2023)."""
    pass_group: float = Field(0.9, gt=0, le=1)
    """Share of answers on the right side that passes it too (Tilleman 2023)."""
    first_pulse_ms: float = Field(1.0, ge=1, le=MAX_PULSE_MS)
    """Where the search for a perception threshold starts (the code of Tilleman 2023)."""
    pulse_step_ms: float = Field(1.0, ge=0.5, le=20)
    """Its step (the same)."""
    felt_rating: float = Field(2.0, gt=0, le=10)
    """The rating out of 10 that ends it (the same)."""
    threshold_repeats: int = Field(1, ge=1, le=10)
    """Searches for each level, which are averaged."""
    leak_s: float = Field(2.0, ge=0.5, le=20)
    """How long each level runs while its leak is measured."""


class MatchingSettings(Settings):
    """The virtual leg and its matching task. Sources: Moreira et al., unless marked as ours."""

    threshold_over_rest: float = Field(2.0, gt=1, le=20)
    """Where intent begins, until effort has been balanced."""
    max_antagonist: float = Field(0.8, gt=0, le=1)
    """The antagonist must stay under this share of the agonist."""
    speeds_deg: tuple[Positive, ...] = Field((8, 10, 15, 20, 30), min_length=1, max_length=20)
    """Movement in one update, for equal bands of effort between threshold and MVC."""
    update_ms: float = Field(200.0, ge=20, le=1000)
    """Time between updates."""
    feedbacks: tuple[Literal["visual", "vibration", "both"], ...] = Field(
        ("visual", "vibration", "both"), min_length=1, max_length=3
    )
    """Shuffled once, and then kept in that order for every tolerance."""
    tolerances_deg: tuple[Positive, ...] = Field((15, 10, 5), min_length=1, max_length=10)
    """The difficulties, in order. The wearer is not told of them."""
    repeats: int = Field(2, ge=1, le=10)
    """Trials of each of the four angles in a task."""
    before_cue_s: float = Field(1.0, ge=0.1, le=10)
    """Silence after the first beep."""
    cue_s: float = Field(1.0, ge=0.2, le=10)
    """Length of the vibration that gives the angle."""
    after_cue_s: float = Field(2.0, ge=0.1, le=10)
    """Silence before the second beep."""
    trial_s: float = Field(20.0, ge=1, le=120)
    """Time allowed for the match."""
    settle_s: float = Field(1.0, ge=0.2, le=5)
    """A match is a leg that has moved and then stayed within tolerance this long (ours)."""
    result_s: float = Field(1.5, ge=0.1, le=10)
    """Pause after the closing sound (ours)."""


class WalkingStudySettings(Settings):
    """The four-block walking study (Tilleman 2023)."""

    practice_s: float = Field(600.0, ge=0, le=3600)
    """Familiarisation at the start of each block, which may be cut short."""
    trial_s: float = Field(120.0, ge=0.5, le=1800)
    """Length of each walk."""
    emg_controller: Literal["antagonist", "shared"] = "antagonist"
    """The controller of blocks 2 to 4. Block 1 has the impedance controller."""
    record_bags: bool = True
    """Record each walk into a bag of its own, for the symmetry measures."""


class ProtocolSettings(Settings):
    """The settings of every guided procedure."""

    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    mounting: MountingSettings = Field(default_factory=MountingSettings)
    balance: BalanceSettings = Field(default_factory=BalanceSettings)
    band: BandTrainingSettings = Field(default_factory=BandTrainingSettings)
    matching: MatchingSettings = Field(default_factory=MatchingSettings)
    walking: WalkingStudySettings = Field(default_factory=WalkingStudySettings)
    seed: int | None = Field(None, ge=0)
    """Fixes the shuffled orders; null draws new ones."""

    @classmethod
    def quick(cls) -> Self:
        """Everything cut short, for a demonstration or a test. Not for fitting a person."""
        efforts = {"rest_s": 1, "effort_s": 0.7, "lead_in_s": 0.8, "pause_s": 0.5, "break_s": 0}
        waits = {"before_cue_s": 0.2, "cue_s": 0.4, "after_cue_s": 0.2, "result_s": 0.2}
        return cls.model_validate(
            {
                "calibration": efforts | {"repeats": 1, "strides": 4},
                "mounting": {"lead_in_s": 0.5, "still_s": 1},
                "balance": {"hold_s": 0.5},
                "band": {"stimulus_s": 0.3, "pause_s": 0.2, "repeats": 1, "leak_s": 0.7}
                | {"first_pulse_ms": 4, "pulse_step_ms": 3},
                "matching": waits | {"feedbacks": ["both"], "tolerances_deg": [15], "repeats": 1},
                "walking": {"practice_s": 0, "trial_s": 2},
            }
        )
