"""The tests of Tilleman 2023 and of Moreira et al. All are two-sided and allow for ties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import nan, sqrt

import numpy as np
import scipy

ALPHA = 0.05
Groups = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Significance:
    """The outcome of one test. Where every value is the same, p is 1."""

    test: str
    groups: tuple[str, ...]
    n: int
    """Matched rows for a paired test; otherwise the values in all groups together."""
    statistic: float
    p: float
    p_adjusted: float = nan
    """After the correction for the number of pairs, for a test that has one."""
    higher: str = ""
    """Of two groups, the one that ranks higher."""

    @property
    def significant(self) -> bool:
        return (self.p if np.isnan(self.p_adjusted) else self.p_adjusted) < ALPHA


def friedman(groups: Groups) -> list[Significance]:
    """Friedman's test, then Wilcoxon's signed-rank test of each pair with Bonferroni's correction.

    The groups are matched by position, with NaN for a missing value. Friedman's test takes the
    complete rows and needs three groups; each pair takes the rows that it has.
    """
    table = np.array(list(groups.values()), dtype=float)
    complete = table[:, np.isfinite(table).all(axis=0)]
    results = []
    if len(groups) >= 3 and complete.shape[1] >= 2:
        varies = np.ptp(complete, axis=0).any()
        statistic, p = scipy.stats.friedmanchisquare(*complete) if varies else (0.0, 1.0)
        results.append(
            Significance("Friedman", tuple(groups), complete.shape[1], float(statistic), float(p))
        )
    # Rounding keeps equal differences tied, whatever the last bit of a rescaled score.
    pairs = {
        (a, b): np.round(difference[np.isfinite(difference)], 9)
        for (a, x), (b, y) in combinations(zip(groups, table, strict=True), 2)
        if np.isfinite(difference := x - y).sum() >= 2
    }
    for names, differences in pairs.items():
        statistic, p = (
            map(float, scipy.stats.wilcoxon(differences)) if differences.any() else (0.0, 1.0)
        )
        adjusted = min(1.0, p * len(pairs))
        lead = float(np.sign(differences) @ scipy.stats.rankdata(np.abs(differences)))
        figures = len(differences), statistic, p, adjusted
        results.append(Significance("Wilcoxon, Bonferroni", names, *figures, _higher(names, lead)))
    return results


def kruskal_wallis(groups: Groups) -> list[Significance]:
    """The Kruskal-Wallis test, then Dunn's test of each pair with Sidak's correction."""
    groups = {name: values for name, values in groups.items() if len(values)}
    pooled = np.array([value for values in groups.values() for value in values])
    total = len(pooled)
    if len(groups) < 2 or total <= len(groups):
        return []
    statistic, p = scipy.stats.kruskal(*groups.values()) if np.ptp(pooled) else (0.0, 1.0)
    results = [Significance("Kruskal-Wallis", tuple(groups), total, float(statistic), float(p))]
    ranks = scipy.stats.rankdata(pooled)
    variance = float(np.var(ranks, ddof=1))  # N (N + 1) / 12, less what ties take
    ends = np.cumsum([len(values) for values in groups.values()])[:-1]
    pairs = list(combinations(zip(groups, np.split(ranks, ends), strict=True), 2))
    for (a, x), (b, y) in pairs:
        error = sqrt(variance * (1 / len(x) + 1 / len(y)))
        z = float(x.mean() - y.mean()) / error if error else 0.0
        p = float(2 * scipy.stats.norm.sf(abs(z)))
        adjusted = 1 - (1 - p) ** len(pairs)
        figures = len(x) + len(y), z, p, adjusted
        results.append(Significance("Dunn, Sidak", (a, b), *figures, _higher((a, b), z)))
    return results


def mann_whitney(groups: Groups) -> list[Significance]:
    """The Mann-Whitney test of two groups; nothing unless each has two values."""
    first, second = groups.values()
    if min(len(first), len(second)) < 2:
        return []
    statistic, p = scipy.stats.mannwhitneyu(first, second)
    p = float(p) if np.ptp([*first, *second]) else 1.0
    names, count = tuple(groups), len(first) + len(second)
    higher = _higher(names, statistic - len(first) * len(second) / 2)
    return [Significance("Mann-Whitney", names, count, float(statistic), p, higher=higher)]


def agresti_coull(successes: int, trials: int) -> tuple[float, float]:
    """The 95 % interval of a proportion (Agresti and Coull 1998)."""
    z = float(scipy.stats.norm.isf(ALPHA / 2))
    size = trials + z**2
    centre = (successes + z**2 / 2) / size
    margin = z * sqrt(centre * (1 - centre) / size)
    return max(0.0, centre - margin), min(1.0, centre + margin)


def _higher(names: Sequence[str], lead: float) -> str:
    return names[int(lead < 0)] if lead else ""
