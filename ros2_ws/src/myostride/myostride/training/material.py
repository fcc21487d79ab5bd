"""Reads labelled recordings, and sorts them by person."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from myostride.channels import ChannelInfo
from myostride.errors import InputError
from myostride.recordings.folders import recordings_at
from myostride.recordings.formats import biopatrec, hugadb
from myostride.recordings.labels import names_files, plain_label, with_labels
from myostride.recordings.meaning.mapping import ChannelMap
from myostride.recordings.model import Recording
from myostride.recordings.reader import Source, read_recording
from myostride.recordings.recorded_mains import recorded_mains_hz
from myostride.training.channels import choose_channels, is_measured, signals_of
from myostride.training.mains import mains_notes, with_mains
from myostride.training.settings import Method, TrainingSettings, default_method, settings_for
from myostride.training.trials import Trial, measure

_ONE_WEARER = "wearer"


@dataclass(frozen=True)
class Material:
    """Each person's trials, in order of file name, and the settings they were measured with."""

    settings: TrainingSettings
    people: dict[str, list[Trial]]
    notes: tuple[str, ...]


def read_material(
    paths: Sequence[Source],
    patterns: Sequence[str] = (),
    changes: Mapping[str, Any] | None = None,
    labels: Path | None = None,
    mapping: ChannelMap | None = None,
    channels_by_person: bool = False,
) -> Material:
    """Read and measure recordings, or folders of them. Each needs the (person's) first's channels.

    `changes` are dotted training settings. Without a method among them, all the labels choose
    it. `labels` is a table of intervals that replaces the files' own. A file without labels keeps
    its place in the order, and is otherwise not used. A recording may stand for its file.
    """
    if not paths:
        raise InputError("no recordings are given")
    paths = [
        each
        for source in paths
        for each in (
            [source]
            if isinstance(source, Recording)
            else recordings_at(Path(source), [labels] if labels else [])
        )
    ]
    changes = dict(changes or {})
    method = changes.pop("method", None)
    if method not in (None, *get_args(Method)):
        raise InputError(f"--set method: must be one of {', '.join(get_args(Method))}")
    if method:
        settings_for(method, changes)  # refuses before any file is read
    if labels and len(paths) > 1 and not names_files(labels):
        raise InputError(f"{labels}: for several recordings, it needs a column named file")
    given = Counter(map(_identity, paths))
    if twice := [source for source in paths if given[_identity(source)] > 1]:
        raise InputError(f"{_path_of(twice[0])}: is given twice")
    channels: dict[str, tuple[ChannelInfo, ...]] = {}
    notes: Counter[str] = Counter()
    read: dict[str, list[Recording]] = {}
    sources = sorted(paths, key=lambda source: (_path_of(source).name, _path_of(source)))
    ordered = [_path_of(source) for source in sources]
    for source, path in zip(sources, ordered, strict=True):
        recording = read_recording(source, mapping, is_measured)
        recording = with_labels(recording, labels) if labels else recording
        notes.update(recording.notes if recording.labels else [f"{path.name} has no labels."])
        if recording.labels:
            changes = with_mains(changes, recorded_mains_hz(recording))
        person = _person_of(recording, ordered)
        owner = person if channels_by_person else ""
        if owner not in channels:
            channels[owner] = choose_channels(recording, patterns)
        read.setdefault(person, []).append(_with_only(recording, channels[owner]))
    if unlabelled := [own[0].path for own in read.values() if not any(r.labels for r in own)]:
        raise InputError(
            f"{unlabelled[0]}: has no labels; mark them while recording, or pass "
            "--labels with a CSV file of start_s, end_s and label"
        )
    every = [recording for own in read.values() for recording in own]
    names = {plain_label(label.label) for recording in every for label in recording.labels}
    settings = settings_for(method or default_method(names), changes)
    notes.update(note for recording in every for note in mains_notes(recording, settings))
    people = {
        person: [
            measure(r, channels[person if channels_by_person else ""], settings.windows)
            for r in own
        ]
        for person, own in read.items()
    }
    counted = (
        note if count in (1, len(paths)) else f"{count} of the files: {note}"
        for note, count in notes.items()
    )
    return Material(settings, people, tuple(counted))


def _with_only(recording: Recording, channels: Sequence[ChannelInfo]) -> Recording:
    """Without the other channels, so that many recordings fit in memory."""
    signals_of(recording, channels, "like the first recording, training")  # or says what it lacks
    names = {channel.name for channel in channels}
    return replace(recording, channels=tuple(c for c in recording.channels if c.info.name in names))


def _path_of(source: Source) -> Path:
    return source.path if isinstance(source, Recording) else Path(source)


def _identity(source: Source) -> Path | Recording:
    """Its file. Recordings that have none, such as simulations, may share a name."""
    path = _path_of(source)
    return source if isinstance(source, Recording) and not path.exists() else path.resolve()


def _person_of(recording: Recording, paths: Sequence[Path]) -> str:
    """A HuGaDB file names its participant, and each BioPatRec session is a person's own."""
    path = recording.path
    if recording.format == hugadb.FORMAT:
        return hugadb.participant(path) or _ONE_WEARER
    if recording.format == biopatrec.FORMAT:
        return path.name if [other.name for other in paths].count(path.name) == 1 else str(path)
    return _ONE_WEARER
