"""Cuts frames into strides, and into stretches of like length where there are no steps."""

from collections.abc import Iterator
from typing import NamedTuple

from myostride.decoding.arrays import Floats
from myostride.decoding.gait_events import GaitRule, PhaseTracker

_LONGEST_MS = 1800


class StridePart(NamedTuple):
    """Frames that belong to one stride."""

    rows: slice
    begins: bool
    """A stride begins with these, so the one before is over."""
    follows_whole: bool
    """That one ran from heel contact to heel contact, or for the longest time."""


class Strides:
    """Where it cuts depends on the gait channel alone, and not on how frames are handed over."""

    def __init__(self, gait: GaitRule | None, step_ms: float) -> None:
        self._phases = PhaseTracker(gait, step_ms) if gait else None
        self._longest = max(1, round(_LONGEST_MS / step_ms))
        self._age, self._from_contact = 0, False

    def __call__(self, gait_values: Floats) -> Iterator[StridePart]:
        contacts = [False] * len(gait_values)
        if self._phases:
            swing, changed = self._phases(gait_values)
            contacts = (changed & ~swing).tolist()
        first, begins, whole = 0, False, False
        for row, contact in enumerate(contacts):
            if contact or self._age == self._longest:
                if row:
                    yield StridePart(slice(first, row), begins, whole)
                first, begins, whole = row, True, self._from_contact or not contact
                self._age, self._from_contact = 0, contact
            self._age += 1
        if contacts:
            yield StridePart(slice(first, len(contacts)), begins, whole)
