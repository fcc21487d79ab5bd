"""The rows that a classifier learns from: the trials, and copies of them as on other days."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myostride.decoding.arrays import Flags, Floats, Indices
from myostride.decoding.features import SUMS
from myostride.decoding.frames import Signal
from myostride.decoding.history import History
from myostride.messages.base import NS_PER_S
from myostride.training.examples import Examples, Preparation
from myostride.training.refitting import as_practised
from myostride.training.trials import UNLABELLED, Trial, labels_at

_PLAIN_ROWS = 30_000
_RECORDED_ROWS, _COPIED_ROWS = 9000, 50_000
_COPIED_S, _COPIES = 3600.0, (3, 20)
"""The copies last about this long together, but there are no fewer and no more than this."""
_FEW_COPIES = 2
"""Without history there are few inputs, and more copies would drown what was recorded."""
_MOST_SHARE = 0.5
"""Of the copies' frames. Neighbours are so alike that more would only cost time."""
_CHANGE_WEIGHT = 3.0
"""How much likelier a frame is to be trained on within a second of a change of mode."""
_PIECE_S, _SHORTEST_PIECE_S = 30.0, 1.0
_PACE_SD = 0.15
_CHUNK = 1024


class Rows(NamedTuple):
    """Labelled inputs of the classifier."""

    inputs: NDArray[np.float32]
    targets: Indices
    held_out: Flags
    """Which are of the labels that confidence is measured on."""
    frames: int = 0
    """How many labelled frames were recorded."""


def practice_rows(
    trials: Sequence[Trial],
    examples: Sequence[Examples],
    held_out: Mapping[int, Trial],
    prepared: Preparation,
) -> Rows:
    """Random rows. `examples` are those of `trials`, and `held_out` is by position among them."""
    settings = prepared.settings
    rng = np.random.default_rng(settings.seed)
    change_weight = _CHANGE_WEIGHT if settings.variation and settings.history else 1.0
    reach = round(1000 / settings.windows.step_ms)
    total = sum(float(_weights(each.targets, reach, change_weight).sum()) for each in examples)

    def drawn(run: Examples, index: int, count: float) -> Iterator[Rows]:
        weights = _weights(run.targets, reach, change_weight)
        chosen = rng.random(len(weights)) * total < weights * count
        labels = held_out[index].labels if index in held_out else ()
        unseen = labels_at(labels, run.times_s, prepared.modes) != UNLABELLED
        for part, inputs in inputs_of(run, prepared):
            own = chosen[part]
            yield Rows(inputs[own].astype(np.float32), run.targets[part][own], unseen[part][own])

    frames = sum(int((each.targets != UNLABELLED).sum()) for each in examples)
    count: float = _RECORDED_ROWS if settings.variation else _PLAIN_ROWS
    parts = [rows for index, run in enumerate(examples) for rows in drawn(run, index, count)]
    if settings.variation:
        copies = int(np.clip(_COPIED_S * 1000 / settings.windows.step_ms / frames, *_COPIES))
        copies = copies if settings.history else _FEW_COPIES
        count = min(_COPIED_ROWS / copies, _MOST_SHARE * frames)
        for index, trial in [*enumerate(trials)] * copies:
            for piece in _as_on_another_day(trial, prepared, rng):
                parts += drawn(piece, index, count)
    inputs, targets, unseen = map(np.concatenate, zip(*(part[:3] for part in parts), strict=True))
    return Rows(inputs, targets, unseen, frames)


def inputs_of(examples: Examples, prepared: Preparation) -> Iterator[tuple[slice, NDArray[Any]]]:
    """The classifier's inputs, a part at a time."""
    settings = prepared.settings
    history = settings.history and History(
        settings.history, prepared.input_columns, settings.windows.step_ms, prepared.gait
    )
    for first in range(0, len(examples.values), _CHUNK):
        part = slice(first, first + _CHUNK)
        values = examples.values[part]
        yield part, history(values, examples.gait_values[part]) if history else values


def _weights(targets: Indices, reach: int, change_weight: float) -> Floats:
    weights = np.ones(len(targets))
    for change in np.flatnonzero(np.diff(targets)):
        weights[max(0, change - reach) : change + reach] = change_weight
    weights[targets == UNLABELLED] = 0
    return weights


def _as_on_another_day(
    trial: Trial, prepared: Preparation, rng: np.random.Generator
) -> Iterator[Examples]:
    """Pieces of a trial, each at another pace and with the sensors put on again.

    Each piece also shows the classifier a start in mid-movement, with no history or alignment.
    """
    settings, first_s = prepared.settings, float(trial.times_s[0])
    cuts_s = np.arange(first_s + rng.uniform(0, _PIECE_S), trial.duration_s, _PIECE_S).tolist()
    for start_s, end_s in zip([first_s, *cuts_s], [*cuts_s, trial.duration_s], strict=True):
        is_labelled = any(start_s < each.end_s and each.start_s < end_s for each in trial.labels)
        if not is_labelled or end_s - start_s < _SHORTEST_PIECE_S:
            continue
        signals = [_between(signal, start_s, end_s) for signal in trial.signals]
        pace = rng.lognormal(0, _PACE_SD * settings.variation * bool(settings.history))
        paced = {key: pace * getattr(settings.windows, key) for key in ("step_ms", "window_ms")}
        signals = as_practised(signals, rng, settings.variation, pace)
        if piece := trial.of_signals(signals, settings.windows.model_copy(update=paced)):
            piece.frames[:, [column.feature in SUMS for column in prepared.columns]] /= pace
            yield prepared.examples(piece)


def _between(signal: Signal, start_s: float, end_s: float) -> Signal:
    rate_hz, own_s = signal.info.rate_hz, signal.start_ns / NS_PER_S
    first, end = (max(0, round((time_s - own_s) * rate_hz)) for time_s in (start_s, end_s))
    start_ns = signal.start_ns + round(first * NS_PER_S / rate_hz)
    return Signal(signal.info, signal.values[first:end], start_ns)
