"""Scores a decoder's own decisions, errors fed back and rejections included, against labels."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from myostride.decoding.arrays import Flags, Floats, Indices
from myostride.decoding.decoder import Decision
from myostride.modes import Mode
from myostride.recordings.model import Interval
from myostride.training.settings import TrainingSettings
from myostride.training.trials import SLACK_S, UNLABELLED, Trial, labels_at, near_changes

DANGEROUS: dict[tuple[str, str], float] = {
    (Mode.STAIRS_DOWN, Mode.WALK): 8.5,
    (Mode.STAIRS_DOWN, Mode.STAIRS_UP): 3.5,
    (Mode.STAIRS_UP, Mode.WALK): 0.7,
    (Mode.STAND, Mode.SIT): 0.7,
    (Mode.STAND, Mode.SIT_DOWN): 0.7,
    (Mode.WALK, Mode.SIT_DOWN): 0.7,
}
"""True and decided modes where the knee may lock over an edge, catch a step, or give way, each with
the log-odds by which the second must lead the first in order to be decided. All are ours."""
_TOLERANCE_S = 1.0
"""Within this of a change of label lies a transition, and a switch to either mode is not false."""
_SETTLED_S = 0.3
_LATEST_S = 2.0
"""A change is missed unless the new mode begins within this, and lasts `_SETTLED_S`."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's decisions on one trial, and the labels that were held out from its training."""

    trial: Trial
    held_out: Sequence[Interval]
    modes: Sequence[str]
    decided: Indices
    confidence: Floats
    rejected: Flags

    @classmethod
    def of(
        cls,
        trial: Trial,
        held_out: Sequence[Interval],
        modes: Sequence[str],
        decisions: Sequence[Decision],
    ) -> "Decoded":
        index = {mode: number for number, mode in enumerate(modes)}
        names, confidence, rejected = zip(*decisions, strict=True)
        decided = np.array([index[name] for name in names], dtype=np.intp)
        return cls(trial, held_out, modes, decided, np.array(confidence), np.array(rejected))

    def runs(self) -> list[Interval]:
        """The stretches over which the decision stayed the same."""
        firsts = [0, *(np.flatnonzero(np.diff(self.decided)) + 1)]
        edges_s = [*self.trial.times_s[firsts].tolist(), self.trial.duration_s]
        return [
            Interval(start_s, end_s, self.modes[self.decided[first]])
            for first, (start_s, end_s) in zip(firsts, itertools.pairwise(edges_s), strict=True)
        ]


class Change(NamedTuple):
    """A labelled change of mode."""

    before: str
    after: str
    prediction_time_s: float | None
    """From the label's change to the decoder's; negative is early, and None is missed."""


@dataclass
class Tally:
    """What has been counted over one person's held-out trials."""

    modes: Sequence[str]
    settings: TrainingSettings
    confusion: Floats = field(init=False)
    """Seconds, by steady or transition, true mode and decided mode."""
    rejected_s: float = 0.0
    accepted_wrong_s: float = 0.0
    false_switches: int = 0
    changes: list[Change] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.confusion = np.zeros((2, len(self.modes), len(self.modes)))

    def add_time(self, decoded: Decoded) -> None:
        """Count each labelled sample under the newest decision at or before it.

        With `trim`, count each window inside a label's middle part instead.
        """
        trial, windows = decoded.trial, self.settings.windows
        if self.settings.trim:
            times_s, period_s = trial.times_s, windows.step_ms / 1000
        else:
            period_s = 1 / min(channel.rate_hz for channel in trial.channels)
            period_s = min(max(period_s, 0.001), windows.step_ms / 1000)
            times_s = np.arange(trial.times_s[0], trial.duration_s - SLACK_S, period_s)
        truth = labels_at(
            decoded.held_out, times_s, self.modes, self.settings.trim, windows.window_ms / 1000
        )
        times_s, truth = times_s[truth != UNLABELLED], truth[truth != UNLABELLED]
        rows = np.searchsorted(trial.times_s, times_s + SLACK_S) - 1
        near = near_changes(trial, times_s, _TOLERANCE_S).astype(np.intp)
        decided, rejected = decoded.decided[rows], decoded.rejected[rows]
        cells = np.ravel_multi_index((near, truth, decided), self.confusion.shape)
        counts = np.bincount(cells, minlength=self.confusion.size)
        self.confusion += period_s * counts.reshape(self.confusion.shape)
        self.rejected_s += period_s * rejected.sum()
        self.accepted_wrong_s += period_s * (~rejected & (decided != truth)).sum()

    def add_events(self, decoded: Decoded) -> None:
        """Count false switches, and time each labelled change."""
        labels, runs = decoded.trial.labels, decoded.runs()
        for run in runs[1:]:
            at_s = run.start_s
            if any(label.start_s <= at_s < label.end_s for label in decoded.held_out):
                self.false_switches += not any(
                    label.label == run.label
                    and label.start_s - _TOLERANCE_S <= at_s < label.end_s + _TOLERANCE_S
                    for label in labels
                )
        for old, new in itertools.pairwise(labels):
            adjoins = new.start_s - old.end_s < 1e-3 and old.label != new.label
            if adjoins and new in decoded.held_out:
                self.changes.append(Change(old.label, new.label, _prediction_time(old, new, runs)))

    def figures(self) -> dict[str, float]:
        """The headline figures. One that has nothing to be measured on is NaN."""
        totals = self.confusion.sum(axis=(1, 2))
        wrong = (self.confusion * (1 - np.eye(len(self.modes)))).sum(axis=(1, 2))
        scored_s = totals.sum()
        times_s = [c.prediction_time_s for c in self.changes if c.prediction_time_s is not None]
        return {
            "error": ratio(wrong.sum(), scored_s),
            "steady_error": ratio(wrong[0], totals[0]),
            "transition_error": ratio(wrong[1], totals[1]),
            "rejected": ratio(self.rejected_s, scored_s),
            "accepted_error": ratio(self.accepted_wrong_s, scored_s - self.rejected_s),
            "false_switches_per_min": ratio(60 * self.false_switches, scored_s),
            "missed_transition_rate": ratio(len(self.changes) - len(times_s), len(self.changes)),
            "prediction_time_s": median(times_s),
        }


def _prediction_time(old: Interval, new: Interval, runs: Sequence[Interval]) -> float | None:
    for run in runs:
        if run.start_s >= min(new.end_s, new.start_s + _LATEST_S):
            break
        # A run that was there all along never noticed the old mode, and so no change either.
        if run.label == new.label and run.start_s > old.start_s:
            settled_s = min(max(run.start_s, new.start_s) + _SETTLED_S, new.end_s)
            if run.end_s >= settled_s - SLACK_S:
                return run.start_s - new.start_s
    return None


def ratio(part: float, whole: float) -> float:
    """`part` / `whole`, or NaN if there is no whole."""
    return float(part / whole) if whole > SLACK_S else float("nan")


def median(values: Sequence[float]) -> float:
    """The median, or NaN if there are no values."""
    return float(np.median(values)) if values else float("nan")
