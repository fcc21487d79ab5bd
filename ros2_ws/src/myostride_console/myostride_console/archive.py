"""What is on file of the wearers."""

from pathlib import Path
from statistics import fmean
from typing import get_args

from myostride.config.profile_files import load_profile
from myostride.errors import InputError
from myostride.profile import AUTO, Profile
from myostride.protocols.band_training import score_of
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.folder import WearerFolder
from myostride.protocols.records import RecordKind, StudyRecord, load_record
from myostride.protocols.scores import matching_score
from myostride_console.status import Tone, words

Judgement = tuple[str, Tone]

_SHOWN_REVISIONS = 12


def codes(root: Path) -> list[str]:
    """The wearers who have a profile or a study record."""
    return sorted({path.parent.name for path in root.glob("*/*.json")})


def revisions(profile_path: Path) -> list[tuple[Path, Profile]]:
    """The last few earlier revisions of a profile, newest first."""
    history = profile_path.with_name(f"{profile_path.name}.history")
    paths = [path for path in history.glob("*.json") if path.stem.isdecimal()]
    paths.sort(key=lambda path: -int(path.stem))
    return [(path, load_profile(path)) for path in paths[:_SHOWN_REVISIONS]]


def sessions(root: Path, code: str) -> list[list[str | Judgement]]:
    """Procedure, session, trials, result and verdict of each study record."""
    folder = WearerFolder(root, code)
    rows: list[list[str | Judgement]] = []
    for kind in get_args(RecordKind):
        for number in folder.sessions(kind):
            rows.append([PROCEDURES[kind].title, str(number)])
            try:
                record = load_record(folder.record_path(kind, number))
            except InputError as error:
                rows[-1] += ["", str(error), ("Unreadable", "bad")]
            else:
                trials = len(record.levels) + len(record.matches) + len(record.walks)
                rows[-1] += [str(trials), _result(record) if trials else "", _verdict(record)]
    return rows


def progress(root: Path, code: str, profile: Profile | None) -> dict[str, Judgement]:
    """How far this wearer has come, for each procedure that leaves a trace."""
    found: dict[str, Judgement] = {}
    if profile and profile.code == code:
        channels = profile.channels.values()
        is_measured = profile.chain not in (None, AUTO) and channels
        done = {
            "electrodes": profile.flexor,
            "mvc": is_measured,
            "mvc_postures": is_measured,
            "walk_peak": any(channel.walk_peak for channel in channels),
            "balance": any(channel.threshold for channel in channels),
            "perception": profile.pulse_ms,
            "leak": any(channel.leak for channel in channels),
        }
        found = {name: ("In the profile", "good") for name, is_done in done.items() if is_done}
        # A profile has a side and a level even if nobody was asked, so show what they are.
        found["wearer"] = (words(f"{profile.side}, {profile.amputation}"), "plain")
    for kind in get_args(RecordKind):
        try:
            if record := WearerFolder(root, code).latest(kind):
                found[kind] = _verdict(record)
        except InputError:
            found[kind] = ("Unreadable", "bad")
    return found


def _result(record: StudyRecord) -> str:
    if record.levels:
        score = score_of(record)
        return f"{score.by_level:.0%} by level, {score.by_group:.0%} by group"
    if record.matches:
        matched = matching_score(record.matches)
        return f"{matched.performance:.0%} matched, time score {matched.time_score:.2f}"
    marks = [walk.confidence for walk in record.walks if walk.confidence is not None]
    return f"mean confidence {fmean(marks):.1f}" if marks else ""


def _verdict(record: StudyRecord) -> Judgement:
    if not record.complete:
        return "Interrupted", "warning"
    if record.kind == "validation":
        return ("Passed", "good") if score_of(record).passed else ("Not passed", "bad")
    return "Complete", "good"
