"""How well wearers tell the band's levels apart (Tilleman 2023, 3.3.4)."""

from collections.abc import Sequence

import numpy as np

from myostride.analysis.figures import draw_matrix
from myostride.analysis.page import Figures, Page
from myostride.analysis.study.comparisons import ResultRow
from myostride.analysis.study.statistics import agresti_coull
from myostride.analysis.tables import Table
from myostride.protocols.records import StudyRecord
from myostride.protocols.scores import validation_score

LEVELS = range(-4, 5)
_GROUPS = ("flexion", "both", "extension")
_GROUP_STARTS = (0, 4, 5)


class BandStudy:
    """Each session's scores, and confusion matrices over all sessions of a kind."""

    name = "band"

    def __init__(self, records: Sequence[StudyRecord]) -> None:
        self.rows = list(map(_scored, records))
        self.tests: list[ResultRow] = []
        self._counts = {record.kind: np.zeros((len(LEVELS),) * 2, dtype=int) for record in records}
        for record in records:
            for trial in record.levels:
                self._counts[record.kind][trial.shown - LEVELS[0], trial.answered - LEVELS[0]] += 1
        self.data = {"sessions": self.rows, "levels": list(LEVELS), "confusion": self._counts}

    def overview(self) -> Table:
        return Table(
            ["Wearer", "Session", "Kind", "Trials", "Right level (%)", "Right group (%)", "Passed"],
            [
                [
                    *(row[key] for key in ("wearer", "session", "kind", "trials")),
                    *(
                        percent_within(row[key], row[f"{key}_low"], row[f"{key}_high"])
                        for key in ("by_level", "by_group")
                    ),
                    row["passed"] if row["complete"] else "unfinished",
                ]
                for row in self.rows
            ],
        )

    def tables(self) -> dict[str, Table]:
        counts = [
            [kind, LEVELS[shown], LEVELS[answered], int(count)]
            for kind, matrix in self._counts.items()
            for (shown, answered), count in np.ndenumerate(matrix)
        ]
        return {
            "band": Table.of(self.rows),
            "confusion": Table(["kind", "shown", "answered", "count"], counts),
        }

    def add_to(self, page: Page) -> None:
        page.heading("Telling the band's levels apart")
        table = self.overview()
        page.table(
            table.header,
            table.rows,
            "With 95 % Agresti-Coull intervals. The groups are flexion, co-contraction and "
            "extension. Only a finished validation, which is blind, can be passed.",
        )
        for kind, counts in self._counts.items():
            grouped = np.add.reduceat(np.add.reduceat(counts, _GROUP_STARTS), _GROUP_STARTS, axis=1)
            caption = (
                f"{kind.capitalize()}, {counts.sum()} trials: answers, in percent of each row."
            )
            with page.figure(caption, 3.9) as figure:
                grid = figure.subplots(1, 2, width_ratios=[3, 2])
                names = [f"{level:+d}" if level else "0" for level in LEVELS], _GROUPS
                for axes, matrix, labels in zip(grid, (counts, grouped), names, strict=True):
                    shares = 100 * matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
                    draw_matrix(axes, shares, labels, labels, "{:.0f}", 100)
                    axes.set(xlabel="Answered", ylabel="Shown")


def percent_within(share: float, low: float, high: float) -> Figures:
    return Figures(f"{100 * share:.0f} ({100 * low:.0f} to {100 * high:.0f})")


def _scored(record: StudyRecord) -> ResultRow:
    pairs = [(trial.shown, trial.answered) for trial in record.levels]
    score = validation_score(pairs, record.settings.band)
    row: ResultRow = {"wearer": record.code, "session": record.session, "kind": record.kind}
    row |= {"trials": len(pairs), "complete": record.complete}
    for name, share in (("by_level", score.by_level), ("by_group", score.by_group)):
        low, high = agresti_coull(round(share * len(pairs)), len(pairs))
        row |= {name: share, f"{name}_low": low, f"{name}_high": high}
    return row | {
        "passed": score.passed if record.complete and record.kind == "validation" else None
    }
