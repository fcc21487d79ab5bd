"""Cross-validation: one model per person and fold, run causally over what it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from myostride.decoding.arrays import Floats
from myostride.decoding.continuous import Proposal
from myostride.decoding.decoder import Decoder
from myostride.decoding.locod import EventLocked
from myostride.decoding.model import Model
from myostride.errors import InputError
from myostride.training import motion_test
from myostride.training.channels import BIOLOGICAL
from myostride.training.examples import truth_of
from myostride.training.fit import prepare, train
from myostride.training.folds import Folds, make_folds
from myostride.training.refitting import as_scored
from myostride.training.scoring import Decoded, Tally
from myostride.training.settings import TrainingSettings
from myostride.training.trials import UNLABELLED, Trial, modes_of

THRESHOLDS = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.989, 0.999)
"""The points of the rejection curve."""
_CONFIDENCE_BINS = 10
_CHUNK = 1024


@dataclass
class PersonScore:
    """One person's results."""

    folds: Folds
    tally: Tally
    curve: dict[float, Tally]
    """The same, had the threshold for rejection been each of THRESHOLDS."""
    refitted: Tally
    """The same, had the sensors been put on again for each held-out trial."""
    reliability: Floats = field(default_factory=lambda: np.zeros((3, _CONFIDENCE_BINS)))
    """For each tenth of confidence: proposals made, their summed confidence, and those right."""
    attempts: list[motion_test.Attempt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def folds_for(trials: Sequence[Trial], count: int, settings: TrainingSettings) -> Folds:
    """One person's folds, or an InputError if there is nothing to hold out."""
    folds = make_folds(trials, count, settings)
    if len(folds.used) < 2:
        raise InputError(
            f"{trials[0].path}: there is only one trial or repetition, so nothing can be held "
            "out; give more files, or number the repetitions in a trial column of --labels"
        )
    return folds


def cross_validate(
    folds: Folds, settings: TrainingSettings, advance: Callable[[float], None] = lambda share: None
) -> PersonScore:
    """Train without each fold in turn, and score on it. `advance` is told of each share done."""
    modes, used = modes_of(folds.trials), folds.used
    curve = {threshold: Tally(modes, settings) for threshold in THRESHOLDS}
    score = PersonScore(folds, Tally(modes, settings), curve, Tally(modes, settings))
    for number, fold in enumerate(used, start=1):
        training, test = folds.split(fold)
        try:
            model = train(training, settings, lambda share: advance(share / len(used)))
        except InputError as error:
            raise InputError(f"{error} (with fold {number} of {len(used)} held out)") from None
        if unknown := [m for m in modes_of([trial for _, trial in test]) if m not in model.modes]:
            score.notes.append(
                f"A model could not learn {', '.join(unknown)}; that counts as error."
            )
        for index, held_out in test:
            _score_trial(score, model, folds.trials[index], held_out)
            rng = np.random.default_rng((settings.seed, number, index))
            _score_refitted(score.refitted, model, folds.trials[index], held_out, rng)
    return score


def weak_modes(
    trials: Sequence[Trial],
    settings: TrainingSettings,
    advance: Callable[[float], None] = lambda share: None,
) -> tuple[float | None, dict[str, float]]:
    """The share of time that is decoded wrongly with its recording held out, in all and by mode.

    Nothing, if too few of the recordings have the same modes.
    """
    trials = [trial for trial in trials if trial.labels]
    folds = make_folds(trials, 3, settings)
    if len(trials) < 2 or any(len(modes_of(folds.split(fold)[0])) < 2 for fold in folds.used):
        return None, {}
    tally = cross_validate(folds, settings, advance).tally
    return tally.figures()["error"], {
        mode: float(1 - row[index] / row.sum())
        for index, (mode, row) in enumerate(zip(tally.modes, tally.confusion.sum(0), strict=True))
        if row.sum()
    }


def sensor_groups(
    folds: Folds, settings: TrainingSettings
) -> dict[str, tuple[Folds, TrainingSettings]]:
    """The same folds with only EMG and nerve channels, and with only the others, if both exist."""
    channels = folds.trials[0].channels
    emg = [channel for channel in channels if channel.kind in BIOLOGICAL]
    mechanical = [channel for channel in channels if channel not in emg]
    if not emg or not mechanical:
        return {}
    changes: dict[str, object] = {"gait_channel": None}
    if settings.method == "locod" and (gait := prepare(folds.trials, settings).gait):
        emg = [c for c in channels if c in emg or c.name == gait.channel]
        changes = {"gait_channel": gait.channel, "classify_gait_channel": False}
    groups = {
        "emg": (emg, settings.model_copy(update=changes)),
        "mechanical": (mechanical, settings),
    }
    return {
        name: (
            Folds([t.only(kept, settings.windows) for t in folds.trials], folds.numbers, folds.by),
            changed,
        )
        for name, (kept, changed) in groups.items()
    }


def _proposals(model: Model, trial: Trial, threshold: float | None = None) -> list[Proposal]:
    decoder = Decoder(model, threshold)
    chunks = (trial.frames[first : first + _CHUNK] for first in range(0, len(trial.frames), _CHUNK))
    return [proposal for chunk in chunks for proposal in decoder.proposals(chunk)]


def _score_refitted(
    tally: Tally, model: Model, trial: Trial, held_out: Trial, rng: np.random.Generator
) -> None:
    if refitted := trial.of_signals(as_scored(trial.signals, rng), model.windows):
        decisions = Decoder(model).accept(_proposals(model, refitted))
        tally.add_time(Decoded.of(refitted, held_out.labels, tally.modes, decisions))


def _score_trial(score: PersonScore, model: Model, trial: Trial, held_out: Trial) -> None:
    modes, settings = score.tally.modes, score.tally.settings
    proposals = _proposals(model, trial)

    def decoded(threshold: float | None) -> Decoded:
        # LocoD's proposals depend on what it has accepted before.
        again = isinstance(model.parts, EventLocked) and threshold is not None
        proposed = _proposals(model, trial, threshold) if again else proposals
        decisions = Decoder(model, threshold).accept(proposed)
        return Decoded.of(trial, held_out.labels, modes, decisions)

    as_set = decoded(None)
    score.tally.add_time(as_set)
    score.tally.add_events(as_set)
    if settings.method == "seated":
        score.attempts += motion_test.attempts(as_set, settings.windows.step_ms / 1000)
    for threshold, tally in score.curve.items():
        tally.add_time(decoded(threshold))
    truth = truth_of(held_out, modes, settings)
    rows = np.flatnonzero(truth != UNLABELLED)
    right = [proposals[row][0] == modes[truth[row]] for row in rows]
    confidence = as_set.confidence[rows]
    bins = np.minimum(confidence * _CONFIDENCE_BINS, _CONFIDENCE_BINS - 1).astype(np.intp)
    for total, weights in zip(score.reliability, (None, confidence, right), strict=True):
        total += np.bincount(bins, weights, _CONFIDENCE_BINS)
