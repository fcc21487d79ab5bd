"""Plans and runs a seeded campaign."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from random import Random
from typing import Any

from myostride.campaign.faults import FAULTS
from myostride.campaign.witness import RunOutcome, Witness
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig, rig_text
from myostride.errors import MyostrideError
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.processes import Worker, can_fork, start_worker
from myostride.sim.scenarios import NEEDS_MODES, scenario_changes

WATCH_S = 2.5
"""How long a run goes on after its fault begins: two strides."""

_LASTS_S = (0.005, 0.02, 0.05, 0.15, 0.4, inf, inf)
_RUNS_PER_WALK = 20
_SCENARIOS = {
    "walk": (2.0, 6.0),
    "terrain": (1.0, 55.0),
    "circuit": (1.0, 22.0),
}
"""For each, the span of time in which faults begin."""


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


@dataclass(frozen=True)
class Report:
    trial: FaultRun
    detail: str
    task: str
    """What the wearer was doing when the fault began."""
    outcome: RunOutcome


@dataclass(frozen=True)
class Group:
    """The trials that branch off one undisturbed simulation."""

    changes: dict[str, Any]
    trials: list[FaultRun]


def plan(runs: int, seed: int, faults: Sequence[str] = tuple(FAULTS)) -> list[Group]:
    """Draw `runs` trials. A longer campaign begins with the trials of a shorter one."""
    random = Random(seed)
    groups: list[Group] = []
    for first in range(0, runs, _RUNS_PER_WALK):
        scenario = list(_SCENARIOS)[len(groups) % len(_SCENARIOS)]
        mass_kg = float(random.randrange(55, 101))
        changes = scenario_changes(scenario) | {
            "wearer.mass_kg": mass_kg,
            "sim.repeats": 2,
            "sim.seed": random.randrange(10**6),
            "sim.speed_m_s": round(random.uniform(0.8, 1.3), 2),
        }
        fitting = [f for f in faults if scenario in NEEDS_MODES or not FAULTS[f].needs_modes]
        trials = [
            FaultRun(
                number=first + n,
                scenario=scenario,
                mass_kg=mass_kg,
                at_s=round(random.uniform(*_SCENARIOS[scenario]), 3),
                fault=random.choice(fitting or faults),
                lasts_s=random.choice(_LASTS_S),
                seed=random.randrange(10**9),
            )
            for n in range(min(_RUNS_PER_WALK, runs - first))
        ]
        groups.append(Group(changes, trials))
    return groups


def run_group(rig: Rig, group: Group, jobs: int = 1) -> Iterator[Report]:
    """Simulate without faults, and fork the process at each trial's moment to run it from there.

    Where there is no fork, each trial simulates its own way to that moment: slower, but the same.
    """
    rig = rig.changed(group.changes | {"decoder.model": None})
    loop, witness = _witnessed(rig)
    running: deque[Worker] = deque()
    with loop:
        for trial in sorted(group.trials, key=lambda trial: trial.at_s):
            loop.run(trial.at_s - loop.elapsed_s)
            if loop.finished:
                cause = f"the wearer {witness.outcome.fall}" if witness.outcome.fall else "it ended"
                raise MyostrideError(
                    f"{trial.scenario} at {trial.mass_kg:g} kg, seed {rig.sim.seed}: {cause} "
                    f"at {loop.elapsed_s:.1f} s, with no fault injected"
                )
            if fork := can_fork():
                work = partial(_run_trial, loop, witness, trial)
            else:
                work = partial(_run_from_start, rig_text(rig), trial)
            running.append(start_worker(work, fork, daemon=True))
            while len(running) >= jobs:
                yield _collect(running.popleft())
    while running:
        yield _collect(running.popleft())


def _witnessed(rig: Rig) -> tuple[LockStep, Witness]:
    witness = Witness(rig)
    announce = rig.sim.scenario in NEEDS_MODES
    return LockStep(load_setup(rig), witness.see, witness, announce), witness


def _run_from_start(rig: str, trial: FaultRun) -> Report:
    loop, witness = _witnessed(parse_rig(rig, "the campaign's rig"))
    with loop:
        loop.run(trial.at_s)
        return _run_trial(loop, witness, trial)


def _run_trial(loop: LockStep, witness: Witness, trial: FaultRun) -> Report:
    fault = witness.fault = FAULTS[trial.fault](Random(trial.seed), trial.lasts_s)
    witness.outcome = RunOutcome()
    task = witness.task
    loop.run(WATCH_S)
    return Report(trial, fault.detail, task, witness.outcome)


def _collect(worker: Worker) -> Report:
    with worker.pipe:
        try:
            report: Report = worker.pipe.recv()
        except EOFError:
            raise MyostrideError("a run crashed; its traceback is above") from None
    worker.process.join()
    return report
