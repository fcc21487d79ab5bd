"""Where one wearer's profile and study records are kept."""

import re
import sys
from pathlib import Path

from myostride.config.rig import Rig
from myostride.errors import InputError
from myostride.profile import CODE_PATTERN
from myostride.protocols.records import RecordKind, StudyRecord, load_record, save_record

DEFAULT_ROOT = Path("wearers")


def checked_code(code: str) -> str:
    """`code`, if it can stand for a wearer. It must hold a digit, which keeps most names out."""
    if not (re.fullmatch(CODE_PATTERN, code) and re.search(r"\d", code)):
        raise InputError(
            f"{code[:40]!r} is no wearer's code: use up to 32 letters, digits, - and _, "
            "with at least one digit, such as P07; never a name"
        )
    if sys.platform == "win32" and re.fullmatch(r"(COM|LPT)\d", code, re.IGNORECASE):
        raise InputError(f"{code!r} is no wearer's code: Windows keeps that name for a port")
    return code


def root_for(rig: Rig, root: Path) -> Path:
    """Where the wearers of `rig` are kept, so that a try-out cannot touch a person's files."""
    drivers = {device.driver for device in (rig.emg, rig.leg, rig.band) if device}
    return root / "simulated" if rig.emulate or drivers <= {"simulated"} else root


class WearerFolder:
    """`<root>/<code>/`, with `profile.json` and a `<kind>-<session>.json` for each session."""

    def __init__(self, root: Path, code: str) -> None:
        self.code = checked_code(code)
        self.path = root / code
        self.profile_path = self.path / "profile.json"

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
