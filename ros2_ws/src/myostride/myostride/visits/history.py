"""A wearer's visits side by side."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from myostride.analysis.gait.level_walk import LevelWalk
from myostride.errors import InputError
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import Visit, load_visit
from myostride.visits.bag_results import BagResult

_LEAST_STRIDES = 5


@dataclass(frozen=True)
class VisitDay:
    """A day's journal, and its recordings with what is known of each."""

    visit: Visit
    results: dict[Path, BagResult | None]
    problem: str = ""
    """Why the journal cannot be read. The recordings are there all the same."""

    @property
    def walk(self) -> LevelWalk | None:
        """The last walk of some length: the earlier ones are from before the tuning."""
        walks = [result.walk for result in self.results.values() if result and result.walk]
        walks = [walk for walk in walks if walk.strides >= _LEAST_STRIDES] or walks
        return walks[-1] if walks else None

    @property
    def is_simulated(self) -> bool:
        return self.visit.simulated or any(r and r.simulated for r in self.results.values())

    def figures(self) -> dict[str, float]:
        """What is followed from visit to visit, under its headings."""
        walked = self.walk.figures() if self.walk else {}
        found = {name: value for name, value in walked.items() if value is not None}
        return found | {k: v for entry in self.visit.entries for k, v in entry.figures.items()}


def visit_days(
    folder: WearerFolder,
    result: Callable[[WearerFolder, Path], BagResult | None],
    only: Collection[date] | None = None,
) -> dict[date, VisitDay]:
    """In order of date. `result` gives what is known of a bag."""
    bags, found = folder.bags(), {}
    for day in (day for day in folder.days(bags) if only is None or day in only):
        results = {bag: result(folder, bag) for bag, began in bags.items() if began.date() == day}
        try:
            found[day] = VisitDay(load_visit(folder, day), results)
        except InputError as error:
            empty = Visit(code=folder.code, day=day, simulated=folder.is_simulated)
            found[day] = VisitDay(empty, results, str(error))
    return found
