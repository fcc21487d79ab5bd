"""The matching study of Moreira et al.: scores by feedback and tolerance."""

from collections import defaultdict
from collections.abc import Sequence
from typing import get_args

import numpy as np

from myostride.analysis.figures import COLOURS, GREY, Axes, figure_legend
from myostride.analysis.page import Figures, Page
from myostride.analysis.series import finite, median
from myostride.analysis.study.band import percent_within
from myostride.analysis.study.comparisons import ResultRow, add_tests, records_of
from myostride.analysis.study.statistics import agresti_coull, kruskal_wallis, mann_whitney
from myostride.analysis.tables import Table
from myostride.protocols.records import Feedback, StudyRecord
from myostride.protocols.scores import PASS_PERFORMANCE, PASS_TIME_SCORE, matching_score

_ANGLES = 4
_MARKS = {"performance": PASS_PERFORMANCE, "time_score": PASS_TIME_SCORE}
_MEASURES = (*_MARKS, "inner", "outer")


class MatchingStudy:
    """Each task's scores, and the tests between feedbacks, tolerances and angles."""

    name = "matching"

    def __init__(self, records: Sequence[StudyRecord], notes: list[str]) -> None:
        self.rows = [row for record in records for row in _tasks(record)]
        if unfinished := sum(not row["complete"] for row in self.rows):
            notes.append(f"{unfinished} unfinished matching tasks are left out of the statistics.")
        # Tests need independent values, so a wearer counts once for each condition.
        latest: dict[tuple[str, float], dict[str, ResultRow]] = defaultdict(dict)
        for row in sorted(self.rows, key=lambda row: row["session"]):
            if row["complete"]:
                latest[row["feedback"], row["tolerance_deg"]][row["wearer"]] = row
        self._cells = {key: list(rows.values()) for key, rows in latest.items()}
        if sum(map(len, self._cells.values())) + unfinished < len(self.rows):
            notes.append("Where a wearer repeated a matching task, the latest session counts.")
        self._feedbacks = [f for f in get_args(Feedback) if any(f == key[0] for key in latest)]
        self._tolerances = sorted({tolerance for _, tolerance in latest}, reverse=True)
        keys = [(f, t) for f in self._feedbacks for t in self._tolerances if (f, t) in latest]
        self._conditions = [self._condition(*key) for key in keys]
        self._angles = [
            record
            for f, t in keys
            for record in records_of(
                "performance",
                f"{f}, {t:g} deg",
                mann_whitney({name: self._values(f, t, name) for name in ("inner", "outer")}),
            )
        ]
        self._between = self._between_conditions()
        self.tests = self._between + self._angles
        self.data = {"tasks": self.rows, "conditions": self._conditions}

    def overview(self) -> Table:
        header = ["Feedback", "Tolerance (deg)", "Wearers", "Performance", "Time score", "Inner"]
        return Table(
            [*header, "Outer", "Wearers passing (%)"],
            [
                [
                    *(c["feedback"], Figures(f"{c['tolerance_deg']:g}"), c["wearers"]),
                    *(c[name] for name in _MEASURES),
                    percent_within(c["passed"], c["passed_low"], c["passed_high"]),
                ]
                for c in self._conditions
            ],
        )

    def tables(self) -> dict[str, Table]:
        return {"tasks": Table.of(self.rows), "conditions": Table.of(self._conditions)}

    def add_to(self, page: Page) -> None:
        page.heading("Matching an angle")
        if not self._conditions:
            page.text("No task has been finished.")
            return
        table = self.overview()
        page.table(
            table.header,
            table.rows,
            "Medians over the wearers. Performance is the share of trials matched; inner and outer "
            "are that at 30 and 60, and at 0 and 90 deg. The time score is the share of the "
            f"time left over. Passing takes {PASS_PERFORMANCE:g} and {PASS_TIME_SCORE:g}; its "
            "interval is Agresti and Coull's, at 95 %.",
        )
        with page.figure(
            "Bars are medians, and points are wearers. Dashed: the pass mark."
        ) as figure:
            for axes, measure in zip(figure.subplots(1, 2), _MARKS, strict=True):
                self._draw(axes, measure)
            figure_legend(figure, dict(zip(self._feedbacks, COLOURS, strict=False)))
        pairs = "Pairs are by Dunn's test, with Sidak's correction."
        add_tests(page, self._between, "Between feedbacks, and between tolerances:", pairs)
        add_tests(page, self._angles, "Inner against outer angles:", "")

    def _values(self, feedback: str, tolerance: float, measure: str) -> list[float]:
        return list(finite(row[measure] for row in self._cells.get((feedback, tolerance), ())))

    def _condition(self, feedback: str, tolerance: float) -> ResultRow:
        rows = self._cells[feedback, tolerance]
        record: ResultRow = {"feedback": feedback, "tolerance_deg": tolerance, "wearers": len(rows)}
        record |= {name: median(row[name] for row in rows) for name in _MEASURES}
        counts = {f"{n}_passed": sum(row[n] >= mark for row in rows) for n, mark in _MARKS.items()}
        for name, count in {**counts, "passed": sum(row["passed"] for row in rows)}.items():
            low, high = agresti_coull(count, len(rows))
            record |= {name: count / len(rows), f"{name}_low": low, f"{name}_high": high}
        return record

    def _between_conditions(self) -> list[ResultRow]:
        records = []
        for measure in _MARKS:
            for t in self._tolerances:
                groups = {f: self._values(f, t, measure) for f in self._feedbacks}
                records += records_of(measure, f"{t:g} deg", kruskal_wallis(groups))
            for f in self._feedbacks:
                groups = {f"{t:g} deg": self._values(f, t, measure) for t in self._tolerances}
                records += records_of(measure, f, kruskal_wallis(groups))
        return records

    def _draw(self, axes: Axes, measure: str) -> None:
        width = 0.8 / len(self._feedbacks)
        for number, (feedback, colour) in enumerate(zip(self._feedbacks, COLOURS, strict=False)):
            for place, tolerance in enumerate(self._tolerances):
                values = self._values(feedback, tolerance, measure)
                middle = place - 0.4 + (number + 0.5) * width
                axes.bar(middle, median(values), 0.92 * width, color=colour, alpha=0.45)
                spread = np.linspace(-0.4, 0.4, len(values) + 2)[1:-1] * width
                axes.plot(middle + spread, values, "o", color=colour, ms=3, clip_on=False)
        axes.axhline(_MARKS[measure], color=GREY, linestyle="--", linewidth=0.9)
        axes.set_xticks(range(len(self._tolerances)), [f"{t:g}" for t in self._tolerances])
        axes.set(
            title=measure.replace("_", " ").capitalize(), xlabel="Tolerance (deg)", ylim=(0, 1.04)
        )
        axes.grid(visible=False, axis="x")


def _tasks(record: StudyRecord) -> list[ResultRow]:
    tasks = defaultdict(list)
    for trial in record.matches:
        tasks[trial.task, trial.feedback, trial.tolerance_deg].append(trial)
    return [
        {
            **{"wearer": record.code, "session": record.session, "task": task},
            **{"feedback": feedback, "tolerance_deg": tolerance, "trials": len(trials)},
            "complete": record.complete
            or len(trials) >= _ANGLES * record.settings.matching.repeats,
            **matching_score(trials)._asdict(),
        }
        for (task, feedback, tolerance), trials in tasks.items()
    ]
