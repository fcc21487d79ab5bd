"""The report on a run: what went wrong, what was lost, and how late the rest came."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from myostride.analysis.figures import BLUE
from myostride.analysis.gait.events import GaitSettings, load_events
from myostride.analysis.gait.feet import Foot
from myostride.analysis.gait.page import add_timing
from myostride.analysis.gait.results import side_summary
from myostride.analysis.gait.strides import strides_of
from myostride.analysis.gait.trial import GaitTrial, SideStrides
from myostride.analysis.overview import Overview
from myostride.analysis.page import Figures, Page
from myostride.analysis.report.delivery import CONTROL_PATH
from myostride.analysis.report.drawing import draw_lines
from myostride.analysis.report.history import RunHistory
from myostride.analysis.tables import Table, printable
from myostride.messages.base import NS_PER_S
from myostride.pipeline.graph_bag import GraphBag

_DETAIL_S = 12.0
_CROWDED_S = 60.0
_ROWS_SHOWN = 60
_REAL_CLOCK_NS = 946_684_800 * NS_PER_S
"""The year 2000. A lock-step simulation counts from long before it."""


class RunReport:
    """One pass over a run's bag, as data, text, tables or a page."""

    def __init__(self, bag: GraphBag) -> None:
        self._bag = bag
        self._history = history = RunHistory(bag)
        self._live = history.start_ns > _REAL_CLOCK_NS
        self._walk = _walking(history)
        flows = dict(sorted(history.drops.flows.items(), key=lambda item: item[0].name))
        latencies = history.latencies.summary() if self._live else {}
        self.data: dict[str, Any] = {
            "format": "myostride bag",
            "wearer": bag.setup.wearer or None,
            "simulated": bag.setup.rig.is_simulated,
            "duration_s": history.end_s,
            "messages": sum(flow.messages for flow in flows.values()),
            "dropped": sum(flow.dropped for flow in flows.values()),
            "lost_samples": sum(flow.lost_samples for flow in flows.values()),
            "topics": {
                topic.name: {k: v for k, v in vars(flow).items() if not k.startswith("_")}
                for topic, flow in flows.items()
            },
            "faults": _faults(history),
            "safety_s": {
                state: sum(end - start for start, end in spans)
                for state, spans in history.states["safety"].spans().items()
            },
            "events": [
                dict(zip(("time_s", "source", "kind", "text"), event, strict=True))
                for event in history.events
            ],
            "latency_ms": latencies.get(CONTROL_PATH),
            "latencies_ms": latencies,
            "sides": {side.foot.name: side_summary(side) for side in self._walk.sides},
            "notes": [*bag.setup.notes, *self._caveats()],
        }

    def text(self) -> str:
        lines = [f"{name}: {value}" for name, value in self._facts().items()]
        lines += [finding for finding, _ in self._findings()]
        return "\n".join(map(printable, [*lines, *self.data["notes"]]))

    def tables(self) -> dict[str, Table]:
        data = self.data
        return {
            "topics": Table.of([{"topic": k, **v} for k, v in data["topics"].items()], ["topic"]),
            "faults": Table.of(data["faults"], ["kind", "what", "times", "first_s", "total_s"]),
            "events": Table.of(data["events"], ["time_s", "source", "kind", "text"]),
            "gaps": Table(["time_s", "topic", "lost", "what"], self._history.drops.gaps),
            "latency": Table(
                ["path", "count", "p50_ms", "p99_ms", "max_ms"],
                [[path, *figures.values()] for path, figures in data["latencies_ms"].items()],
            ),
        }

    def page(self) -> Page:
        page = Page(f"Run report: {self._bag.path.resolve().name}", self._subtitle())
        page.facts(self._facts())
        for finding, good in self._findings():
            page.note(finding, "good" if good else "warning")
        for note in self.data["notes"]:
            page.note(note)
        _add_overview(page, self._history, "The whole run. Each EMG channel has its own scale.")
        if self._history.end_s > _CROWDED_S:
            troubles = [f["first_s"] for f in self.data["faults"] if f["kind"] == "safety"]
            middle_s = troubles[0] if troubles else self._history.end_s / 2
            window = middle_s - _DETAIL_S / 2, middle_s + _DETAIL_S / 2
            where = "around the first safety fault" if troubles else "from the middle of the run"
            _add_overview(page, RunHistory(self._bag, window), f"{_DETAIL_S:g} s {where}.")
        if any(side.steady for side in self._walk.sides):
            page.heading("Walking")
            add_timing(page, self._walk)
        tables = self.tables()
        page.heading("Faults and limits")
        _add_table(
            page,
            ["Kind", "What", "Times", "First (s)", "In all (s)"],
            tables["faults"].rows,
            "A limit changed a command to keep a joint within its range, speed or torque.",
        )
        page.heading("Events")
        events = [event for event in self._history.events if event[2] not in ("ready", "closed")]
        _add_table(page, ["Time (s)", "From", "Kind", "Text"], events, "")
        self._add_drops(page, tables)
        self._add_latency(page, tables["latency"])
        return page

    def _subtitle(self) -> str:
        parts = []
        if self._live:
            began = datetime.fromtimestamp(self._history.start_ns // NS_PER_S, UTC)
            parts.append(f"Began {began:%Y-%m-%d %H:%M:%S} UTC")
        rig = self._bag.setup.rig
        devices = {"leg": rig.leg, "EMG": rig.emg, "band": rig.band}
        who = (self._bag.setup.wearer, f"{rig.wearer.mass_kg:g} kg", "simulated" * rig.is_simulated)
        parts += [f"Rig: {rig.name}", f"wearer: {', '.join(filter(None, who))}"]
        parts += [f"{name}: {device.driver}" for name, device in devices.items() if device]
        return " · ".join(parts)

    def _facts(self) -> dict[str, str]:
        data = self.data
        facts = {
            "Length": f"{data['duration_s']:.1f} s",
            "Faults": str(sum(f["times"] for f in data["faults"] if f["kind"] != "limit")),
            "Limits reached": str(sum(f["times"] for f in data["faults"] if f["kind"] == "limit")),
            "Messages lost": f"{data['dropped']} of {data['dropped'] + data['messages']}",
        }
        if latency := data["latency_ms"]:
            facts["Latency p50, p99"] = f"{latency['p50']:.1f}, {latency['p99']:.1f} ms"
        return facts

    def _findings(self) -> list[tuple[str, bool]]:
        """What a reader must not miss, and whether it is good news."""
        data = self.data
        faults = [fault for fault in data["faults"] if fault["kind"] != "limit"]
        faults.sort(key=lambda f: not f["what"].startswith(("stopped", "fell")))
        found = [f"At {f['first_s']:.2f} s, {f['kind']}: {f['what']}." for f in faults[:3]]
        if len(faults) > 3:
            found.append(f"There were {len(faults) - 3} other kinds of fault.")
        for count, what in ((data["dropped"], "Messages"), (data["lost_samples"], "Samples")):
            if count:
                found.append(f"{what} lost: {count}.")
        if restarted := [name for name, flow in data["topics"].items() if flow["restarts"]]:
            found.append(f"The node behind {', '.join(restarted)} was restarted.")
        if not data["messages"]:
            found.append("The bag holds no messages.")
        return [(text, False) for text in found] or [("No fault, and nothing lost.", True)]

    def _caveats(self) -> list[str]:
        caveats = []
        if damage := self._bag.file.damage:
            caveats.append(f"The bag {damage}. All before that is reported.")
        if not self._live and self._history.end_s:
            caveats.append("This run was in simulated time, so it has no latency to measure.")
        if unlisted := self._history.unlisted_events:
            caveats.append(f"The last {unlisted} events are not listed.")
        return caveats

    def _add_drops(self, page: Page, tables: dict[str, Table]) -> None:
        page.heading("Drops")
        header = ["Topic", "Messages", "Lost", "Samples lost", "Out of order", "Restarts"]
        page.table(
            [*header, "Longest pause (s)"] if tables["topics"].rows else header,
            tables["topics"].rows,
            "Losses are gaps in the numbers that messages and samples carry, as the recorder "
            "received them. Another node may have received more, or fewer.",
        )
        if tables["gaps"].rows:
            _add_table(page, ["Time (s)", "Topic", "Lost", "What"], tables["gaps"].rows, "")

    def _add_latency(self, page: Page, table: Table) -> None:
        if not table.rows:
            return
        page.heading("Latency")
        page.table(
            ["Path", "Count", "Median (ms)", "99 % (ms)", "Longest (ms)"],
            table.rows,
            "From the sending of an input to the sending of the output that names it. The delays "
            "of sensors, filters and motors are not in these.",
        )
        if values := self._history.latencies.paths_ms.get(CONTROL_PATH):
            with page.figure(f"From {CONTROL_PATH}.", 2.4) as figure:
                course, spread = figure.subplots(1, 2, width_ratios=[2, 1])
                draw_lines(course, self._history.latencies.control)
                course.set(title="Over the run (ms)", xlabel="Time (s)", ylim=(0, None))
                ranked = np.percentile(values, shares := np.linspace(0, 99.5, 200))
                spread.plot(ranked, shares, color=BLUE)
                spread.set(title="Commands in time (%)", xlabel="Latency (ms)", xlim=(0, None))


def _walking(history: RunHistory) -> GaitTrial:
    settings = GaitSettings()
    feet = [
        Foot(name, "", load_events(load, settings), load)
        for name, load in zip(("prosthetic", "intact"), history.foot_loads(), strict=False)
        if np.isfinite(load.values).any()
    ]
    return GaitTrial(
        [SideStrides(foot, strides_of(foot.events, settings)) for foot in reversed(feet)]
    )


def _faults(history: RunHistory) -> list[dict[str, Any]]:
    faults: list[dict[str, Any]] = [
        {
            "kind": kind,
            "what": what,
            "times": len(spans),
            "first_s": spans[0][0],
            "total_s": sum(end_s - start_s for start_s, end_s in spans),
        }
        for kind, episodes in history.faults.items()
        for what, spans in episodes.spans().items()
    ]
    return sorted(faults, key=lambda fault: (fault["kind"] == "limit", fault["first_s"]))


def _add_overview(page: Page, history: RunHistory, caption: str) -> None:
    if (overview := Overview(history)).height_in:
        with page.figure(caption, overview.height_in) as figure:
            overview.draw(figure)


def _add_table(
    page: Page, header: list[str], rows: Sequence[Sequence[object]], caption: str
) -> None:
    if not rows:
        page.text("None.")
        return
    if len(rows) > _ROWS_SHOWN:
        caption = f"The first {_ROWS_SHOWN} of {len(rows)}; --csv has the rest. {caption}"
    page.table(header, [list(map(_cell, row)) for row in rows[:_ROWS_SHOWN]], caption)


def _cell(value: object) -> object:
    if isinstance(value, float):  # a time, which needs its hundredths however late it is
        return Figures(f"{value:.2f}")
    return f"{value[:300]}…" if isinstance(value, str) and len(value) > 300 else value
