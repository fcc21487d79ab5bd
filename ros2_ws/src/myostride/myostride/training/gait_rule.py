"""Chooses the channel that gives gait events, and learns its thresholds."""

import re
from collections.abc import Sequence

import numpy as np

from myostride.channels import ChannelInfo
from myostride.decoding.arrays import Floats
from myostride.decoding.features import Column, is_raw
from myostride.decoding.gait_events import GaitRule
from myostride.errors import InputError
from myostride.modes import Mode
from myostride.training.trials import UNLABELLED, Trial, labels_at

_GAIT = (Mode.WALK, Mode.RAMP_UP, Mode.RAMP_DOWN, Mode.STAIRS_UP, Mode.STAIRS_DOWN)
_SEGMENTS = (r"shank|shin|tibia|_[rl]s_", r"foot|_[rl]f_", r"thigh|hip|_[rl]t_")
_FEWEST_FRAMES = 20
_SWING_SHARE, _STANCE_SHARE = 0.08, 0.15
"""Of the range of load in gait: under the first the foot is off, and over the second it is on."""
_ROTATION_SHARE = 0.3
"""Of the peak rate of forward rotation."""


def fit_gait_rule(
    trials: Sequence[Trial], columns: list[Column], name: str | None
) -> GaitRule | None:
    """The rule for channel `name`, or else for load, pressure, or how shank, foot or thigh turns.

    None if there is no such channel, or no gait to learn from.
    """
    in_gait = [labels_at(t.labels, t.times_s, _GAIT) != UNLABELLED for t in trials]

    def walking(channel: ChannelInfo) -> list[Floats]:
        column = columns.index(Column("last", (channel.name,)))
        runs = [trial.frames[rows, column] for trial, rows in zip(trials, in_gait, strict=True)]
        runs = [run[np.isfinite(run)] for run in runs]
        return [run for run in runs if len(run) >= _FEWEST_FRAMES and np.ptp(run) > 0]

    for candidates in _candidates(trials[0].channels, name):
        if moving := [(channel, runs) for channel in candidates if (runs := walking(channel))]:
            # Of a gyro's axes, the one across the leg turns the most.
            channel, runs = max(moving, key=lambda pair: float(np.concatenate(pair[1]).std()))
            rule = _from_rotation if channel.kind in ("gyro", "speed") else _from_load
            return rule(channel.name, runs)
    return None


def _candidates(channels: Sequence[ChannelInfo], name: str | None) -> list[list[ChannelInfo]]:
    if name is not None:
        named = [channel for channel in channels if channel.name == name and not is_raw(channel)]
        if not named:
            raise InputError(
                f"--set gait_channel: {name} is not among the mechanical channels used"
            )
        return [named]
    return [
        *([c for c in channels if c.kind == kind] for kind in ("load", "pressure")),
        *(
            [c for c in channels if c.kind in ("gyro", "speed") and re.search(word, c.name, re.I)]
            for word in _SEGMENTS
        ),
    ]


def _from_load(name: str, runs: list[Floats]) -> GaitRule:
    low, high = np.percentile(np.concatenate(runs), (5, 95))
    unloaded, loaded = (low, high) if abs(high) >= abs(low) else (high, low)
    swing, stance = (unloaded + s * (loaded - unloaded) for s in (_SWING_SHARE, _STANCE_SHARE))
    if loaded > unloaded:
        return GaitRule(channel=name, sign=-1, swing_above=-swing, stance_below=-stance)
    return GaitRule(channel=name, sign=1, swing_above=swing, stance_below=stance)


def _from_rotation(name: str, runs: list[Floats]) -> GaitRule:
    # The leg turns forward for less of the stride than it turns back.
    forward_is_negative = np.median(np.concatenate(runs)) > 0
    peaks = [np.percentile(-run if forward_is_negative else run, 98) for run in runs]
    threshold = max(0.0, _ROTATION_SHARE * float(np.percentile(peaks, 25)))
    return GaitRule(
        channel=name, sign=-1 if forward_is_negative else 1, swing_above=threshold, stance_below=0
    )
