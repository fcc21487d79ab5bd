"""Study records: one wearer's trials in one session of one procedure."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from myostride.config.profile_files import load_json
from myostride.profile import CODE_PATTERN
from myostride.protocols.settings import ProtocolSettings
from myostride.settings import Settings, validate
from myostride.storage import write_atomically

RecordKind = Literal["reinforcement", "validation", "matching", "walking"]
Feedback = Literal["visual", "vibration", "both"]
Terrain = Literal["level", "slope"]
Condition = Literal["standard", "emg", "emg_feedback", "emg_again"]


class LevelTrial(Settings):
    """A level that the band showed, and the one that the wearer named."""

    shown: int = Field(ge=-4, le=4)
    answered: int = Field(ge=-4, le=4)


class MatchingTrial(Settings):
    """One attempt to put the virtual leg where the cue said."""

    task: int = Field(ge=1)
    feedback: Feedback
    tolerance_deg: float = Field(gt=0)
    target_deg: float = Field(ge=0, le=90)
    reached_deg: float = Field(ge=0, le=90)
    matched: bool
    time_s: float = Field(ge=0)
    """Until the match, or `limit_s` if there was none."""
    limit_s: float = Field(20.0, gt=0)


class WalkingTrial(Settings):
    """One walk. It is saved when the walk ends, and again after each answer."""

    block: int = Field(ge=1, le=4)
    condition: Condition
    terrain: Terrain
    duration_s: float = Field(ge=0)
    strides: int = Field(0, ge=0)
    bag: str | None = None
    """The folder of the walk's recording."""
    tlx: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field((), max_length=6)
    """NASA-TLX items in order, as far as they have been answered."""
    pembs: tuple[Annotated[float, Field(ge=-3, le=3)], ...] = Field((), max_length=10)
    """PEmbS-LLA items in order, as far as they have been answered."""
    confidence: float | None = Field(None, ge=0, le=10)
    """The last answer, so the questionnaires are whole if it is there."""


class StudyRecord(Settings):
    """A session. Its seed and settings fix the plan, so that it can be resumed."""

    format_version: Literal[1, 2] = 1
    """Version 2 has `simulated`."""
    kind: RecordKind
    code: str = Field(pattern=CODE_PATTERN)
    session: int = Field(1, ge=1)
    seed: int = Field(0, ge=0)
    settings: ProtocolSettings = Field(default_factory=ProtocolSettings)
    complete: bool = False
    simulated: bool = False
    levels: tuple[LevelTrial, ...] = ()
    """The trials of reinforcement or validation."""
    matches: tuple[MatchingTrial, ...] = ()
    walks: tuple[WalkingTrial, ...] = ()


def load_record(path: Path) -> StudyRecord:
    """The record at `path`, or an InputError."""
    return validate(StudyRecord, load_json(path, "a study record", 2), str(path))


def save_record(path: Path, record: StudyRecord) -> None:
    later = {"simulated"} if record.format_version == 1 and not record.simulated else None
    write_atomically(path, record.model_dump_json(indent=2, exclude=later) + "\n")
