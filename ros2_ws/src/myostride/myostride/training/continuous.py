"""Trains the decoder that decides at every step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myostride.decoding.arrays import Floats, Indices
from myostride.decoding.classifiers import Head
from myostride.decoding.continuous import Calibration, Continuous, ModeFilter
from myostride.decoding.features import AMPLITUDES
from myostride.decoding.history import History
from myostride.training.classifiers import LabelledRows, fit_head, sklearn
from myostride.training.examples import Examples, Preparation
from myostride.training.folds import make_folds
from myostride.training.network import MEMBERS
from myostride.training.trials import UNLABELLED, Trial

_ROWS_PER_MEMBER = 15_000
_PLAIN_ROWS = 6000
_CHUNK = 1024
_LEAST_TRANSITION = 0.03
"""Added to the chance of every change in one step. It lets any wrong mode be left, and soon."""
_CHANGE_WEIGHT = 3.0
"""How much likelier a frame is to be trained on within a second of a change of mode."""
_MARGINS = np.array([0, 1, 2, 3.5, 5, 7, 10, 14, 20, 30, 50, 100, 300])
_IMAGINED = 100
_VARIATIONS = 2
_PIECE_S = 30.0
_PACE_SD, _GAIN_SD, _OFFSET_SD = 0.1, 0.1, 0.15


def fit_continuous(
    trials: Sequence[Trial], prepared: Preparation, advance: Callable[[float], None]
) -> Continuous:
    """Fit the classifier and the filter on `trials`, and the confidence on a part held out."""
    settings = prepared.settings
    examples = [prepared.examples(trial) for trial in trials]
    share = MEMBERS / (MEMBERS + 1)
    head = _fit(examples, prepared, MEMBERS, lambda done: advance(done * share))
    calibration = _calibration(trials, prepared)
    advance(1 - share)
    return Continuous(
        history=settings.history,
        head=head,
        transitions=_transitions(examples, head, prepared),
        calibration=calibration,
    )


def _fit(
    examples: Sequence[Examples],
    prepared: Preparation,
    members: int,
    advance: Callable[[float], None],
) -> Head:
    settings = prepared.settings
    rng = np.random.default_rng(settings.seed)
    if settings.classifier != "network" or settings.history is None:
        (plain,) = _draw(examples, prepared, rng, [(2 * _ROWS_PER_MEMBER, 1.0)])
        return fit_head(*plain, prepared.modes, settings, members, advance)
    share = (members * _ROWS_PER_MEMBER // (1 + _VARIATIONS), _CHANGE_WEIGHT)
    plain, original = _draw(examples, prepared, rng, [(members * _PLAIN_ROWS, 1.0), share])
    pieces = [v for _ in range(_VARIATIONS) for e in examples for v in _varied(e, prepared, rng)]
    (varied,) = _draw(pieces, prepared, rng, [(_VARIATIONS * share[0], _CHANGE_WEIGHT)])
    practice = np.concatenate((original[0], varied[0])), np.concatenate((original[1], varied[1]))
    return fit_head(*plain, prepared.modes, settings, members, advance, practice)


def _draw(
    runs: Sequence[Examples],
    prepared: Preparation,
    rng: np.random.Generator,
    wanted: Sequence[tuple[int, float]],
) -> list[LabelledRows]:
    """Random labelled rows: for each of `wanted`, about that many, with changes that favoured."""
    reach = round(1000 / prepared.settings.windows.step_ms)
    masks = []
    for count, change_weight in wanted:
        weights = [_weights(run.targets, reach, change_weight) for run in runs]
        total = sum(float(each.sum()) for each in weights)
        masks.append([rng.random(len(each)) * total < each * count for each in weights])
    rows: list[list[NDArray[np.float32]]] = [[] for _ in wanted]
    for index, run in enumerate(runs):
        for part, inputs in _inputs(run, prepared):
            for drawn, chosen in zip(rows, masks, strict=True):
                drawn.append(inputs[chosen[index][part]].astype(np.float32))
    targets = np.concatenate([run.targets for run in runs])
    return [
        (np.concatenate(drawn), targets[np.concatenate(chosen)])
        for drawn, chosen in zip(rows, masks, strict=True)
    ]


def _weights(targets: Indices, reach: int, change_weight: float) -> Floats:
    weights = np.ones(len(targets))
    for change in np.flatnonzero(np.diff(targets)):
        weights[max(0, change - reach) : change + reach] = change_weight
    weights[targets == UNLABELLED] = 0
    return weights


def _inputs(examples: Examples, prepared: Preparation) -> Iterator[tuple[slice, NDArray[Any]]]:
    """The classifier's inputs, a part at a time."""
    settings = prepared.settings
    history = settings.history and History(
        settings.history, prepared.input_columns, settings.windows.step_ms, prepared.gait
    )
    for first in range(0, len(examples.values), _CHUNK):
        part = slice(first, first + _CHUNK)
        values = examples.values[part]
        yield part, history(values, examples.gait_values[part]) if history else values


