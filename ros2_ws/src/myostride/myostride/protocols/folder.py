"""Where all that belongs to one wearer is kept."""

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.profile import CODE_PATTERN
from myostride.protocols.records import RecordKind, StudyRecord, load_record, save_record

DEFAULT_ROOT = Path("wearers")
SIMULATED = "simulated"
"""The folder, among the wearers', of those who are not people."""
NAME_PATTERN = r"^\w[\w.-]{0,99}$"
"""Of a bag or a decoder."""


def is_a_code(text: str) -> bool:
    """It must hold a digit, which keeps most names out."""
    return bool(re.fullmatch(CODE_PATTERN, text) and re.search(r"\d", text))


def checked_code(code: str) -> str:
    """`code`, if it can stand for a wearer."""
    if not is_a_code(code):
        raise InputError(
            f"{code[:40]!r} is no wearer's code: use up to 32 letters, digits, - and _, "
            "with at least one digit, such as P07; never a name"
        )
    if sys.platform == "win32" and re.fullmatch(r"(COM|LPT)\d", code, re.IGNORECASE):
        raise InputError(f"{code!r} is no wearer's code: Windows keeps that name for a port")
    return code


def root_for(rig: Rig, root: Path) -> Path:
    """Where the wearers of `rig` are kept, so that a try-out cannot touch a person's files."""
    return root / SIMULATED if rig.is_simulated else root


class WearerFolder:
    """`<root>/<code>/`. docs/console.md says what it holds."""

    def __init__(self, root: Path, code: str) -> None:
        self.code = checked_code(code)
        self.path = root / code
        self.profile_path = self.path / "profile.json"
        self.wearer_path = self.path / "wearer.json"
        self.bags_path = self.path / "bags"
        self.decoders_path = self.path / "decoders"
        self.is_simulated = root.name == SIMULATED

    def holds(self, path: Path) -> bool:
        """Whether `path` is in this folder, wherever its links lead."""
        return path.resolve().is_relative_to(self.path.parent.resolve() / self.code)

    def own(self, path: Path) -> Path:
        """`path`, unless a link in the folder leads it elsewhere."""
        if not path.resolve().is_relative_to(self.path.resolve()):
            raise InputError(f"{path}: is a link to somewhere outside the wearer's folder")
        return path

    def refuse_a_twin(self) -> None:
        """Codes that differ only in their letters' case are a slip, and one folder on Windows."""
        for path in () if self.path.exists() else self.path.parent.glob("*"):
            if path.name.lower() == self.code.lower():
                raise InputError(f"there is no {self.code} on file; did you mean {path.name}?")

    def visit_path(self, day: date) -> Path:
        return self.path / "visits" / f"{day}.json"

    def result_path(self, bag: str) -> Path:
        return self.path / "results" / f"{bag}.json"

    def model_path(self, decoder: str) -> Path:
        return self.decoders_path / decoder / "model.json"

    def decoders(self) -> list[str]:
        """The oldest first."""
        return [path.name for path in self._folders_with(self.decoders_path, "model.json")]

    def bags(self) -> dict[Path, datetime]:
        """When each began, in that order."""
        found = {path: _began(path) for path in self._folders_with(self.bags_path, "*.mcap")}
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def bag(self, name: str) -> Path:
        if (path := self.bags_path / name) not in self.bags():
            raise InputError(f"{self.code} has no recording named {name[:100]!r}")
        return path

    def days(self, bags: Mapping[Path, datetime] | None = None) -> list[date]:
        """Those with a journal or a recording, in order."""
        days = {began.date() for began in (self.bags() if bags is None else bags).values()}
        for path in filter(self.holds, self.visit_path(date.min).parent.glob("????-??-??.json")):
            with suppress(ValueError):
                days.add(date.fromisoformat(path.stem))
        return sorted(days)

    def _folders_with(self, parent: Path, pattern: str) -> list[Path]:
        found = {file.parent for file in parent.glob(f"*/{pattern}") if self.holds(file)}
        return sorted(path for path in found if re.fullmatch(NAME_PATTERN, path.name))

    def record_path(self, kind: RecordKind, session: int) -> Path:
        return self.path / f"{kind}-{session}.json"

    def sessions(self, kind: RecordKind) -> list[int]:
        """The numbers of the sessions that have a file, in order."""
        numbers = (path.stem.partition("-")[2] for path in self.path.glob(f"{kind}-*.json"))
        return sorted(int(n) for n in numbers if re.fullmatch(r"[1-9][0-9]{0,5}", n))

    def latest(self, kind: RecordKind) -> StudyRecord | None:
        """The newest session of `kind`, if there is one."""
        if not (sessions := self.sessions(kind)):
            return None
        path = self.record_path(kind, sessions[-1])
        record = load_record(path)
        if (record.kind, record.code, record.session) != (kind, self.code, sessions[-1]):
            raise InputError(
                f"{path}: holds {record.kind} session {record.session} of {record.code}; "
                "move it to where it belongs"
            )
        return record

    def save(self, record: StudyRecord) -> None:
        save_record(self.record_path(record.kind, record.session), record)


def _began(bag: Path) -> datetime:
    """By the time in its name, which outlasts copying; or else by its file's."""
    if named := re.search(r"\d{8}_\d{6}", bag.name):
        with suppress(ValueError):
            return datetime.strptime(named[0], "%Y%m%d_%H%M%S")
    return datetime.fromtimestamp(next(bag.glob("*.mcap")).stat().st_mtime)
