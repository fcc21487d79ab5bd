"""A decision at every step: a classifier, a Bayesian filter over modes, and a confidence."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from myostride.decoding.arrays import Floats, StoredArray, Trained, check_shape
from myostride.decoding.classifiers import Head, Network
from myostride.decoding.features import Column
from myostride.decoding.gait_events import GaitRule
from myostride.decoding.history import History
from myostride.decoding.learning import Anchors, Learner
from myostride.decoding.mode_filter import ModeFilter
from myostride.decoding.settings import HistorySettings

_MOST_CAUTION = 20

Proposal = tuple[str, float]
"""The likeliest mode, and the confidence in it."""


def proposal(mode: str, confidence: float) -> Proposal:
    """Rounds `confidence`: the last bits of a matrix product depend on how many rows it has."""
    return mode, round(confidence * 1e4) / 1e4


class Calibration(Trained):
    """How often a proposal was right on held-out trials, by its margin.

    The margin is the log-odds of the proposed mode against the likeliest other.
    """

    margins: StoredArray
    confidence: StoredArray

    @model_validator(mode="after")
    def _rising(self) -> Self:
        check_shape("margins", self.margins, len(self.margins))
        check_shape("confidence", self.confidence, len(self.margins))
        if (np.diff(self.margins) <= 0).any() or (np.abs(self.confidence - 0.5) > 0.5).any():
            raise ValueError("margins must rise, and confidence must be from 0 to 1")
        return self


class Continuous(Trained):
    """The trained parts. Without history and transitions, each window is decided alone."""

    method: Literal["continuous"] = "continuous"
    history: HistorySettings | None = None
    head: Head
    transitions: StoredArray | None = None
    """The chance of going from each mode (row) to each (column) in one step."""
    calibration: Calibration
    caution: StoredArray | None = None
    """By what log-odds a mode (column) must lead another (row) in order to be proposed."""
    anchors: Anchors | None = None
    """Without them the model cannot learn while it is worn."""

    @model_validator(mode="after")
    def _parts_fit_the_head(self) -> Self:
        modes, network = len(self.head.classes), self.head.classifier
        if self.caution is not None:
            check_shape("caution", self.caution, modes, modes)
            if self.caution.min() < 0 or self.caution.max() > _MOST_CAUTION or self.caution.trace():
                raise ValueError(
                    f"caution: must be from 0 to {_MOST_CAUTION}, and 0 on its diagonal"
                )
        if anchors := self.anchors:
            units = len(network.hidden.bias) if isinstance(network, Network) else 0
            check_shape("anchors: hidden", anchors.hidden, len(anchors.hidden), units)
            check_shape("anchors: scores", anchors.scores, len(anchors.hidden), modes)
        return self

    @model_validator(mode="after")
    def _every_mode_reachable(self) -> Self:
        if self.transitions is not None:
            modes = len(self.head.classes)
            check_shape("transitions", self.transitions, modes, modes)
            if self.transitions.min() <= 0 or self.transitions.max() > 1:
                raise ValueError("transitions must be above 0, so that a wrong mode can be left")
        return self


class ContinuousDecoder:
    """Proposes a mode for each frame. What it proposes does not depend on what is accepted."""

    def __init__(
        self, parts: Continuous, columns: Sequence[Column], step_ms: float, gait: GaitRule | None
    ) -> None:
        self._parts = parts
        self._history = parts.history and History(parts.history, columns, step_ms, gait)
        self._filter = ModeFilter(parts.transitions, parts.caution)
        self.learner: Learner | None = None

    def __call__(self, frames: Floats, gait_values: Floats) -> list[Proposal]:
        head, calibration = self._parts.head, self._parts.calibration
        inputs = self._history(frames, gait_values) if self._history else frames
        scores = head.scores(inputs)
        best, margins = self._filter(scores)
        if self.learner:
            best, margins = self.learner(head.hidden(inputs), scores, best, margins)
        confidence = np.interp(margins, calibration.margins, calibration.confidence)
        pairs = zip(best.tolist(), confidence.tolist(), strict=True)
        return [proposal(head.classes[index], value) for index, value in pairs]
