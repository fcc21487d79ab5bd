"""What was done with a wearer, day by day."""

from datetime import date, datetime
from typing import Literal

from pydantic import AwareDatetime, Field

from myostride.config.profile_files import load_json
from myostride.errors import InputError
from myostride.profile import CODE_PATTERN
from myostride.protocols.folder import WearerFolder
from myostride.settings import Settings, validate
from myostride.storage import write_atomically

EntryKind = Literal["note", "wearer", "procedure", "recording", "settings", "decoder", "safety"]


def local_now() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


class JournalEntry(Settings):
    """One thing that happened."""

    at: AwareDatetime = Field(default_factory=local_now)
    kind: EntryKind
    text: str
    title: str = ""
    ok: bool = True
    figures: dict[str, float] = Field(default_factory=dict)
    """Results that are followed from visit to visit, under their headings."""
    file: str = ""
    """The name of the study record that it made."""


class Visit(Settings):
    """The contents of `visits/DATE.json`."""

    format_version: Literal[1] = 1
    code: str = Field(pattern=CODE_PATTERN)
    day: date
    simulated: bool = False
    entries: tuple[JournalEntry, ...] = ()
    standing: dict[str, str] = Field(default_factory=dict)
    """The wearer's body, calibration, settings and decoder after the last entry, in words."""


def load_visit(folder: WearerFolder, day: date) -> Visit:
    """An empty one, if nothing was written that day."""
    path = folder.own(folder.visit_path(day))
    if not path.exists():
        return Visit(code=folder.code, day=day, simulated=folder.is_simulated)
    visit = validate(Visit, load_json(path, "a visit"), str(path))
    if (visit.code, visit.day) != (folder.code, day):
        raise InputError(
            f"{path}: holds the visit of {visit.code} on {visit.day}; move it to where it belongs"
        )
    return visit


def add_entry(folder: WearerFolder, entry: JournalEntry, standing: dict[str, str]) -> None:
    """It is on the disk when this returns. An empty `standing` leaves the last one."""
    visit = load_visit(folder, entry.at.date())
    standing = standing or visit.standing
    visit = visit.model_copy(update={"entries": (*visit.entries, entry), "standing": standing})
    write_atomically(folder.visit_path(visit.day), visit.model_dump_json(indent=2) + "\n")
