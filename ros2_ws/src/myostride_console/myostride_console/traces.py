"""The last seconds of EMG, thinned to what a screen can show."""

from collections import deque
from typing import Any

import numpy as np

from myostride.hardware import EmgSettings
from myostride.messages.base import NS_PER_S
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.profile import Profile
from myostride.signal.roles import roles_of

MAX_TRACES = 6

_KEPT = 1200
_OFFSET_S = 0.3
"""Time constant of the electrode's offset, which is taken out of the picture."""


class Traces:
    """For each channel that is shown: the extremes of each block, and the activation."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self._points: deque[tuple[int, list[Any]]] = deque(maxlen=_KEPT)
        self._count = 0
        self._stamps: dict[type, int] = {}
        self._offsets: dict[tuple[str, ...], Any] = {}

    def show(self, emg: EmgSettings | None, profile: Profile | None) -> None:
        """Choose the channels: those with a role, and then the first of the rest."""
        ranked = (*roles_of(emg, profile), *emg.channels) if emg else ()
        names = tuple(name for name in dict.fromkeys(ranked) if name)[:MAX_TRACES]
        if names != self.names:
            self.names = names
            self._points.clear()

    def add(self, message: SampleBlock | MuscleActivity) -> None:
        names = self.names
        if not (names and set(names) <= set(message.channels)):
            return
        if self._stamps.get(type(message)) == message.stamp_ns:  # a bag that is paused
            return
        self._stamps[type(message)] = message.stamp_ns
        columns = [message.channels.index(name) for name in names]
        point: list[Any] = [message.stamp_ns / NS_PER_S]
        if isinstance(message, MuscleActivity):
            point.append([round(message.activation[column], 3) for column in columns])
        elif len(samples := message.samples[:, columns]) and np.isfinite(samples).all():
            mean = samples.mean(axis=0, dtype=float)
            offset = self._offsets.setdefault(names, mean)
            offset += (mean - offset) * min(1.0, len(samples) / message.rate_hz / _OFFSET_S)
            for extreme in (samples.min(axis=0), samples.max(axis=0)):
                point.append([float(f"{value:.3g}") for value in extreme - offset])
        else:
            return
        self._count += 1
        self._points.append((self._count, point))

    def since(self, cursor: int) -> tuple[int, list[list[Any]]]:
        """A new cursor and the newer points: [time, activations] or [time, lows, highs]."""
        points = [(number, point) for number, point in self._points.copy() if number > cursor]
        return points[-1][0] if points else cursor, [point for _, point in points]
