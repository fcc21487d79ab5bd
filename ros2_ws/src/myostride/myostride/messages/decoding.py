"""What the decoder decides."""

from dataclasses import dataclass

from myostride.messages.base import Derived, Message


@dataclass(slots=True, kw_only=True)
class ModeEstimate(Derived):
    """One decision. The stamp is the end of its window: it used no later sample."""

    mode: str
    """A locomotion mode or a seated movement; after a rejection, the one that is held."""
    confidence: float
    rejected: bool


@dataclass(slots=True, kw_only=True)
class LearningState(Message):
    """What the decoder has learnt while worn."""

    strides: int
    """How many have been labelled in hindsight."""
    updates: int
    in_use: bool
    """The corrected decisions are the ones that are sent."""
    trained_error: float
    """The share of wrong decisions without the correction, over the last labelled strides."""
    learnt_error: float
    """The same with it. Each stride is judged before it is learnt from."""
