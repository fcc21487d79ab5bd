"""What is worked out of a wearer's recordings, away from the pages and their stop button."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from myostride.errors import MyostrideError
from myostride.pipeline import graph
from myostride.protocols.folder import WearerFolder
from myostride.visits.bag_results import BagResult, bag_size, stored_result
from myostride.visits.decoders import load_card
from myostride.visits.history import VisitDay, visit_days
from myostride_console.chart import WearerChart
from myostride_console.jobs import Job
from myostride_console.link import GraphLink


@dataclass(frozen=True, eq=False)
class VisitsOnFile:
    """A wearer's visits as they were last read."""

    chart: WearerChart
    days: dict[date, VisitDay]
    began: dict[Path, datetime]


class Workshop:
    """Reads the visits, has each finished recording measured, and trains one decoder at a time."""

    def __init__(self, link: GraphLink) -> None:
        self._link = link
        self.training: Job | None = None
        """The last that was started, for whichever wearer."""
        self._visits: VisitsOnFile | None = None
        self._read_at: object = None
        self._results: dict[Path, BagResult] = {}
        self._measuring: Job | None = None
        self._tried: set[tuple[Path, int]] = set()

    def visits(self, chart: WearerChart) -> VisitsOnFile | None:
        """None until they have been read."""
        visits = self._visits
        return visits if visits and visits.chart is chart else None

    def is_open(self, bag: Path) -> bool:
        """Whether it is being recorded."""
        link = self._link
        return link.is_recording and Path(link.figure(graph.RECORDER, "bag")).name == bag.name

    def train(self, chart: WearerChart, bags: Sequence[str]) -> None:
        def note(name: str) -> None:
            card = load_card(chart.folder, name)
            figures = {} if card.error is None else {"Newest decoder wrong (%)": 100 * card.error}
            chart.log("decoder", "Decoder trained", str(card), figures=figures)

        if self.training and self.training.is_running:
            raise MyostrideError("another decoder is being trained")
        self.training = Job("train", chart, bags, note)

    def tend(self, chart: WearerChart | None) -> None:
        """Read again what may have changed."""
        if chart is None:
            return
        folder, is_busy = chart.folder, bool(self._measuring and self._measuring.is_running)
        newest = list(self._visits.began)[-1:] if self._visits else []
        changed = [
            path.exists() and path.stat().st_mtime_ns for path in (folder.bags_path, *newest)
        ]
        now = (chart, chart.version, self._link.is_recording, is_busy, changed)
        if now == self._read_at:
            return
        self._read_at = now
        began = folder.bags()
        self._visits = visits = VisitsOnFile(chart, visit_days(folder, self._result), began)
        results = {bag: r for day in visits.days.values() for bag, r in day.results.items()}
        # A bag is tried once for each size that it has, so that a bad one is not tried for ever.
        unknown = (bag for bag, result in results.items() if not (result or self.is_open(bag)))
        new = {(bag, bag_size(bag)) for bag in unknown} - self._tried
        if new and not is_busy:
            self._tried |= new
            self._measuring = Job("measure", chart, sorted(bag.name for bag, _ in new))

    def _result(self, folder: WearerFolder, bag: Path) -> BagResult | None:
        known = self._results.get(bag)
        if known is None or known.size != bag_size(bag):
            known = stored_result(folder, bag)
        if known:
            self._results[bag] = known
        return known
