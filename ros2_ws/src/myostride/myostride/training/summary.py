"""Everyone's scores as plain data. Headline figures are means over people; the rest is pooled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from myostride.training import motion_test
from myostride.training.evaluate import THRESHOLDS, PersonScore
from myostride.training.scoring import DANGEROUS, Change, median, ratio

_ERRORS = ("error", "steady_error", "transition_error")


def summarise(
    people: Mapping[str, PersonScore], groups: Mapping[str, Sequence[PersonScore]]
) -> dict[str, Any]:
    """`groups` holds the scores with only some kinds of sensor, if they were compared."""
    scores = list(people.values())
    headline = _means(score.tally.figures() for score in scores)
    refitted = _means((score.refitted.figures() for score in scores), _ERRORS)
    changes = [change for score in scores for change in score.tally.changes]
    modes = list(dict.fromkeys(mode for score in scores for mode in score.tally.modes))
    confusion = np.zeros((2, len(modes), len(modes)))
    for score in scores:
        places = [modes.index(mode) for mode in score.tally.modes]
        confusion[np.ix_((0, 1), places, places)] += score.tally.confusion
    count, confidence, right = np.sum([score.reliability for score in scores], axis=0)
    data: dict[str, Any] = {
        **headline,
        **{f"put_on_again_{key}": value for key, value in refitted.items()},
        "accuracy": 1 - headline["error"],
        "missed_transitions": sum(change.prediction_time_s is None for change in changes),
        "calibration_error": ratio(np.abs(confidence - right).sum(), count.sum()),
        "scored_s": float(confusion.sum()),
        "split_by": scores[0].folds.by,
        "people": [
            {"person": name, "files": len(score.folds.trials), "folds": len(score.folds.used)}
            | score.tally.figures()
            | {"put_on_again_error": score.refitted.figures()["error"]}
            for name, score in people.items()
        ],
        "transitions": _transitions(changes),
        "dangerous_confusions": [
            {
                "true": str(true),
                "decided": str(decided),
                "share": ratio(of_mode[:, modes.index(decided)].sum(), of_mode.sum()),
                "steady_share": ratio(of_mode[0, modes.index(decided)], of_mode[0].sum()),
                "seconds": float(of_mode[:, modes.index(decided)].sum()),
            }
            for true, decided in DANGEROUS
            if true in modes and decided in modes
            for of_mode in [confusion[:, modes.index(true)]]
        ],
        "modes": modes,
        "confusion_s": confusion.sum(axis=0).round(3).tolist(),
        "rejection_curve": [
            {"threshold": threshold}
            | _means(
                (s.curve[threshold].figures() for s in scores),
                ("rejected", "accepted_error", *_ERRORS),
            )
            for threshold in THRESHOLDS
        ],
        "reliability": [
            {"confidence": float(c / n), "correct": float(r / n), "decisions": int(n)}
            for n, c, r in zip(count, confidence, right, strict=True)
            if n
        ],
        "settings": scores[0].tally.settings.model_dump(mode="json"),
    }
    if made := [attempt for score in scores for attempt in score.attempts]:
        data["motion_test"] = motion_test.summary(made) | {
            "movements": [
                {"movement": mode, "attempts": len(own)} | motion_test.summary(own)
                for mode in modes
                if (own := [attempt for attempt in made if attempt.movement == mode])
            ]
        }
    if groups:
        data["sensors"] = {
            name: _means((score.tally.figures() for score in group), _ERRORS)
            for name, group in {**groups, "both": scores}.items()
        }
    return data


def _means(figures: Iterable[dict[str, float]], keys: Sequence[str] = ()) -> dict[str, float]:
    """The mean of each figure, over those who have it."""
    each = list(figures)
    known = {k: [f[k] for f in each if not math.isnan(f[k])] for k in keys or each[0]}
    return {key: ratio(sum(values), len(values)) for key, values in known.items()}


def _transitions(changes: Sequence[Change]) -> list[dict[str, Any]]:
    rows = []
    for before, after in sorted({change[:2] for change in changes}):
        times_s = [change.prediction_time_s for change in changes if change[:2] == (before, after)]
        noticed = [time_s for time_s in times_s if time_s is not None]
        rows.append(
            {
                "from": before,
                "to": after,
                "count": len(times_s),
                "missed": len(times_s) - len(noticed),
                "prediction_time_s": median(noticed),
                "latest_s": max(noticed, default=math.nan),
            }
        )
    return rows
