"""The walking study of Tilleman 2023: questionnaires and symmetry by condition."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, isnan, nan

import numpy as np

from myostride.analysis.figures import COLOURS, GREEN, GREY, Axes, short
from myostride.analysis.gait.events import GaitSettings
from myostride.analysis.gait.feet import Choices
from myostride.analysis.gait.strides import ASYMMETRIC_PERCENT
from myostride.analysis.gait.trial import analyse
from myostride.analysis.page import Page
from myostride.analysis.series import mean
from myostride.analysis.study.comparisons import ResultRow, add_tests, records_of
from myostride.analysis.study.questionnaires import Answers
from myostride.analysis.study.statistics import friedman
from myostride.analysis.tables import Table
from myostride.analysis.typed_cells import name_key
from myostride.errors import InputError
from myostride.protocols.scores import TLX_ITEMS
from myostride.recordings.reader import read_recording

MOST_CONDITIONS = 12
MOST_TERRAINS = 6
_FEWEST_WEARERS = 3
_SCORES = {"ease_of_use": "Ease of use", "embodiment": "Embodiment", "confidence": "Confidence"}
_COLUMNS = (*_SCORES, "ownership", "plausibility", "agency", "asi_percent")


class WalkingStudy:
    """Scores of each walk, and the tests between conditions."""

    name = "walking"

    def __init__(self, answers: Sequence[Answers], notes: list[str]) -> None:
        answers = _one_spelling(answers)
        self._conditions = list(dict.fromkeys(a.condition for a in answers))
        self._terrains = list(dict.fromkeys(a.terrain for a in answers))
        if len(self._conditions) > MOST_CONDITIONS or len(self._terrains) > MOST_TERRAINS:
            raise InputError(
                f"{answers[-1].place}: {len(self._conditions)} conditions and "
                f"{len(self._terrains)} terrains; limits: {MOST_CONDITIONS} and {MOST_TERRAINS}"
            )
        self.rows = [
            {
                **{key: getattr(a, key) for key in ("wearer", "session", "condition", "terrain")},
                **a.scores(),
                **_symmetry(a, notes),
            }
            for a in answers
        ]
        forms = np.split(np.isnan([a.items() for a in answers]), [TLX_ITEMS, -1], axis=1)
        if blank := sum(int(form.sum()) for form in forms if not form.all()):
            notes.append(f"Items not answered: {blank}. Each score is the mean of the others.")
        self._within = _within_wearers(answers)
        self._across = self._across_wearers()
        self.tests = self._within + self._across
        self.data = {"walks": self.rows, "means": self._means()}

    def overview(self) -> Table:
        table = Table.of(self.data["means"])
        header = [name.replace("asi_percent", "ASI (%)").replace("_", " ") for name in table.header]
        return Table([name[0].upper() + name[1:] for name in header], table.rows)

    def tables(self) -> dict[str, Table]:
        return {"walks": Table.of(self.rows)}

    def add_to(self, page: Page) -> None:
        page.heading("Walking")
        table = self.overview()
        page.table(
            table.header,
            table.rows,
            "Means over the wearers. Scores run from 0 to 10, and higher is better: ease of use is "
            "the raw NASA-TLX inverted; embodiment is the PEmbS-LLA, with its three factors.",
        )
        titles = {**_SCORES, "asi_percent": "ASI (%)"}
        measures = [name for name in titles if any(isfinite(row[name]) for row in self.rows)]
        for terrain in self._terrains if measures else ():
            caption = (
                f"Terrain: {terrain}. " * bool(terrain) + "Bars are means; each line is a wearer."
            )
            with page.figure(caption, 3.0) as figure:
                grid = figure.subplots(1, len(measures), squeeze=False)[0]
                for axes, measure in zip(grid, measures, strict=True):
                    self._draw(axes, measure, terrain)
                    axes.set_title(titles[measure])
        pairs = "Pairs are by Wilcoxon's signed-rank test, with Bonferroni's correction."
        few = f"{pairs} Among four conditions, no pair can differ with fewer than eight wearers."
        add_tests(page, self._across, "Across wearers, each by the mean of their sessions:", few)
        add_tests(
            page,
            self._within,
            "Within each session, as in Tilleman 2023:",
            "The items of all questionnaires are the matched rows. Items are not independent, so "
            f"these p values flatter, and they say nothing of other wearers. {pairs}",
        )

    def _by_wearer(self, measure: str, terrain: str) -> dict[str, list[float]]:
        """For each condition that was walked on `terrain`, every wearer's mean."""
        values = defaultdict(list)
        for row in self.rows:
            if row["terrain"] == terrain:
                values[row["condition"], row["wearer"]].append(row[measure])
        wearers = dict.fromkeys(wearer for _, wearer in values)
        walked = {condition for condition, _ in values}
        return {c: [mean(values[c, w]) for w in wearers] for c in self._conditions if c in walked}

    def _means(self) -> list[ResultRow]:
        used = [name for name in _COLUMNS if any(isfinite(row[name]) for row in self.rows)]
        means = []
        for terrain in self._terrains:
            columns = {name: self._by_wearer(name, terrain) for name in used}
            here = [row for row in self.rows if row["terrain"] == terrain]
            for condition in self._conditions:
                if wearers := {row["wearer"] for row in here if row["condition"] == condition}:
                    means.append(
                        ({"terrain": terrain} if any(self._terrains) else {})
                        | {"condition": condition, "wearers": len(wearers)}
                        | {name: mean(values[condition]) for name, values in columns.items()}
                    )
        return means

    def _across_wearers(self) -> list[ResultRow]:
        return [
            record
            for terrain in self._terrains
            for measure in (*_SCORES, "asi_percent")
            for record in records_of(measure, terrain, friedman(self._by_wearer(measure, terrain)))
            if record["n"] >= _FEWEST_WEARERS
        ]

    def _draw(self, axes: Axes, measure: str, terrain: str) -> None:
        values = self._by_wearer(measure, terrain)
        colours = [COLOURS[self._conditions.index(name) % len(COLOURS)] for name in values]
        axes.bar(range(len(values)), list(map(mean, values.values())), color=colours, alpha=0.55)
        axes.plot(list(values.values()), "o-", color=GREY, ms=3, lw=0.7, clip_on=False)
        names = [short(name.replace("_", " ")) for name in values]
        axes.set_xticks(range(len(values)), names, rotation=30, ha="right")
        axes.grid(visible=False, axis="x")
        if measure in _SCORES:
            axes.set_ylim(0, 10)
        else:
            axes.axhspan(-ASYMMETRIC_PERCENT, ASYMMETRIC_PERCENT, color=GREEN, alpha=0.12, lw=0)


