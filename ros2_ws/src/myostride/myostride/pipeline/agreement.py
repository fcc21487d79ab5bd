"""Whether a recomputed output is the recorded one: exactly, but for rounding, or not."""

from dataclasses import fields
from math import isfinite
from typing import Any

from myostride.messages.base import Derived

ROUNDING = 1e-9
"""The share of a value's range by which two computers' results may differ.

BLAS and LAPACK add in an order that depends on the processor. Through the envelope's filters,
that has been seen to grow to 5e-13.
"""

_Place = tuple[str | int, ...]


class Agreement:
    """Compares the outputs of one stage, in their order.

    A value near zero, such as an envelope less its rest, keeps the rounding of the larger values
    that it came from. So each is judged against the largest that its place has shown here.
    """

    def __init__(self) -> None:
        self._largest: dict[_Place, float] = {}
        self._rounded = False

    def compare(self, recorded: Derived, result: Derived | None) -> tuple[str, bool]:
        """The first real difference, if any; and whether, without one, there was rounding."""
        if result is None:
            return "it was recorded, but is not recomputed", False
        self._rounded = False
        for name in (item.name for item in fields(recorded) if item.compare):
            was, now = getattr(recorded, name), getattr(result, name)
            if not self._agree((name,), was, now):
                return f"{name} was {was!r}, and is recomputed as {now!r}", False
        return "", self._rounded

    def _agree(self, place: _Place, was: Any, now: Any) -> bool:
        if isinstance(was, tuple):
            return len(was) == len(now) and all(
                self._agree((*place, index), value, now[index]) for index, value in enumerate(was)
            )
        if was == now or (was != was and now != now):
            return True
        if not (isinstance(was, float) and isfinite(was)):
            return False
        largest = self._largest[place] = max(self._largest.get(place, 0.0), abs(was))
        self._rounded = True
        return bool(abs(now - was) <= ROUNDING * largest)
