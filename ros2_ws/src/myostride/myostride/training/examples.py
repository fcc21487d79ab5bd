"""The scaled frames of a trial with their labels: what every method learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myostride.decoding.alignment import Aligner, Alignment
from myostride.decoding.arrays import Floats, Indices
from myostride.decoding.decoder import usable_rows
from myostride.decoding.features import Column
from myostride.decoding.gait_events import GaitRule
from myostride.decoding.scaling import Conditioner, Scaling
from myostride.decoding.strides import Strides
from myostride.training.settings import TrainingSettings
from myostride.training.trials import UNLABELLED, Trial, labels_at


@dataclass(frozen=True, eq=False)
class Examples:
    """Those frames of one trial that the decoder would decide on."""

    times_s: Floats
    values: Floats
    gait_values: Floats
    truth: Indices
    """Index of each frame's mode, or UNLABELLED."""
    targets: Indices
    """What the classifier is to answer: the truth, `lead_ms` later."""

    def rows(self, rows: Indices) -> "Examples":
        """These frames only."""
        return Examples(*(array[rows] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Preparation:
    """All that has been settled before a classifier is fitted."""

    settings: TrainingSettings
    modes: tuple[str, ...]
    columns: list[Column]
    scaling: Scaling
    gait: GaitRule | None
    inputs: tuple[int, ...]
    alignment: Alignment | None = None

    @property
    def input_columns(self) -> list[Column]:
        return [self.columns[index] for index in self.inputs]

    def examples(self, trial: Trial) -> Examples:
        """`trial`, as the decoder will see it."""
        truth = truth_of(trial, self.modes, self.settings)
        gait_values = trial.frames[:, self.gait.column(self.columns) if self.gait else 0]
        values, failed = Conditioner(self.scaling, self.columns)(
            self._aligned(trial, truth, gait_values)
        )
        later = truth_of(
            replace(trial, times_s=trial.times_s + self.settings.lead_ms / 1000),
            self.modes,
            self.settings,
        )
        everything = Examples(
            trial.times_s,
            values[:, self.inputs],
            gait_values,
            truth,
            np.where((truth == UNLABELLED) | (later == UNLABELLED), truth, later),
        )
        return (
            everything if failed is None else everything.rows(np.flatnonzero(usable_rows(failed)))
        )

    def _aligned(self, trial: Trial, truth: Indices, gait_values: Floats) -> Floats:
        """The labels stand in for the decoder's own decisions."""
        if self.alignment is None:
            return trial.frames
        aligner, parts = Aligner(self.alignment, trial.channels, self.columns), []
        mode = None
        for rows, _, is_whole in Strides(self.gait, self.settings.windows.step_ms)(gait_values):
            aligner.end_stride(mode if is_whole else None)
            parts.append(aligner(trial.frames[rows]))
            first = truth[rows.start]
            mode = self.modes[first] if first >= 0 and (truth[rows] == first).all() else None
        return np.concatenate(parts)


def truth_of(trial: Trial, modes: Sequence[str], settings: TrainingSettings) -> Indices:
    """The index in `modes` of each frame's label, or UNLABELLED."""
    window_s = settings.windows.window_ms / 1000
    return labels_at(trial.labels, trial.times_s, modes, settings.trim, window_s)
