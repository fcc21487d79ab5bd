"""Trains the decoder that decides at every step."""

from collections.abc import Callable, Sequence

import numpy as np

from myostride.decoding.arrays import Floats
from myostride.decoding.classifiers import Head, Network
from myostride.decoding.continuous import Calibration, Continuous
from myostride.decoding.learning import Anchors
from myostride.decoding.mode_filter import ModeFilter
from myostride.training.classifiers import fit_head, sklearn
from myostride.training.examples import Examples, Preparation
from myostride.training.folds import make_folds
from myostride.training.network import MEMBERS
from myostride.training.practice import Rows, inputs_of, practice_rows
from myostride.training.scoring import DANGEROUS
from myostride.training.trials import UNLABELLED, Trial

_LEAST_TRANSITION = 0.03
"""Added to the chance of every change in one step. It lets any wrong mode be left, and soon."""
_MARGINS = np.array([-7, -3.5, -1.5, 0, 1, 2, 3.5, 5, 7, 10, 14, 20, 30, 50, 100, 300])
_IMAGINED = 100
_CALIBRATION_EFFORT = 0.4
_CAUTION_SHARES, _MOST_COST_OF_CAUTION = (1.0, 0.75, 0.5, 0.25), 0.03
"""The first share is taken that turns no more than this share of decisions wrong."""
_ANCHORS_PER_MODE = 40
_DRAWING, _FITTING = 0.25, 0.6
"""Shares of the work."""


def fit_continuous(
    trials: Sequence[Trial], prepared: Preparation, advance: Callable[[float], None]
) -> Continuous:
    """Fit the classifier and the filter on `trials`, and the confidence on a part held out."""
    settings = prepared.settings
    folds = make_folds(trials, 3, settings)
    _, held_out = folds.split(folds.used[-1])
    examples = [prepared.examples(trial) for trial in trials]
    rows = practice_rows(trials, examples, dict(held_out), prepared)
    advance(_DRAWING)
    head = _fit(rows, prepared, MEMBERS, lambda share: advance(share * _FITTING))
    calibration, caution = _calibration(rows, examples, [own for _, own in held_out], prepared)
    advance(1 - _DRAWING - _FITTING)
    return Continuous(
        history=settings.history,
        head=head,
        transitions=_transitions(examples, head, prepared),
        calibration=calibration,
        caution=_caution(head, caution),
        anchors=_anchors(rows, head, prepared),
    )


def _fit(rows: Rows, prepared: Preparation, members: int, advance: Callable[[float], None]) -> Head:
    modes, settings = prepared.modes, prepared.settings
    return fit_head(rows.inputs, rows.targets, modes, settings, members, advance, rows.frames)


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


def _caution(head: Head, size: float) -> Floats | None:
    names = head.classes
    table = size * np.array([[DANGEROUS.get((true, n), 0.0) for n in names] for true in names])
    return table if table.any() else None


def _anchors(rows: Rows, head: Head, prepared: Preparation) -> Anchors | None:
    if not isinstance(head.classifier, Network):
        return None
    rng, chosen = np.random.default_rng(prepared.settings.seed), []
    for name in head.classes:
        own = np.flatnonzero(rows.targets == prepared.modes.index(name))
        chosen.append(rng.permutation(own)[:_ANCHORS_PER_MODE])
    truth = np.repeat(np.arange(len(chosen)), [len(own) for own in chosen])
    inputs = rows.inputs[np.concatenate(chosen)].astype(np.float64)
    scores = head.scores(inputs)
    if not (right := scores.argmax(axis=1) == truth).any():
        return None
    return Anchors(hidden=head.hidden(inputs[right]).round(2), scores=scores[right].round(2))


def _calibration(
    rows: Rows, examples: Sequence[Examples], held_out: Sequence[Trial], prepared: Preparation
) -> tuple[Calibration, float]:
    """How often a decoder trained on two thirds of the trials is right on the rest, by margin.

    Also how much caution it can afford: one that hardly tells two modes apart would otherwise
    never leave the dangerous one. Where the trials cannot be split, the table rests on its
    imagined decisions alone.
    """
    caution, kept = prepared.settings.caution, ~rows.held_out
    if len(np.unique(rows.targets[kept])) < 2:
        return _confidence_table([], []), caution
    frames = round(rows.frames * _CALIBRATION_EFFORT)
    some = rows._replace(inputs=rows.inputs[kept], targets=rows.targets[kept], frames=frames)
    head = _fit(some, prepared, 1, lambda share: None)
    transitions = _transitions(examples, head, prepared)
    known = np.array([prepared.modes.index(name) for name in head.classes])
    runs = [
        (run.truth, np.concatenate([head.scores(part) for _, part in inputs_of(run, prepared)]))
        for run in map(prepared.examples, held_out)
        if len(run.truth)
    ]

    def proposed(size: float) -> tuple[list[float], list[bool]]:
        margins, right = [], []
        for truth, scores in runs:
            best, margin = ModeFilter(transitions, _caution(head, size))(scores)
            scored = np.isin(truth, known)
            margins += margin[scored].tolist()
            right += (known[best] == truth)[scored].tolist()
        return margins, right

    margins, right = proposed(0.0)
    for size in (caution * share for share in _CAUTION_SHARES if caution):
        wary = proposed(size)
        if sum(right) - sum(wary[1]) <= _MOST_COST_OF_CAUTION * len(right):
            return _confidence_table(*wary), size
    return _confidence_table(margins, right), 0.0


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
