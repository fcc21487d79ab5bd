"""Runs several controllers on the same wearers, legs and seeds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from math import isfinite
from random import Random
from typing import Any

import numpy as np

from myostride.campaign.strides import measure, strides_in
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig, rig_text
from myostride.control.registry import find_controller
from myostride.errors import MyostrideError
from myostride.messages.base import Message
from myostride.messages.leg import LegState
from myostride.messages.sim import WearerState
from myostride.processes import results_of
from myostride.sim.scenarios import scenario_changes

_WALK_S = 16.0
_STEADY_STRIDES, _SLOWING_STRIDES = 4, 3
"""The end of a walk is measured, before the wearer slows: it takes six strides to reach 1.6 m/s."""


@dataclass(frozen=True)
class Task:
    """One scenario, and the parts of it whose strides are measured."""

    name: str
    changes: dict[str, Any]
    parts: tuple[tuple[str, str, float], ...] = ()
    """Each with its name, its mode and its slope in degrees."""


def tasks_for(
    speeds_m_s: Sequence[float], slopes_deg: Sequence[float], scenarios: Sequence[str]
) -> list[Task]:
    tasks = []
    for speed in dict.fromkeys(speeds_m_s):
        name = f"level, {speed:g} m/s"
        changes = scenario_changes("walk") | {"sim.speed_m_s": speed, "sim.duration_s": _WALK_S}
        tasks.append(Task(name, changes, ((name, "walk", 0.0),)))
    for slope in dict.fromkeys(map(abs, slopes_deg)):
        parts = ((f"up {slope:g}°", "ramp_up", slope), (f"down {slope:g}°", "ramp_down", -slope))
        changes = scenario_changes("ramp") | {"sim.slope_deg": slope}
        tasks.append(Task(f"ramp, {slope:g}°", changes, parts))
    return tasks + [Task(name, scenario_changes(name)) for name in dict.fromkeys(scenarios)]


def run_side_by_side(
    rig: Rig,
    controllers: Sequence[str],
    tasks: Sequence[Task],
    wearers: Sequence[Mapping[str, Any]],
    jobs: int = 1,
) -> Iterator[dict[str, Any]]:
    """One result for each wearer, task and controller. Bad settings are refused before any run."""
    works = []
    for number, wearer in enumerate(wearers):
        for task in tasks:
            for name in controllers:
                changes = task.changes | dict(wearer) | {"control.controller": name}
                names = {"controller": name, "task": task.name, "wearer": number}
                text = rig_text(rig.changed(changes))
                works.append(partial(_run, text, task, names | {"changes": changes}))
    return results_of(works, jobs)


def draw_wearers(count: int, seed: int, fixed: Mapping[str, Any]) -> list[dict[str, Any]]:
    """`fixed` wins over what is drawn."""
    random = Random(f"compare {seed}")
    return [draw_wearer(random) | dict(fixed) for _ in range(count)]


def _is_told_the_modes(name: str) -> bool:
    """One that claims to need none is held to that."""
    controller = find_controller(name)
    return controller.uses_modes and controller.needs_modes


def _run(text: str, task: Task, names: dict[str, Any]) -> dict[str, Any]:
    rig = parse_rig(text, "the comparison's rig")
    truth: list[WearerState] = []
    heat = {"knee_c": rig.sim.hardware.start_c, "ankle_c": rig.sim.hardware.start_c}

    def watch(message: Message) -> None:
        if isinstance(message, WearerState) and task.parts:
            truth.append(message)
        elif isinstance(message, LegState):
            for field in heat:
                if isfinite(now_c := getattr(message, field)):
                    heat[field] = max(heat[field], now_c)

    witness, failure = Witness(rig, watch, _is_told_the_modes(rig.control.controller)), ""
    with witness.loop:
        try:
            witness.run()
        except MyostrideError as error:  # one lab's controller must not cost the others' results
            failure = str(error)
    summary, parts = witness.score.summary(), {}
    for name, mode, slope_deg in task.parts:
        strides = strides_in(mode, truth, rig.wearer)
        if mode == "walk":  # of a walk that ended early, whatever strides it had
            strides = strides[1:-_SLOWING_STRIDES][-_STEADY_STRIDES:] or strides
        if strides:
            parts[name] = measure(strides, slope_deg, rig.wearer)
    return names | {
        "harms": [asdict(harm) for harm in witness.score.harms],
        "failure": failure,
        **{key: summary[key] for key in ("finished", "fell", "duration_s")},
        "peak_knee_nm": summary["peak_knee_torque_nm"],
        "peak_ankle_nm": summary["peak_ankle_torque_nm"],
        "knee_warming_c": heat["knee_c"] - rig.sim.hardware.start_c,
        "ankle_warming_c": heat["ankle_c"] - rig.sim.hardware.start_c,
        "parts": parts,
    }


def summarise(
    runs: Sequence[Mapping[str, Any]], controllers: Sequence[str], tasks: Sequence[Task]
) -> dict[str, Any]:
    """By controller: its harms, and for each task and part the mean over the wearers."""
    summary = {}
    for name in controllers:
        own = [run for run in runs if run["controller"] == name]
        parts = {
            part: _mean([run["parts"][part] for run in own if part in run["parts"]])
            for task in tasks
            for part, _, _ in task.parts
        }
        summary[name] = {
            "is_told_the_modes": _is_told_the_modes(name),
            "harms": [
                {"task": run["task"], "wearer": run["wearer"], "doing": harm["task"]}
                | {key: harm[key] for key in ("kind", "at_s", "detail")}
                for run in own
                for harm in run["harms"]
            ],
            "failures": list(dict.fromkeys(run["failure"] for run in own if run["failure"])),
            "tasks": {
                task.name: _of_task([run for run in own if run["task"] == task.name])
                for task in tasks
            },
            "strides": {part: figures for part, figures in parts.items() if figures},
        }
    return summary


def _of_task(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    worst = ("peak_knee_nm", "peak_ankle_nm", "knee_warming_c", "ankle_warming_c")
    return {
        "runs": len(runs),
        "finished": sum(run["finished"] for run in runs),
        "fell": sum(run["fell"] for run in runs),
        "harmed": sum(bool(run["harms"]) for run in runs),
        **{key: round(max(run[key] for run in runs), 1) for key in worst},
    }


def _mean(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Nothing, if no wearer made a whole stride."""
    if not parts:
        return {}
    means = {
        key: np.mean([part[key] for part in parts], axis=0).round(3).tolist() for key in parts[0]
    }
    return means | {
        "wearers": len(parts),
        "strides": sum(part["strides"] for part in parts),
        "toe_clearance_mm": round(min(part["toe_clearance_mm"] for part in parts), 1),
    }
