"""The outcomes of tests, as rows of data and as a table on a page."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import isnan
from typing import Any

from myostride.analysis.page import Figures, Page
from myostride.analysis.study.statistics import ALPHA, Significance
from myostride.analysis.tables import Table

ResultRow = dict[str, Any]


def records_of(measure: str, within: str, comparisons: Iterable[Significance]) -> list[ResultRow]:
    return [
        {"measure": measure, "within": within, **vars(found), "significant": found.significant}
        for found in comparisons
    ]


def flat(record: Mapping[str, Any]) -> ResultRow:
    return {**record, "groups": " v ".join(record["groups"])}


def tests_table(records: Sequence[ResultRow]) -> Table:
    """A row for each overall test, or for a pair that has none, with the pairs that differ."""
    families = defaultdict(list)
    for record in records:
        families[record["measure"], record["within"]].append(record)
    rows = []
    for (measure, within), family in families.items():
        overall = [record for record in family if isnan(record["p_adjusted"])]
        for head in overall or family:
            pairs = [r for r in (family if overall else [head]) if r["higher"] and r["significant"]]
            differing = "; ".join(_difference(r) + f" ({_p(r)})" * (r is not head) for r in pairs)
            name = measure.replace("asi_percent", "ASI").replace("_", " ")
            figures = head["n"], head["statistic"], Figures(_p(head))
            rows.append([name, within, head["test"], *figures, differing or "none"])
    return Table(
        ["Measure", "Within", "Test", "n", "Statistic", "p", "Pairs that differ (p)"], rows
    )


def add_tests(page: Page, records: Sequence[ResultRow], lead: str, caption: str) -> None:
    if records:
        table = tests_table(records)
        page.text(lead)
        page.table(table.header, table.rows, f"{caption} Pairs differ at p < {ALPHA:g}.".strip())


def _difference(record: ResultRow) -> str:
    lower = next(name for name in record["groups"] if name != record["higher"])
    return f"{record['higher']} > {lower}"


def _p(record: ResultRow) -> str:
    p = record["p"] if isnan(record["p_adjusted"]) else record["p_adjusted"]
    return "<0.001" if p < 0.001 else f"{p:.3f}"
