"""Looks for the movement, or the fault in a movement, that does the most harm.

A campaign samples evenly, and seldom meets a harm that needs several things at their worst. This
keeps the case that came nearest to harm for each move, and varies it: an evolution strategy.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from random import Random
from typing import Annotated, Any, get_args

from pydantic import Field

from myostride.campaign.runs import WATCH_S
from myostride.campaign.wearers import RANGES, wearer_at
from myostride.campaign.witness import Witness
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig, rig_text
from myostride.config.sim_settings import Move
from myostride.processes import results_of
from myostride.settings import Settings
from myostride.sim.harm import Harm

MOVES: tuple[Move, ...] = get_args(Move)

_DRAWS = 14
_SAMPLED_SHARE = 0.3
_GENERATION = 12
_STEP = 0.3
_FAULT_FROM_S, _FAULT_WITHIN_S = 0.9, 5.0
_ORDINARY_LIMIT_SHARE = 0.85
"""Ordinary walking comes this near to a limit."""


class Case(Settings):
    """All that it takes to repeat one run."""

    changes: dict[str, Any]
    """To the rig."""
    fault: str | None = None
    """A lasting fault of the campaign's."""
    fault_at_s: Annotated[float, Field(ge=0)] = 0.0
    fault_seed: int = 0


@dataclass(frozen=True)
class Finding:
    case: Case
    danger: float
    """From 1 on, there was harm. With a fault, only a fall or a knee that gives way counts."""
    harms: list[Harm]


@dataclass(frozen=True)
class _Candidate:
    move: Move
    shares: tuple[float, ...]
    """From 0 to 1 each: the moment of the fault, the wearer, and the move's depths and paces."""
    seed: int
    fault: str | None

    def case(self, fixed: Mapping[str, Any]) -> Case:
        moment, *shares = self.shares
        changes = wearer_at(shares[: len(RANGES)]) | {
            "sim.scenario": "everyday",
            "sim.seed": self.seed,
            "sim.moves": [self.move],
            "sim.draws": [round(share, 3) for share in shares[len(RANGES) :]],
        }
        at_s = round(_FAULT_FROM_S + moment * _FAULT_WITHIN_S, 3) if self.fault else 0.0
        return Case(
            changes=changes | dict(fixed), fault=self.fault, fault_at_s=at_s, fault_seed=self.seed
        )

    def varied(self, random: Random) -> "_Candidate":
        shares = tuple(
            min(max(random.gauss(share, _STEP), 0.0), 1.0) if random.random() < 0.4 else share
            for share in self.shares
        )
        return replace(self, shares=shares)


def search(
    rig: Rig,
    runs: int,
    seed: int,
    fixed: Mapping[str, Any],
    moves: Sequence[Move] = MOVES,
    faults: Sequence[str] = (),
    jobs: int = 1,
) -> Iterator[Finding]:
    """Give the finding of each of `runs` runs. A move in which harm is found starts afresh."""
    with Witness(rig).loop as loop:
        loop.run(0.1)  # a forked run then finds the slow libraries loaded, and the EMG calibrated
    random = Random(f"search {seed}")
    worst: dict[Move, tuple[float, _Candidate]] = {}
    for first in range(0, runs, _GENERATION):
        candidates = []
        for number in range(first, min(first + _GENERATION, runs)):
            if not worst or number < _SAMPLED_SHARE * runs or random.random() < 0.15:
                shares = tuple(random.random() for _ in range(1 + len(RANGES) + _DRAWS))
                fault = random.choice(faults) if faults else None
                move = moves[number % len(moves)]
                candidates.append(_Candidate(move, shares, random.randrange(10**6), fault))
            else:
                dangers, parents = zip(*worst.values(), strict=True)
                (parent,) = random.choices(parents, [0.05 + danger**2 for danger in dangers])
                candidates.append(parent.varied(random))
        works = (partial(_try, rig_text(rig), candidate.case(fixed)) for candidate in candidates)
        for candidate, finding in zip(candidates, results_of(works, jobs), strict=True):
            if finding.danger >= 1.0:
                worst.pop(candidate.move, None)
            elif finding.danger >= worst.get(candidate.move, (0.0,))[0]:
                worst[candidate.move] = finding.danger, candidate
            yield finding


def _try(rig: str, case: Case) -> Finding:
    return run_case(parse_rig(rig, "the search's rig"), case)


def run_case(rig: Rig, case: Case) -> Finding:
    witness = Witness(rig.changed(case.changes))
    with witness.loop:
        if case.fault:
            witness.run(case.fault_at_s)
            witness.inject(case.fault, Random(case.fault_seed), inf)
        witness.run(WATCH_S if case.fault else None)
        near = dict(witness.plant.judge.nearness)
    if case.fault:
        danger = max(near.get("fall", 0.0), near.get("buckle", 0.0))
    else:
        to_limit = near.pop("broken_limit", 0.0) - _ORDINARY_LIMIT_SHARE
        found = float(bool(witness.score.harms))
        danger = max(found, to_limit / (1 - _ORDINARY_LIMIT_SHARE), *near.values())
    return Finding(case, round(danger, 3), witness.score.harms)