def _one_spelling(answers: Sequence[Answers]) -> list[Answers]:
    """Each name as it was first spelt. No walk may be there twice."""
    spellings: dict[tuple[str, str], str] = {}
    seen: dict[tuple[str, ...], Answers] = {}
    for given in answers:
        names = {
            key: spellings.setdefault((key, name_key(getattr(given, key))), getattr(given, key))
            for key in ("wearer", "session", "condition", "terrain")
        }
        if first := seen.get(walk := tuple(names.values())):
            raise InputError(
                f"{given.place}: the same wearer, session, condition and terrain as {first.place}"
            )
        seen[walk] = replace(given, **names)  # type: ignore[arg-type]
    return list(seen.values())


def _within_wearers(answers: Sequence[Answers]) -> list[ResultRow]:
    sessions: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for a in answers:
        if not all(map(isnan, items := a.items())):
            name = ", ".join(filter(None, (a.wearer, f"session {a.session}", a.terrain)))
            sessions[name][a.condition] = items
    return [
        r for name, blocks in sessions.items() for r in records_of("items", name, friedman(blocks))
    ]


def _symmetry(answers: Answers, notes: list[str]) -> dict[str, float]:
    index = None
    if answers.bag:
        try:
            loads = read_recording(answers.bag, keep=lambda channel: channel.role == "load")
            index = analyse(loads, Choices(), GaitSettings()).symmetry.get("asi")
            cause = "its bag does not hold strides of both feet"
        except InputError as error:
            cause = str(error)
        if index is None:
            notes.append(f"{answers.place}, {answers.terrain}: no ASI: {cause}")
    return {f"asi_{key}": getattr(index, key, nan) for key in ("percent", "low", "high")}
