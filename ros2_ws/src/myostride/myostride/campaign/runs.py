"""Plans and runs a seeded campaign."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from random import Random
from typing import Any

from myostride.campaign.faults import FAULTS
from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import RunOutcome, Witness
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig, rig_text
from myostride.control.registry import find_controller
from myostride.processes import can_fork, results_of
from myostride.sim.scenarios import scenario_changes

WATCH_S = 3.0
"""How long a run goes on after its fault begins: two strides, and the stumble after them."""

UNNOTICED_WATCH_S = 6.0
"""The least for a lasting fault of a sensor that has not stopped the leg, to see what it can do.

It is watched until the wearer has also made the strides in which it must be noticed, and one more.
"""
_STRIDES_TO_NOTICE = 2
_GLANCE_S = 0.5

_LASTS_S = (0.005, 0.02, 0.05, 0.15, 0.4, inf, inf)
_RUNS_PER_WALK = 20
_SCENARIOS = (
    ("walk", False, 2.0, 6.0),
    ("everyday", False, 1.0, 30.0),
    ("terrain", True, 1.0, 50.0),
    ("circuit", False, 1.0, 22.0),
    ("everyday", True, 1.0, 30.0),
)
"""Each with whether its controller must use modes, and the span of time in which faults begin."""


@dataclass(frozen=True)
class FaultRun:
    """One run: a fault, and when in which simulation it strikes."""

    number: int
    scenario: str
    mass_kg: float
    at_s: float
    fault: str
    lasts_s: float
    seed: int

    @property
    def is_a_lasting_sensor_fault(self) -> bool:
        return FAULTS[self.fault].of_a_sensor and self.lasts_s == inf


@dataclass(frozen=True)
class Report:
    trial: FaultRun
    detail: str
    task: str
    """What the wearer was doing when the fault began."""
    outcome: RunOutcome

    @property
    def noticing(self) -> str:
        """`in_time` for a stop or a warning within two strides; else `harmless` or `missed`."""
        strides = self.outcome.noticed_strides
        if strides is not None and strides <= _STRIDES_TO_NOTICE:
            return "in_time"
        return "missed" if self.outcome.harms else "harmless"


@dataclass(frozen=True)
class Group:
    """The trials that branch off one undisturbed simulation."""

    changes: dict[str, Any]
    trials: list[FaultRun]


def plan(
    runs: int, seed: int, faults: Sequence[str] = tuple(FAULTS), controller: str = "shared"
) -> list[Group]:
    """Draw `runs` trials. A longer campaign begins with the trials of a shorter one.

    Where modes are needed and `controller`, the rig's, uses none, `impedance` takes its place.
    """
    random = Random(seed)
    with_modes = controller if find_controller(controller).uses_modes else "impedance"
    groups: list[Group] = []
    for first in range(0, runs, _RUNS_PER_WALK):
        scenario, has_modes, from_s, until_s = _SCENARIOS[len(groups) % len(_SCENARIOS)]
        changes = scenario_changes(scenario) | draw_wearer(random)
        changes |= {"sim.repeats": 2, "sim.speed_m_s": round(random.uniform(0.8, 1.3), 2)}
        changes |= {"control.controller": with_modes} if has_modes else {}
        fitting = [f for f in faults if has_modes or not FAULTS[f].needs_modes] or faults
        trials = []
        for number in range(first, min(first + _RUNS_PER_WALK, runs)):
            at_s, fault = round(random.uniform(from_s, until_s), 3), random.choice(fitting)
            lasts_s = max(random.choice(_LASTS_S), inf if FAULTS[fault].always_lasts else 0.0)
            mass_kg, seed = changes["wearer.mass_kg"], random.randrange(10**9)
            trials.append(FaultRun(number, scenario, mass_kg, at_s, fault, lasts_s, seed))
        groups.append(Group(changes, trials))
    return groups


def run_group(rig: Rig, group: Group, jobs: int = 1) -> Iterator[Report]:
    """Simulate without faults, and fork the process at each trial's moment to run it from there.

    Where there is no fork, each trial simulates its own way to that moment: slower, but the same.
    """
    rig = rig.changed(group.changes)
    witness = Witness(rig)

    def works() -> Iterator[Callable[[], Report]]:
        for trial in sorted(group.trials, key=lambda trial: trial.at_s):
            witness.run(trial.at_s - witness.loop.elapsed_s)
            if can_fork():
                yield partial(_run_trial, witness, trial)
            else:
                yield partial(_run_from_start, rig_text(rig), trial)

    with witness.loop:
        yield from results_of(works(), jobs)


def _run_from_start(rig: str, trial: FaultRun) -> Report:
    witness = Witness(parse_rig(rig, "the campaign's rig"))
    with witness.loop:
        witness.run(trial.at_s)
        return _run_trial(witness, trial)


def _run_trial(witness: Witness, trial: FaultRun) -> Report:
    wearer = witness.plant.wearer
    task = f"{wearer.task} ({wearer.mode})"
    if witness.loop.finished:  # what went wrong with no fault counts against each run to come
        return Report(trial, "(the run had ended before it)", task, witness.outcome())
    fault = witness.inject(trial.fault, Random(trial.seed), trial.lasts_s)
    witness.run(WATCH_S)
    if trial.is_a_lasting_sensor_fault and not witness.has_stopped:
        _watch_until_stopped(witness, trial.at_s + UNNOTICED_WATCH_S)
    return Report(trial, fault.detail, task, witness.outcome())


def _watch_until_stopped(witness: Witness, at_least_until_s: float) -> None:
    loop = witness.loop
    while loop.elapsed_s < at_least_until_s or witness.strides <= _STRIDES_TO_NOTICE:
        witness.run(_GLANCE_S)
        if witness.has_stopped or loop.finished:
            witness.run(WATCH_S)  # a late stop has its stumble too
            return
