"""Trains a decoder."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from myostride.decoding.alignment import Alignment
from myostride.decoding.arrays import Floats
from myostride.decoding.continuous import Continuous
from myostride.decoding.features import HUM, frame_columns
from myostride.decoding.locod import EventLocked
from myostride.decoding.model import Model
from myostride.errors import InputError, require
from myostride.modes import Mode
from myostride.training.continuous import fit_continuous
from myostride.training.examples import Preparation, truth_of
from myostride.training.gait_rule import fit_gait_rule
from myostride.training.locod import fit_locod
from myostride.training.scaling import fit_scaling
from myostride.training.selection import select_inputs
from myostride.training.settings import TrainingSettings
from myostride.training.trials import UNLABELLED, Trial, modes_of

_FEWEST_FRAMES = 5
_MOST_MODES = 64
_FEWEST_TO_ALIGN_S = 3.0


def prepare(trials: Sequence[Trial], settings: TrainingSettings) -> Preparation:
    """Settle the modes, the scaling and the gait events, from the labelled frames alone."""
    labels, source = modes_of(trials), trials[0].path
    if len(labels) > _MOST_MODES:
        raise InputError(f"{source}: {len(labels)} different labels are over {_MOST_MODES}")
    truths = [truth_of(trial, labels, settings) for trial in trials]
    for trial, truth in zip(trials, truths, strict=True):
        truth[np.isnan(trial.frames).mean(axis=1) > 0.5] = UNLABELLED
    counts = np.bincount(np.concatenate(truths) + 1, minlength=len(labels) + 1)[1:]
    modes = tuple(mode for mode, n in zip(labels, counts, strict=True) if n >= _FEWEST_FRAMES)
    if len(modes) < 2:
        raise InputError(
            f"{source}: training needs signals under at least two different labels, "
            f"and has {'only ' + modes[0] if modes else 'none'}"
        )
    columns = frame_columns(trials[0].channels, settings.windows)
    frames = np.concatenate(
        [t.frames[y != UNLABELLED] for t, y in zip(trials, truths, strict=True)]
    )
    scaling = fit_scaling(frames, columns, settings.compress)
    names = np.array(labels)[np.concatenate([truth[truth != UNLABELLED] for truth in truths])]
    stand, walk = (_usual_frame(frames[names == m], settings) for m in (Mode.STAND, Mode.WALK))
    can_align = settings.align and (stand is not None or walk is not None)
    alignment = Alignment(stand=stand, walk=walk) if can_align else None
    gait = None
    if settings.method == "locod" or (settings.history and settings.history.stride):
        gait = fit_gait_rule(trials, columns, settings.gait_channel)
    unseen = (HUM,) if "last" in settings.windows.other_features else (HUM, "last")
    hidden = (gait.channel,) if gait and not settings.classify_gait_channel else ()
    inputs = tuple(
        index
        for index, column in enumerate(columns)
        if column.channels != hidden and column.feature not in unseen
    )
    if not inputs:
        raise InputError(f"{source}: without the gait channel, there is nothing to classify")
    return Preparation(settings, modes, columns, scaling, gait, inputs, alignment)


def _usual_frame(frames: Floats, settings: TrainingSettings) -> Floats | None:
    if len(frames) * settings.windows.step_ms / 1000 < _FEWEST_TO_ALIGN_S:
        return None
    known = np.isfinite(frames)
    usual: Floats = frames.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    return usual


def train(
    trials: Sequence[Trial],
    settings: TrainingSettings,
    advance: Callable[[float], None] = lambda share: None,
) -> Model:
    """A decoder for `trials`, which were measured with `settings.windows`.

    `advance` is told of each share of the work that is done.
    """
    require("sklearn", "train")  # loads every BLAS that is to be limited
    # The matrices are small: more threads gain nothing, and on a busy machine they lose much.
    with require("threadpoolctl", "train").threadpool_limits(1):
        return _train(trials, settings, advance)


def _train(
    trials: Sequence[Trial], settings: TrainingSettings, advance: Callable[[float], None]
) -> Model:
    prepared = prepare(trials, settings)
    if settings.select:
        prepared = replace(prepared, inputs=select_inputs(trials, prepared))
    parts: Continuous | EventLocked
    if settings.method == "locod":
        parts = fit_locod(trials, prepared)
        advance(1.0)
        known = {model.mode for model in parts.models}
        resting = [Mode.WALK.value]
    else:
        parts = fit_continuous(trials, prepared, advance)
        known = set(parts.head.classes)
        resting = [Mode.STAND.value, "rest", Mode.WALK.value]
    modes = tuple(mode for mode in prepared.modes if mode in known)
    return Model(
        format_version=2,
        channels=trials[0].channels,
        modes=modes,
        first_mode=next(mode for mode in (*resting, *modes) if mode in known),
        min_confidence=settings.min_confidence,
        windows=settings.windows,
        scaling=prepared.scaling,
        inputs=prepared.inputs,
        gait=prepared.gait,
        parts=parts,
        alignment=prepared.alignment,
    )
