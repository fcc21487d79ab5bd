"""From frames of features to decisions, the same live and offline."""

import itertools
from typing import NamedTuple

import numpy as np

from myostride.decoding.alignment import Aligner
from myostride.decoding.arrays import Flags, Floats
from myostride.decoding.continuous import ContinuousDecoder, Proposal
from myostride.decoding.learning import Learner, Progress
from myostride.decoding.locod import EventDecoder, EventLocked
from myostride.decoding.model import Model
from myostride.decoding.scaling import Conditioner
from myostride.decoding.strides import Strides
from myostride.errors import InputError

_MOST_FAILED = 0.5
"""With more than this share of its channels failed, the decoder decides nothing."""
_SURE = 0.8
"""A stride serves for alignment if all its proposals were one mode, with this mean confidence."""


class Decision(NamedTuple):
    """What a ModeEstimate carries."""

    mode: str
    confidence: float
    rejected: bool


def usable_rows(failed: Flags) -> Flags:
    """Which frames have enough working channels, given frames x channels marking failures."""
    usable: Flags = failed.mean(axis=1) <= _MOST_FAILED
    return usable


class Decoder:
    """Decides each frame in turn. A rejected decision holds the present mode.

    Under the model's own threshold, a proposal is not rejected if it would be dangerous to take it
    for the mode that is held.
    """

    def __init__(
        self, model: Model, min_confidence: float | None = None, learn: bool = False
    ) -> None:
        self._model, self._threshold = model, model.min_confidence
        self._mode = model.first_mode
        columns = model.columns
        self._conditioner = Conditioner(model.scaling, columns)
        self.failed_channels: tuple[str, ...] = ()
        """In the newest frame: missing, stuck, or far from all that training saw."""
        self._inputs = np.array(model.inputs)
        self._takes_all = model.inputs == tuple(range(len(columns)))
        self._gait_column = model.gait.column(columns) if model.gait else 0
        self._propose: EventDecoder | ContinuousDecoder
        step_ms = model.windows.step_ms
        if isinstance(model.parts, EventLocked):
            assert model.gait is not None
            self._propose = EventDecoder(
                model.parts, model.gait, step_ms, self._mode, self._threshold
            )
        else:
            inputs = [columns[index] for index in model.inputs]
            self._propose = ContinuousDecoder(model.parts, inputs, step_ms, model.gait)
        self._wary: set[tuple[str, str]] = set()
        self._aligner = model.alignment and Aligner(model.alignment, model.channels, columns)
        self._strides = Strides(model.gait, step_ms)
        self._stride: list[Proposal] = []
        self._learner: Learner | None = None
        self.retune(min_confidence, learn)

    @property
    def progress(self) -> Progress:
        """Of learning while worn."""
        return self._learner.progress if self._learner else Progress()

    def retune(self, min_confidence: float | None, learn: bool) -> None:
        """Without `learn`, all that was learnt is forgotten."""
        parts = self._model.parts
        if not learn:
            self._learner = None
        elif isinstance(parts, EventLocked) or parts.anchors is None:
            raise InputError(
                "this model cannot learn while it is worn; train it again, with the classifier "
                "network"
            )
        elif self._learner is None:
            self._learner = Learner(parts.anchors, parts.transitions, parts.caution)
        self._threshold = self._model.min_confidence if min_confidence is None else min_confidence
        self._wary = _wary_pairs(self._model) if min_confidence is None else set()
        if isinstance(self._propose, EventDecoder):
            self._propose.min_confidence = self._threshold
        else:
            self._propose.learner = self._learner

    def __call__(self, frames: Floats) -> list[Decision]:
        """A decision for each row of `frames`."""
        return self.accept(self.proposals(frames))

    def accept(self, proposals: list[Proposal]) -> list[Decision]:
        """Follow the proposals that are confident enough."""
        decisions = []
        for mode, confidence in proposals:
            is_unsure = confidence < self._threshold and (mode, self._mode) not in self._wary
            rejected = not mode or is_unsure
            if not rejected:
                self._mode = mode
            decisions.append(Decision(self._mode, confidence, rejected))
        return decisions

    def proposals(self, frames: Floats) -> list[Proposal]:
        """The likeliest modes, before rejection; empty where too many channels have failed."""
        gait = frames[:, self._gait_column]
        if not (self._aligner or self._learner):
            return self._proposals(frames, gait)
        found = []
        for rows, begins, follows_whole in self._strides(gait):
            if begins:
                self._end_stride(follows_whole)
            aligned = self._aligner(frames[rows]) if self._aligner else frames[rows]
            made = self._proposals(aligned, gait[rows])
            self._stride += made
            found += made
        return found

    def _end_stride(self, is_whole: bool) -> None:
        stride, self._stride = self._stride, []
        if self._aligner:
            modes = {mode for mode, _ in stride}
            is_sure = sum(confidence for _, confidence in stride) >= _SURE * len(stride)
            is_plain = is_whole and is_sure and len(modes) == 1
            self._aligner.end_stride(modes.pop() if is_plain else None)
        if self._learner:
            self._learner.end_stride(is_whole)

    def _proposals(self, frames: Floats, gait: Floats) -> list[Proposal]:
        values, failed = self._conditioner(frames)
        inputs = values if self._takes_all else values.take(self._inputs, axis=1)
        if failed is None:
            self.failed_channels = ()
            return self._propose(inputs, gait)
        self.failed_channels = tuple(itertools.compress(self._conditioner.channels, failed[-1]))
        usable = usable_rows(failed)
        found = iter(self._propose(inputs[usable], gait[usable]) if usable.any() else ())
        return [next(found) if good else ("", 0.0) for good in usable.tolist()]


def _wary_pairs(model: Model) -> set[tuple[str, str]]:
    """Modes, each with one that it must not be taken for."""
    parts = model.parts
    if isinstance(parts, EventLocked) or parts.caution is None:
        return set()
    names = parts.head.classes
    return {(names[true], names[taken]) for true, taken in np.argwhere(parts.caution > 0)}
