"""Hours of everyday movement with no fault, by one random wearer after another."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

from myostride.campaign.wearers import draw_wearer
from myostride.campaign.witness import Witness
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig, rig_text
from myostride.processes import results_of
from myostride.sim.harm import Harm


@dataclass(frozen=True)
class DayReport:
    """One wearer's time on the leg. It ends early if they fall or give up."""

    number: int
    changes: dict[str, Any]
    duration_s: float
    finished: bool
    steps_meant: int
    steps_swung: int
    harms: list[Harm]
    knee_torque_set_by: Mapping[str, float] | None


def run_days(
    rig: Rig, hours: float, day_s: float, seed: int, fixed: Mapping[str, Any], jobs: int = 1
) -> Iterator[DayReport]:
    """Add wearers until they have spent `hours` on the leg. `fixed` wins over what is drawn."""
    random, spent_s = Random(f"days {seed}"), 0.0

    def works() -> Iterator[partial[DayReport]]:
        for number in range(10**9):
            changes = {"sim.scenario": "everyday", "sim.duration_s": day_s} | draw_wearer(random)
            changes |= fixed
            yield partial(_run_day, rig_text(rig.changed(changes)), number, changes)

    for report in results_of(works(), jobs):
        yield report
        if (spent_s := spent_s + report.duration_s) >= 3600 * hours:
            return


def _run_day(rig: str, number: int, changes: dict[str, Any]) -> DayReport:
    witness = Witness(parse_rig(rig, "the day's rig"))
    with witness.loop:
        witness.run()
    summary = witness.score.summary()
    return DayReport(
        number,
        changes,
        summary["duration_s"],
        summary["finished"],
        summary["steps_meant"],
        summary["steps_swung"],
        witness.score.harms,
        summary["knee_torque_set_by"],
    )