def _varied(
    examples: Examples, prepared: Preparation, rng: np.random.Generator
) -> Iterator[Examples]:
    """Pieces of a trial as on another day: at another pace, with each sensor sitting differently.

    Each piece also shows the classifier a start in mid-movement, with no history.
    """
    columns = prepared.input_columns
    sensors = [(column.channels, column.feature in AMPLITUDES) for column in columns]
    sensor = np.array([sensors.index(each) for each in sensors])
    length = _PIECE_S * 1000 / prepared.settings.windows.step_ms
    count = len(examples.values)
    starts = [0.0, *np.arange(rng.uniform(0, length), count, length)]
    for start, end in zip(starts, [*starts[1:], count], strict=True):
        piece = examples.rows(np.arange(start, end - 1, rng.lognormal(0, _PACE_SD)).astype(np.intp))
        gain = rng.lognormal(0, _GAIN_SD, len(columns))[sensor]
        offset = rng.normal(0, _OFFSET_SD, len(columns))[sensor]
        yield replace(piece, values=piece.values * gain + offset)


def _transitions(examples: Sequence[Examples], head: Head, prepared: Preparation) -> Floats | None:
    if not prepared.settings.bayesian_filter:
        return None
    counts = np.eye(len(prepared.modes))
    for each in examples:
        pairs = np.stack((each.truth[:-1], each.truth[1:]))
        np.add.at(counts, tuple(pairs[:, (pairs != UNLABELLED).all(axis=0)]), 1)
    kept = [prepared.modes.index(name) for name in head.classes]
    counts = counts[np.ix_(kept, kept)]
    chances = counts / counts.sum(axis=1, keepdims=True) + _LEAST_TRANSITION
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def _calibration(trials: Sequence[Trial], prepared: Preparation) -> Calibration:
    """How often a decoder trained on two thirds of the trials is right on the rest, by margin.

    Where the trials cannot be split, the table rests on its imagined decisions alone.
    """
    folds = make_folds(trials, 3, prepared.settings)
    train, test = folds.split(folds.used[-1])
    examples = [prepared.examples(trial) for trial in train]
    if len({target for each in examples for target in np.unique(each.targets)} - {UNLABELLED}) < 2:
        return _confidence_table([], [])
    head = _fit(examples, prepared, 1, lambda done: None)
    transitions = _transitions(examples, head, prepared)
    known = np.array([prepared.modes.index(name) for name in head.classes])
    margins, right = [], []
    for _, trial in test:
        held_out, mode_filter = prepared.examples(trial), ModeFilter(transitions)
        for part, inputs in _inputs(held_out, prepared):
            best, margin = mode_filter(head.scores(inputs))
            scored = np.isin(held_out.truth[part], known)
            margins += margin[scored].tolist()
            right += (known[best] == held_out.truth[part])[scored].tolist()
    return _confidence_table(margins, right)


def _confidence_table(margins: list[float], right: list[bool]) -> Calibration:
    """The share right near each of a few margins, made to rise.

    Neighbouring decisions are much alike, so a few of them prove little: each entry starts from
    a few seconds of imagined decisions that are a third as sure as their margin claims.
    """
    places = np.interp(margins, _MARGINS, np.arange(len(_MARGINS)))
    nearness = np.maximum(0, 1 - np.abs(places[:, None] - np.arange(len(_MARGINS))))
    counts = nearness.sum(axis=0) + _IMAGINED
    shares = (np.array(right) @ nearness + _IMAGINED / (1 + np.exp(-_MARGINS / 3))) / counts
    rising = sklearn("isotonic").isotonic_regression(shares, sample_weight=counts)
    return Calibration(margins=_MARGINS, confidence=np.clip(rising, 0, 1))
