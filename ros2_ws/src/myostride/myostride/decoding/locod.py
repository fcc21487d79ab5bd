"""LocoD (Ahkami 2025): one decision for each gait event, by a model for that event and mode.

Where it departs from the paper: events are found on the grid of steps (10 ms), not on each sample,
and with hysteresis; features of load or pressure come from the signal, not from its on/off code.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from pydantic import Field

from myostride.decoding.arrays import Floats, Trained
from myostride.decoding.classifiers import Head, probabilities
from myostride.decoding.continuous import Proposal, proposal
from myostride.decoding.gait_events import GaitEvent, GaitRule, PhaseTracker

_WINDOW_ENDS_MS = (0, 30, 60, 90)
_SEGMENT_END_MS = 110


class EventModel(Trained):
    """Decides at `event` when the present mode is `mode`. Its classes are the modes that follow."""

    event: GaitEvent
    mode: str
    head: Head


class EventLocked(Trained):
    """The trained parts. Where there is no model for an event and mode, the mode is held."""

    method: Literal["locod"] = "locod"
    models: tuple[EventModel, ...] = Field(min_length=1)


def window_steps(step_ms: float) -> list[int]:
    """How many steps after an event each of its windows ends."""
    return [round(end_ms / step_ms) for end_ms in _WINDOW_ENDS_MS]


@dataclass
class _Segment:
    event: GaitEvent
    age: int = 0
    windows: list[Floats] = field(default_factory=list)


class EventDecoder:
    """Proposes a mode for each frame; between events it is the last proposal again.

    The model is chosen by its own last accepted decision, so an error carries forward.
    """

    def __init__(
        self, parts: EventLocked, gait: GaitRule, step_ms: float, mode: str, min_confidence: float
    ) -> None:
        self._heads = {(model.event, model.mode): model.head for model in parts.models}
        self._phases = PhaseTracker(gait, step_ms)
        self._window_steps = window_steps(step_ms)
        self._last_step = round(_SEGMENT_END_MS / step_ms)
        self.min_confidence = min_confidence
        self._segments: list[_Segment] = []
        self._mode = mode
        self._proposal: Proposal = mode, 0.0

    def __call__(self, frames: Floats, gait_values: Floats) -> list[Proposal]:
        swing, changed = self._phases(gait_values)
        proposals = []
        for index, is_event in enumerate(changed.tolist()):
            if is_event:
                self._segments.append(_Segment("toe_off" if swing[index] else "heel_contact"))
            for segment in self._segments:
                if segment.age in self._window_steps:
                    segment.windows.append(frames[index])
                segment.age += 1
            if self._segments and self._segments[0].age > self._last_step:
                self._vote(self._segments.pop(0))
            proposals.append(self._proposal)
        return proposals

    def _vote(self, segment: _Segment) -> None:
        head = self._heads.get((segment.event, self._mode))
        if head is None:
            return
        posteriors = probabilities(head.scores(np.array(segment.windows)))
        best, confidence = posteriors.argmax(axis=1), posteriors.max(axis=1)
        kept = confidence >= self.min_confidence
        if kept.any():
            votes = Counter(sorted(best[kept].tolist()))  # a tie goes to the first class
            winner = votes.most_common(1)[0][0]
            self._mode = head.classes[winner]
            self._proposal = proposal(self._mode, confidence[best == winner].max())
        else:
            self._proposal = proposal(self._mode, confidence.max())
