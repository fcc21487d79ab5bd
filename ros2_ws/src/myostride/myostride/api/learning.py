"""Training a decoder, and scoring one by cross-validation."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from myostride.analysis.page import Page
from myostride.analysis.tables import printable
from myostride.api.arguments import (
    AnyPath,
    Changes,
    Patterns,
    as_changes,
    as_new_file,
    as_path,
    as_patterns,
    exported,
    wrong,
)
from myostride.api.models import TrainedModel
from myostride.api.reading import AnyMapping, AnyRecording, as_mapping, as_source
from myostride.api.rigs import load_rig
from myostride.config.rig import Rig
from myostride.errors import require
from myostride.recordings.model import Recording
from myostride.training import fit, report
from myostride.training.evaluate import PersonScore, cross_validate, folds_for, sensor_groups
from myostride.training.mains import with_mains
from myostride.training.material import Material, read_material
from myostride.training.settings import ClassifierName, Method
from myostride.training.summary import summarise
from myostride.training.trials import Trial, modes_of


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A decoder's cross-validated scores. `print` gives the command's tables."""

    summary: Mapping[str, Any]
    """The figures that `myostride evaluate --json` prints."""
    notes: tuple[str, ...]
    _first_person: tuple[str, Sequence[Trial]]

    @property
    def error(self) -> float:
        """The share of labelled time in the wrong mode, as a mean over people."""
        return float(self.summary["error"])

    @property
    def steady_error(self) -> float:
        """That, away from changes of label."""
        return float(self.summary["steady_error"])

    @property
    def transition_error(self) -> float:
        """That, within 1 s of a change of label."""
        return float(self.summary["transition_error"])

    def page(self) -> Page:
        """The report with plots. It needs the `report` extra."""
        return report.page(self.summary, *self._first_person, self.notes)

    @exported
    def save_report(self, path: AnyPath, *, force: bool = False) -> None:
        """Write that as one HTML file. A file that exists is replaced only with `force`."""
        file = as_new_file(path, force)
        self.page().write(file)

    def __str__(self) -> str:
        return "\n".join([*map(printable, self.notes), report.text(self.summary)])

    def __repr__(self) -> str:
        scored = f"{self.summary['scored_s']:.0f} s, split by {self.summary['split_by']}"
        return f"<Evaluation: {self.error:.1%} error over {scored}>"


@exported
def train(
    recordings: AnyRecording | Iterable[AnyRecording],
    changes: Changes | None = None,
    *,
    channels: Patterns | None = None,
    labels: AnyPath | None = None,
    method: Method | None = None,
    classifier: ClassifierName | None = None,
    mapping: AnyMapping | None = None,
    rig: Rig | AnyPath | None = None,
    progress: bool = False,
) -> TrainedModel:
    """Fit a decoder to labelled recordings of one wearer. It needs the `train` extra.

    Args:
        recordings: One or more, each a recording or its path. They are taken in order of name.
        changes: Training settings by their dotted keys, such as `{"windows.window_ms": 150}`.
        channels: Names or globs; by default the wearer's EMG and movement sensors, and load.
        labels: A table of intervals (start_s, end_s, label) in place of the recordings' own.
        method: By default "continuous" for locomotion modes, and "seated" for other labels.
        classifier: By default the method's own.
        mapping: What the files do not say, as for `read_recording`.
        rig: The rig whose mains frequency to notch out; by default, the one in a bag.
        progress: Show a bar on standard error.
    """
    settings = _settings(changes, method, classifier, rig)
    material = _material(recordings, settings, channels, labels, mapping, by_person=False)
    trials = [trial for own in material.people.values() for trial in own]
    with _progress_bar("Training", 1.0, progress) as advance:
        model = fit.train(trials, material.settings, advance)
    notes = list(material.notes)
    if len(material.people) > 1:
        notes.append(f"The files are of {len(material.people)} people, who share this one model.")
    if left_out := [mode for mode in modes_of(trials) if mode not in model.modes]:
        notes.append(f"The model could not learn {', '.join(left_out)}, and never decides that.")
    labelled_s = sum(label.end_s - label.start_s for trial in trials for label in trial.labels)
    return TrainedModel(model, material.settings, labelled_s, tuple(notes))


@exported
def evaluate(
    recordings: AnyRecording | Iterable[AnyRecording],
    changes: Changes | None = None,
    *,
    channels: Patterns | None = None,
    labels: AnyPath | None = None,
    method: Method | None = None,
    classifier: ClassifierName | None = None,
    mapping: AnyMapping | None = None,
    rig: Rig | AnyPath | None = None,
    folds: int = 5,
    compare: bool = False,
    progress: bool = False,
) -> Evaluation:
    """Score a way of training by cross-validation over trials or repetitions, person by person.

    The other arguments are those of `train`.

    Args:
        folds: At most this many.
        compare: Also score EMG alone and the mechanical sensors alone.
    """
    if not isinstance(folds, Integral) or folds < 2:
        raise wrong("folds", "a whole number, 2 or more", folds)
    changes = _settings(changes, method, classifier, rig)
    material = _material(recordings, changes, channels, labels, mapping, by_person=True)
    settings, people = material.settings, material.people
    splits = {name: folds_for(trials, int(folds), settings) for name, trials in people.items()}
    scores: dict[str, PersonScore] = {}
    groups: dict[str, list[PersonScore]] = defaultdict(list)
    with _progress_bar("Evaluating", len(people), progress) as advance:
        for name, own in splits.items():
            subsets = sensor_groups(own, settings) if compare else {}

            def advance_run(done: float, runs: int = 1 + len(subsets)) -> None:
                advance(done / runs)

            scores[name] = cross_validate(own, settings, advance_run)
            for group, subset in subsets.items():
                groups[group].append(cross_validate(*subset, advance_run))
    notes = (*material.notes, *dict.fromkeys(n for score in scores.values() for n in score.notes))
    return Evaluation(summarise(scores, groups), notes, next(iter(people.items())))


def _settings(
    changes: Changes | None, method: object, classifier: object, rig: Rig | AnyPath | None
) -> dict[str, Any]:
    named = {"method": method, "classifier": classifier}
    given = as_changes(changes) | {key: value for key, value in named.items() if value is not None}
    return with_mains(given, None if rig is None else load_rig(rig).preprocessing.mains_hz)


def _material(
    recordings: object,
    changes: Changes,
    channels: Patterns | None,
    labels: AnyPath | None,
    mapping: AnyMapping | None,
    by_person: bool,
) -> Material:
    require("tqdm", "train")  # a missing extra shows before the files are read
    given: Iterable[object] = [recordings]
    if isinstance(recordings, Iterable) and not isinstance(
        recordings, Recording | str | os.PathLike
    ):
        given = recordings
    sources = [as_source(recording, "recordings") for recording in given]
    table = None if labels is None else as_path(labels, "labels")
    return read_material(
        sources, as_patterns(channels), changes, table, as_mapping(mapping), by_person
    )


@contextmanager
def _progress_bar(title: str, total: float, shown: bool) -> Iterator[Callable[[float], None]]:
    """Show progress on standard error. The function that it gives adds work that is done."""
    form = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    # The bar first shows once some work is done, so a refusal at the start is still one line.
    tqdm = require("tqdm", "train").tqdm
    with tqdm(
        desc=title, total=total, bar_format=form, delay=0.01, miniters=0, disable=not shown
    ) as bar:
        yield lambda done: bar.update(min(done, total - bar.n))
        bar.delay = 0  # or work that was over before the bar's first update would leave none
