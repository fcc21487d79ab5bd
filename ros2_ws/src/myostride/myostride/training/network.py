"""The default classifier: a few small neural networks and LDA, whose scores are added.

The networks place changes of mode well. LDA, which cannot learn a trial by heart, keeps them from
straying on a trial that is unlike those of training.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.decoding.arrays import Indices
from myostride.decoding.classifiers import Linear, Network
from myostride.errors import require

MEMBERS = 2
_UNITS = 80
_ROUNDS = 24
_AVERAGED_ROUNDS = 12
"""A member's weights are their mean over its last rounds, which evens out the last steps' noise."""
_SHOWN_PER_FRAME, _MOST_SHOWN = 24, 360_000
"""Rows that a member is shown. With more for each recorded frame, it learns the trials by heart."""
_BATCH = 256
_LEARNING_RATE = 4e-3
_DROPOUT = 0.25
_NOISE_SD = 0.3
_LINEAR_WEIGHT = 0.25
"""LDA's log-odds are several times too sure of themselves."""
_LEAST_CLASS_SHARE = 0.02


def fit_network(
    inputs: NDArray[Any],
    classes: Indices,
    linear: Linear,
    members: int,
    seed: int,
    frames: int,
    advance: Callable[[float], None],
) -> Network:
    """Train `members` networks on standardised `inputs`, and join them and `linear` into one.

    The rows were made from so many recorded `frames`.
    """
    count = max(10 * _BATCH, min(_SHOWN_PER_FRAME * frames, _MOST_SHOWN) // _ROUNDS)
    perceptron = require("sklearn.neural_network", "train").MLPClassifier
    inputs = inputs.astype(np.float32, copy=False)
    hidden, outputs = [], []
    for member in range(members):
        network = perceptron(
            (_UNITS,),
            alpha=0.01,
            batch_size=_BATCH,
            learning_rate_init=_LEARNING_RATE,
            shuffle=False,
            random_state=seed + member,
        )
        snapshots = []
        for rows, targets in _rounds(inputs, classes, count, np.random.default_rng((seed, member))):
            network.partial_fit(rows, targets, classes=np.arange(classes.max() + 1))
            snapshots.append([a.astype(np.float64) for a in network.coefs_ + network.intercepts_])
            advance(1 / (members * _ROUNDS))
        first, second, first_bias, second_bias = (
            np.mean(each, axis=0) for each in zip(*snapshots[-_AVERAGED_ROUNDS:], strict=True)
        )
        hidden.append(Linear(weights=np.round(first, 5), bias=first_bias))
        outputs.append(Linear.of(second / members, second_bias / members))
    return Network(
        hidden=Linear(
            weights=np.hstack([layer.weights for layer in hidden]),
            bias=np.concatenate([layer.bias for layer in hidden]),
        ),
        output=Linear(
            weights=np.vstack([layer.weights for layer in outputs]),
            bias=np.sum([layer.bias for layer in outputs], axis=0),
        ),
        direct=Linear(weights=_LINEAR_WEIGHT * linear.weights, bias=_LINEAR_WEIGHT * linear.bias),
    )


def _rounds(
    inputs: NDArray[np.float32], classes: Indices, count: int, rng: np.random.Generator
) -> Iterator[tuple[NDArray[np.float32], Indices]]:
    """Random rows, with some inputs dropped and noise on all. Rare classes are drawn more often."""
    shares = np.bincount(classes) / len(classes)
    weights = np.maximum(1.0, _LEAST_CLASS_SHARE / shares)[classes]
    # Drawing fresh noise for every row would take as long as the training itself.
    shape = (8 * _BATCH, inputs.shape[1])
    kept = ((rng.random(shape) >= _DROPOUT) / (1 - _DROPOUT)).astype(np.float32)
    noise = _NOISE_SD * rng.standard_normal(shape, dtype=np.float32)
    for _ in range(_ROUNDS):
        chosen = rng.choice(len(inputs), count, p=weights / weights.sum())
        rows = inputs[chosen]
        for first in range(0, count, len(noise)):
            part = rows[first : first + len(noise)]
            part *= kept[: len(part)]
            part += noise[: len(part)]
        yield rows, classes[chosen]
