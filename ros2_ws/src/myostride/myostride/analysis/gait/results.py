"""A trial's results as plain data and as tables."""

from dataclasses import asdict
from math import isfinite, nan
from typing import Any

import numpy as np

from myostride.analysis.gait.strides import ASYMMETRIC_PERCENT, Index, asi_by_stride
from myostride.analysis.gait.trial import Curve, GaitTrial, SideStrides, column_name
from myostride.analysis.series import PERCENT, deviation, highest, mean, median, rms
from myostride.analysis.tables import Table
from myostride.hardware import GRAVITY_M_S2


def summary(trial: GaitTrial) -> dict[str, Any]:
    rises = rise_records(trial)
    measures = [name for name in (rises[0] if rises else ()) if name not in ("rise", "start_s")]
    return {
        "sides": {side.foot.name: side_summary(side) for side in trial.sides},
        "symmetry": _symmetry(trial),
        "sit_to_stand": {
            "count": len(rises),
            "mean": {name: mean(rise[name] for rise in rises) for name in measures},
            "sd": {name: deviation(rise[name] for rise in rises) for name in measures},
        },
        "notes": list(trial.notes),
    }


def side_summary(side: SideStrides) -> dict[str, Any]:
    """Medians over the steady strides."""
    stride_s = median(stride.stride_s for stride in side.steady)
    times = [stride.stride_s for stride in side.steady]
    return {
        "heel_strikes": len(side.strides),
        "steady_strides": len(side.steady),
        "stance_s": median(stride.stance_s for stride in side.counted),
        "swing_s": median(stride.swing_s for stride in side.steady),
        "stride_s": stride_s,
        "stance_percent": median(100 * s.stance_s / s.stride_s for s in side.steady),
        "cadence_steps_min": 120 / stride_s,
        "stride_cv_percent": 100 * deviation(times) / mean(times),
        "ignored_contacts": len(side.foot.events.ignored_s),
        "events_from": side.foot.events.method,
        "side": side.foot.side,
    }


def verdict(index: Index) -> str:
    """symmetric or asymmetric where the whole interval says so, and otherwise uncertain."""
    if index.low > ASYMMETRIC_PERCENT or index.high < -ASYMMETRIC_PERCENT:
        return "asymmetric"
    within = index.low >= -ASYMMETRIC_PERCENT and index.high <= ASYMMETRIC_PERCENT
    return "symmetric" if within else "uncertain"


def rise_records(trial: GaitTrial) -> list[dict[str, float]]:
    """For each rise: its time, each foot's share of the load, and each signal's peak and RMS."""
    signals = [(o, s) for o, s in trial.rise_signals() if s.muscle or "angle" not in s.name]
    feet = {side.foot.name: side.foot.load for side in trial.sides if side.foot.load}
    records = []
    for number, (start_s, end_s) in enumerate(trial.rises, 1):
        record = {"rise": number, "start_s": start_s, "duration_s": end_s - start_s}
        loads = {name: mean(load.during(start_s, end_s)) for name, load in feet.items()}
        weight_n = trial.mass_kg * GRAVITY_M_S2
        if len(feet) == 2:
            whole = sum(loads.values()) or nan
            record |= {f"{name}_load_share_percent": 100 * n / whole for name, n in loads.items()}
            if not isfinite(weight_n):
                weight_n = sum(mean(load.during(end_s, end_s + 0.3)) for load in feet.values())
        for name, load in feet.items():
            if load.unit == "N" and (len(feet) == 2 or isfinite(trial.mass_kg)):
                peak_n = highest(load.during(start_s, end_s))
                record[f"{name}_peak_load_percent_weight"] = 100 * peak_n / (weight_n or nan)
        for owner, signal in signals:
            values = np.abs(signal.series.during(start_s, end_s))
            for measure, value in (("peak", highest(values)), ("rms", rms(values))):
                record[column_name(f"{owner}_{measure}".lstrip("_"), signal)] = value
        records.append(record)
    return records


def tables(trial: GaitTrial) -> dict[str, Table]:
    """The strides first, unless the trial has only rises."""
    curves = [
        ("stride" if side.steady else "stance", curve)
        for side in trial.sides
        for curve in side.curves()
    ] + [("rise", curve) for curve in trial.rise_curves()]
    found = {
        "strides": Table.of(_stride_records(trial), ["side", "heel_strike_s"]),
        "rises": Table.of(rise_records(trial)),
        "symmetry": Table.of([{"variable": n, **asdict(i)} for n, i in trial.symmetry.items()]),
        "curves": Table(
            ["cycle", "side", "signal", "unit", "percent", "mean", "sd", "n"],
            [[cycle, *row] for cycle, curve in curves for row in _curve_rows(curve)],
        ),
    }
    return {name: t for name, t in found.items() if t.rows} or {"strides": found["strides"]}


def _symmetry(trial: GaitTrial) -> dict[str, Any] | None:
    if not trial.symmetry:
        return None
    indices = {name: asdict(index) for name, index in trial.symmetry.items()}
    if "asi" in indices:
        indices["asi"]["verdict"] = verdict(trial.symmetry["asi"])
    first, second = (side.foot.name for side in trial.sides)
    return {"first": first, "second": second, "asi": indices.pop("asi", None), "robinson": indices}


def _stride_records(trial: GaitTrial) -> list[dict[str, object]]:
    records: list[dict[str, object]] = []
    for side in trial.sides:
        paired = len(trial.sides) == 2 and side is trial.sides[1]
        indices = asi_by_stride(trial.sides[0].strides, side.strides) if paired else None
        records += [
            {
                "side": side.foot.name,
                "heel_strike_s": stride.strike_s,
                "toe_off_s": stride.strike_s + stride.stance_s,
                "stance_s": stride.stance_s,
                "swing_s": stride.swing_s,
                "stride_s": stride.stride_s,
                "steady": stride.steady,
                "asi_percent": indices[number] if indices else None,
                **side.peaks(stride),
            }
            for number, stride in enumerate(side.strides)
        ]
    return records


def _curve_rows(curve: Curve) -> list[list[object]]:
    names = [curve.owner, curve.signal.name, curve.signal.series.unit]
    return [
        [*names, int(percent), mean(column), deviation(column), len(column)]
        for percent, column in zip(PERCENT, curve.rows.T, strict=True)
    ]
