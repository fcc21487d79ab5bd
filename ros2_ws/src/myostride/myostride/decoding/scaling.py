"""Brings features to one scale, notices channels that have failed, and stands in for them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator

from myostride.decoding.arrays import Flags, Floats, StoredArray, Trained, check_shape
from myostride.decoding.features import Column

_RIDGE = 0.02


class Scaling(Trained):
    """What training saw of each column of a frame."""

    low: StoredArray
    high: StoredArray
    """A channel with a feature outside low..high has failed."""
    centre: StoredArray
    width: StoredArray
    """A feature becomes (x - centre) / width."""
    compress: bool
    """Whether arcsinh follows, which is linear near 0 and a logarithm far from it."""
    mean: StoredArray
    sd: StoredArray
    """Of the compressed feature."""
    correlation: StoredArray
    """Between the scaled features."""

    @model_validator(mode="after")
    def _shapes(self) -> Self:
        size = len(self.low)
        for name in ("low", "high", "centre", "width", "mean", "sd"):
            check_shape(name, getattr(self, name), size)
        check_shape("correlation", self.correlation, size, size)
        if min(self.width.min(), self.sd.min()) <= 0:
            raise ValueError("width and sd must be above 0")
        return self

    def scaled(self, frames: Floats) -> Floats:
        """`frames` with a mean of 0 and an SD of 1, had they been the training data."""
        values = (frames - self.centre) / self.width
        return (np.arcsinh(values) - self.mean) / self.sd if self.compress else values


class Conditioner:
    """Scales frames. A failed channel's features become what the others lead one to expect.

    For LDA that is the same as having trained without the channel; putting in an average is not,
    because correlated features have weights that cancel.
    """

    def __init__(self, scaling: Scaling, columns: Sequence[Column]) -> None:
        self._scaling = scaling
        names = list(dict.fromkeys(name for column in columns for name in column.channels))
        self.channels = tuple(names)
        self._uses = np.array([[name in column.channels for column in columns] for name in names])
        self._blames = (self._uses & (self._uses.sum(axis=0) == 1)).T
        self._regression = lru_cache(maxsize=32)(self._solve)

    def __call__(self, frames: Floats) -> tuple[Floats, Flags | None]:
        """The scaled frames, and frames x channels marking failures (None if there are none)."""
        scaling = self._scaling
        # One frame goes twice as fast as a vector, which needs no broadcasting.
        each = frames[0] if len(frames) == 1 else frames
        values = scaling.scaled(each).reshape(frames.shape)
        plausible = (each >= scaling.low) & (each <= scaling.high)
        if np.count_nonzero(plausible) == plausible.size:
            return values, None
        plausible = plausible.reshape(frames.shape)
        rows = np.flatnonzero(~plausible.all(axis=1))
        failed = np.zeros((len(frames), len(self._uses)), dtype=bool)
        failed[rows] = ~plausible[rows] @ self._blames
        alike: dict[bytes, list[int]] = {}
        for row, pattern in zip(rows, failed[rows] @ self._uses | ~plausible[rows], strict=True):
            alike.setdefault(pattern.tobytes(), []).append(int(row))
        for key, members in alike.items():
            unknown, part = np.frombuffer(key, dtype=bool), values[members]
            part[:, unknown] = part[:, ~unknown] @ self._regression(key)
            values[members] = part
        return values, failed

    def _solve(self, key: bytes) -> Floats:
        unknown = np.frombuffer(key, dtype=bool)
        of_known = self._scaling.correlation[~unknown]
        among = of_known[:, ~unknown] + _RIDGE * np.eye(len(of_known))
        return np.asarray(np.linalg.solve(among, of_known[:, unknown]), dtype=np.float64)
