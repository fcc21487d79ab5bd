"""What is on file of the wearers."""

from datetime import date
from pathlib import Path
from statistics import fmean
from typing import get_args

from myostride.config.profile_files import load_profile
from myostride.errors import InputError
from myostride.profile import Profile, Quantity
from myostride.protocols.band_training import score_of
from myostride.protocols.catalogue import PROCEDURES
from myostride.protocols.folder import WearerFolder, is_a_code
from myostride.protocols.journal import local_now
from myostride.protocols.origins import Standing, origin_words, standing_of
from myostride.protocols.records import RecordKind, StudyRecord, load_record
from myostride.protocols.scores import matching_score
from myostride.protocols.screen import Outcome
from myostride.protocols.wearer_file import ImuMounting
from myostride_console.chart import WearerChart
from myostride_console.wording import Tone, full_sentence, sentence, words

Judgement = tuple[str, Tone]

STANDING_TONES: dict[Standing, Tone] = {
    "absent": "absent",
    "assumed": "warning",
    "unknown": "warning",
    "measured": "good",
    "rescaled": "plain",
}

_SHOWN_REVISIONS = 12
_FOLLOWED_CHANNELS = 4
_MEASURES: dict[str, Quantity] = {
    "electrodes": "electrodes",
    "mvc": "levels",
    "mvc_postures": "levels",
    "walk_peak": "walk_peak",
    "balance": "threshold",
    "perception": "pulse_ms",
    "leak": "leak",
}
_NOT_NEEDED: Judgement = ("Not run; another step measured this", "absent")


def codes(root: Path) -> list[str]:
    """The wearers who have anything on file."""
    found = (root.glob(f"*/{pattern}") for pattern in ("*.json", "visits", "bags"))
    names = {path.parent.name for paths in found for path in paths}
    return sorted(name for name in names if is_a_code(name))


def revisions(profile_path: Path) -> list[tuple[Path, Profile]]:
    """The last few earlier revisions of a profile, newest first."""
    history = profile_path.with_name(f"{profile_path.name}.history")
    paths = [path for path in history.glob("*.json") if path.stem.isdecimal()]
    paths.sort(key=lambda path: -int(path.stem))
    return [(path, load_profile(path)) for path in paths[:_SHOWN_REVISIONS]]


def sessions(folder: WearerFolder) -> list[list[str | Judgement]]:
    """Procedure, session, date, trials, result and verdict of each study record."""
    rows: list[list[str | Judgement]] = []
    for kind in get_args(RecordKind):
        for number in folder.sessions(kind):
            path = folder.record_path(kind, number)
            rows.append([PROCEDURES[kind].title, str(number), ""])
            try:
                record = load_record(path)
                if record.code != folder.code:
                    raise InputError(f"{path}: is a record of {record.code}; move it there")
                rows[-1][-1] = str(date.fromtimestamp(path.stat().st_mtime))
            except InputError as error:
                rows[-1] += ["", str(error), ("Unreadable", "bad")]
            else:
                trials = len(record.levels) + len(record.matches) + len(record.walks)
                rows[-1] += [str(trials), _result(record) if trials else "", _verdict(record)]
    return rows


def progress(chart: WearerChart) -> dict[str, Judgement]:
    """How far this wearer has come, for each procedure that leaves a trace."""
    found: dict[str, Judgement] = {}
    if mounting := chart.file.mounting:
        found["imu"] = (f"Measured {mounting.at:%Y-%m-%d %H:%M}", "good")
    if profile := chart.profile:
        for name, quantity in _MEASURES.items():
            if (standing := standing_of(profile, quantity)) != "absent":
                found[name] = (origin_words(profile, quantity), STANDING_TONES[standing])
        levels, pair = (profile.origins.get(quantity) for quantity in ("levels", "electrodes"))
        if levels and levels.measured:
            by = "mvc_postures" if levels.rule == "extremes" else "mvc"
            by = "electrodes" if pair and pair.at == levels.at else by
            found |= {name: _NOT_NEEDED for name in ("mvc", "mvc_postures") if name != by}
        # A profile has a side and a level even if nobody was asked, so show what they are.
        found["wearer"] = (words(f"{profile.side}, {profile.amputation}"), "plain")
    for kind in get_args(RecordKind):
        try:
            if record := chart.folder.latest(kind):
                found[kind] = _verdict(record)
        except InputError:
            found[kind] = ("Unreadable", "bad")
    return found


def log_outcome(chart: WearerChart, name: str, outcome: Outcome, summary: str) -> None:
    """Enter a procedure that has ended in the wearer's visit."""
    figures: dict[str, float] = {}
    file, text = "", full_sentence(summary)
    kind = next((kind for kind in get_args(RecordKind) if kind == name), None)
    if kind and outcome.ok and (record := chart.folder.latest(kind)):
        file = chart.folder.record_path(kind, record.session).name
        text += f" {sentence(result)}." if (result := _result(record)) else ""
        if kind == "validation":
            figures["Band's levels right (%)"] = 100 * score_of(record).by_level
        elif kind == "matching":
            figures["Targets matched (%)"] = 100 * matching_score(record.matches).performance
    if _MEASURES.get(name) in ("levels", "electrodes") and (profile := outcome.profile):
        factor, unit = level_scale(profile)
        for channel, levels in list(profile.channels.items())[:_FOLLOWED_CHANNELS]:
            figures[f"MVC of {channel} ({unit})"] = factor * levels.mvc
    if outcome.mounting_deg:
        mounting = ImuMounting(**outcome.mounting_deg, at=local_now())
        chart.update(lambda _: {"mounting": mounting})
    title = PROCEDURES[name].title
    chart.log("procedure", title, text, ok=outcome.ok, figures=figures, file=file)


def level_scale(profile: Profile) -> tuple[float, str]:
    """The factor and the unit with which its levels are shown."""
    return (1e6, "µV") if profile.unit == "V" else (1.0, profile.unit)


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
