"""Learning while worn: a small, bounded correction of the scores, from strides that are over."""

from collections import deque
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from myostride.decoding.arrays import Floats, Indices, StoredArray, Trained, check_shape
from myostride.decoding.mode_filter import ModeFilter

MOST_CORRECTION = 4.0
"""Log-odds by which the score of a mode can be moved."""
_LEAST_SHARE = 0.6
"""Of a stride and of both its neighbours: what the trained decoder must have given one mode."""
_REMEMBERED, _JUDGED = 40, 12
"""Strides that are learnt from, and strides over which the two decoders are compared."""
_CLEARLY = 5
"""So many wrong decisions fewer, or more, are a difference."""
_WANTED_MARGIN, _RIDGE, _ANCHOR_WEIGHT = 2.0, 30.0, 1.0
_MOST_FORGOTTEN = 0.01
"""Share of the anchors that may turn from right to wrong."""
_LARGEST = 1e5
_STEPS = (1.0, 0.5, 0.25)


class Anchors(Trained):
    """Some frames of training, many of them at changes of mode, which learning must not spoil."""

    hidden: StoredArray
    """What the network's hidden units give for each."""
    scores: StoredArray
    """Those that the model gives, all of them right."""

    @model_validator(mode="after")
    def _tables(self) -> Self:
        check_shape("hidden", self.hidden, len(self.scores), self.hidden.shape[-1])
        if max(np.abs(self.hidden).max(), np.abs(self.scores).max()) > _LARGEST:
            raise ValueError(f"no value can be beyond {_LARGEST:g}")
        return self


class Progress(NamedTuple):
    """What a LearningState carries."""

    strides: int = 0
    updates: int = 0
    in_use: bool = False
    trained_error: float = 0.0
    learnt_error: float = 0.0


class _Frames(NamedTuple):
    hidden: Floats
    scores: Floats
    trained: Indices
    learnt: Indices
    """What each of the two decoders proposed."""


class Learner:
    """Runs a corrected decoder beside the trained one, which alone gives the labels.

    Each stride is judged before it is learnt from. The correction is used only while that shows it
    to be better, and is dropped if it is worse. A decoder that makes no errors learns nothing.
    """

    def __init__(self, anchors: Anchors, transitions: Floats | None, caution: Floats | None):
        self.progress = Progress()
        self._anchors, classes = anchors, anchors.scores.shape[1]
        self._filter = ModeFilter(transitions, caution)
        self._stands = np.zeros((classes, classes), bool) if caution is None else caution > 0
        self._weights = np.zeros((anchors.hidden.shape[1], classes))
        self._stride: list[_Frames] = []
        self._last: deque[tuple[int | None, _Frames | None]] = deque([(None, None)] * 3, maxlen=3)
        self._remembered: deque[tuple[int, _Frames]] = deque(maxlen=_REMEMBERED)
        self._judged: deque[tuple[int, int, int]] = deque(maxlen=_JUDGED)

    def __call__(
        self, hidden: Floats, scores: Floats, best: Indices, margins: Floats
    ) -> tuple[Indices, Floats]:
        """The proposals and margins to use, given those of the trained decoder."""
        learnt, learnt_margins = self._filter(scores + _correction(hidden, self._weights))
        stands = self._stands[best, learnt]  # so that learning adds no dangerous confusion
        learnt = np.where(stands, best, learnt)
        self._stride.append(_Frames(hidden, scores, best, learnt))
        if self.progress.in_use:
            return learnt, np.where(stands, margins, learnt_margins)
        return best, margins

    def end_stride(self, is_whole: bool) -> None:
        """Label the stride before this one, now that both its neighbours are known."""
        parts, self._stride = self._stride, []
        if not (parts and is_whole):
            self._last.append((None, None))
            return
        frames = _joined(parts)
        votes = np.bincount(frames.trained)
        is_plain = votes.max() >= _LEAST_SHARE * votes.sum()
        self._last.append((int(votes.argmax()) if is_plain else None, frames))
        (before, _), (label, middle), (after, _) = self._last
        if label is not None and middle is not None and before == label == after:
            self._take(label, middle)

    def _take(self, label: int, frames: _Frames) -> None:
        wrong = [int((made != label).sum()) for made in (frames.trained, frames.learnt)]
        self._judged.append((wrong[0], wrong[1], len(frames.trained)))
        self._remembered.append((label, frames))
        trained, learnt, count = map(sum, zip(*self._judged, strict=True))
        updates = self.progress.updates
        if learnt >= trained + _CLEARLY:
            self._weights = np.zeros_like(self._weights)
            self._remembered.clear()
            self._judged.clear()
        elif ((frames.learnt != label) & ~self._stands[frames.trained, label]).any():
            updates += self._update()
        in_use = learnt <= trained - _CLEARLY or (self.progress.in_use and learnt < trained)
        strides = self.progress.strides + 1
        self.progress = Progress(strides, updates, in_use, trained / count, learnt / count)

    def _update(self) -> bool:
        """Ridge regression on what each remembered frame lacks. Anchors are to stay as they are."""
        frames = _joined([frames for _, frames in self._remembered])
        labels = np.concatenate([[label] * len(each.trained) for label, each in self._remembered])
        own = np.take_along_axis(frames.scores, labels[:, None], axis=1)
        wanted = -np.clip(frames.scores - own + _WANTED_MARGIN, 0.0, 2 * MOST_CORRECTION) / 2
        rows = np.arange(len(labels))
        wanted[rows, labels] = 0.0
        wanted[self._stands[frames.trained, labels]] = 0.0
        wanted[rows, labels] = -wanted.min(axis=1)
        anchors, hidden = self._anchors.hidden, frames.hidden
        gram = hidden.T @ hidden + _ANCHOR_WEIGHT * anchors.T @ anchors
        try:
            weights = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), hidden.T @ wanted)
        except np.linalg.LinAlgError:
            return False
        right = self._anchors.scores.argmax(axis=1)
        for step in _STEPS:
            scores = self._anchors.scores + _correction(anchors, step * weights)
            if (scores.argmax(axis=1) != right).mean() <= _MOST_FORGOTTEN:
                self._weights = step * weights
                return True
        return False


def _correction(hidden: Floats, weights: Floats) -> Floats:
    correction: Floats = np.clip(hidden @ weights, -MOST_CORRECTION, MOST_CORRECTION)
    return correction


def _joined(parts: list[_Frames]) -> _Frames:
    return _Frames(*map(np.concatenate, zip(*parts, strict=True)))
