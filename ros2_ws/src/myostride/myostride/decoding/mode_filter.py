"""From a classifier's scores to a mode: a Bayesian filter, and the weighing of errors by danger."""

import numpy as np

from myostride.decoding.arrays import Floats, Indices
from myostride.decoding.classifiers import probabilities

_ROUNDS = 3
"""A mode that is chosen for safety may itself need a lead, as from sitting by walking to stairs."""


class ModeFilter:
    """The forward pass of a hidden Markov model; without `transitions`, it has no memory.

    `caution` says, for each true mode (row), by what log-odds another (column) must lead it in
    order to be chosen.
    """

    def __init__(self, transitions: Floats | None, caution: Floats | None = None) -> None:
        self._transitions, self._caution = transitions, caution
        self._belief = None if transitions is None else np.ones(len(transitions))

    def __call__(self, scores: Floats) -> tuple[Indices, Floats]:
        """For each row of `scores`: the class, and its margin, which caution can make negative."""
        if self._transitions is not None and self._belief is not None:
            beliefs, belief = probabilities(scores), self._belief
            for row in beliefs:
                row *= belief @ self._transitions
                row /= row.sum()
                belief = row
            self._belief = belief
            scores = np.log(beliefs + 1e-300)
        ranked = scores.copy()
        ranked.sort()
        best, margins = scores.argmax(axis=1), ranked[:, -1] - ranked[:, -2]
        if self._caution is None:
            return best, margins
        chosen, against = best, np.zeros(scores.shape)
        for _ in range(_ROUNDS):
            against = np.maximum(against, self._caution.T[chosen])
            chosen = (scores + against).argmax(axis=1)
        behind = scores[np.arange(len(scores)), chosen] - ranked[:, -1]
        return chosen, np.where(chosen == best, margins, behind)
