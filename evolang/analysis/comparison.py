"""What a comparison of algorithms found, with tests and effect sizes."""

import itertools
import math
import os
from collections.abc import Sequence
from contextlib import closing
from typing import Literal, Self

import numpy as np

from evolang.analysis.records import ComparisonFile, Entries, Record
from evolang.analysis.table import Table
from evolang.engine.arguments import number, whole
from evolang.language.errors import did_you_mean
from evolang.language.ordering import dense_ranks
from evolang.spaces import Array

Measure = Literal["value", "evaluations"]


class Comparison:
    """The runs that `ev.compare` made, and their statistics.

    Each table prints as text, has `.markdown()` and `.csv()`, and gives its rows as dicts.
    """

    def __init__(self, entries: Entries, records: Sequence[Record]) -> None:
        self._algorithms = [name for kind, name in entries if kind == "algorithm"]
        problems = {name: meaning for (kind, name), meaning in entries.items() if kind == "problem"}
        self._signs = {name: 1.0 if meaning["better"] == "lower" else -1.0 for name, meaning in problems.items()}
        self._cells: dict[tuple[str, str], list[Record]] = {
            cell: [] for cell in itertools.product(problems, self._algorithms)
        }
        for record in sorted(records, key=lambda record: record.run):
            self._cells[record.problem, record.algorithm].append(record)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """All that a comparison's file holds, also while it is being run."""
        with closing(ComparisonFile(path, create=False)) as file:
            return cls(*file.read())

    def runs(self) -> Table:
        """A row for each run. With its `seed`, `ev.solve` repeats it."""
        return Table(Record._fields, itertools.chain(*self._cells.values()), {"violation": 3, "seconds": 3})

    def summary(self, *, of: Measure = "value") -> Table:
        """A row for each problem and algorithm. `mean` and the sample `deviation` are of the `feasible` runs.

        `best`, `median` and `worst` are of all runs, with the infeasible last: NaN where they fall on one of those.
        They are `of` the values, or of the "evaluations" that runs with a `target` took.
        """
        rows = []
        for (problem, algorithm), records in self._cells.items():
            sign = self._sign(problem, of)
            values = sign * np.sort([sign * getattr(record, of) for record in records if record.feasible])
            ranked = [*values.tolist(), *[math.nan] * (len(records) - len(values))] or [math.nan]
            low, high = ranked[(len(ranked) - 1) // 2], ranked[len(ranked) // 2]
            with np.errstate(all="ignore"):
                mean = float(values.mean()) if len(values) else math.nan
                deviation = float((values - values[0]).std(ddof=1)) if len(values) > 1 else math.nan
            middle = low if low == high else low / 2 + high / 2
            rows.append((problem, algorithm, ranked[0], middle, ranked[-1], mean, deviation, len(values), len(records)))
        names = ("problem", "algorithm", "best", "median", "worst", "mean", "deviation", "feasible", "runs")
        return Table(names, rows, {"deviation": 3})

    def tests(
        self,
        pairs: str | Sequence[tuple[str, str]] | None = None,
        *,
        of: Measure = "value",
        correction: Literal["holm", "bonferroni"] | None = "holm",
        alpha: float = 0.05,
        digits: int = 12,
    ) -> Table:
        """Two-sided tests on each problem: of all pairs of algorithms, of one against the others, or of given pairs.

        - `rank_p`: the Mann-Whitney test on all runs, where the infeasible come last, by violation.
        - `superiority`: the chance that a run of `first` beats one of `second` (Vargha and Delaney's A).
        - `welch_p` and `cohen_d`: on the feasible runs alone. d is positive if `first` is better.
        - `better`: the winner, if `rank_p` is below `alpha`.

        Each kind of p is corrected over the whole table. Values that agree to `digits` digits are ties.
        """
        if correction not in ("holm", "bonferroni", None):
            raise ValueError(f"correction must be 'holm', 'bonferroni' or None, not {correction!r}.")
        if not 0 < number("alpha", alpha) < 1:
            raise ValueError(f"alpha must lie between 0 and 1, not {alpha}.")
        digits, tested = whole("digits", digits, 1), list(itertools.product(self._signs, self._pairs(pairs)))
        found = np.reshape([self._test(problem, pair, of, digits) for problem, pair in tested], (-1, 4))
        found[:, 0], found[:, 2] = corrected(found[:, 0], correction), corrected(found[:, 2], correction)
        rows = [
            (problem, *pair, p, superiority, *rest, pair[superiority < 0.5] if p < alpha else None)
            for (problem, pair), (p, superiority, *rest) in zip(tested, found.tolist(), strict=True)
        ]
        figures = ("rank_p", "superiority", "welch_p", "cohen_d")
        return Table(("problem", "first", "second", *figures, "better"), rows, dict.fromkeys(figures, 3))

    def _sign(self, problem: str, of: str) -> float:
        if of not in ("value", "evaluations"):
            raise ValueError(f"of must be 'value' or 'evaluations', not {of!r}.")
        return self._signs[problem] if of == "value" else 1.0

    def _pairs(self, pairs: str | Sequence[tuple[str, str]] | None) -> list[tuple[str, str]]:
        if pairs is None:
            return list(itertools.combinations(self._algorithms, 2))
        chosen = [(pairs, name) for name in self._algorithms if name != pairs] if isinstance(pairs, str) else pairs
        for pair in chosen:
            if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
                raise ValueError(f"pairs must be one algorithm's name, or a list of pairs of names, not {pairs!r}.")
            for name in set(pair) - set(self._algorithms):
                hint = did_you_mean(str(name), self._algorithms) or f" The algorithms: {self._algorithms}."
                raise ValueError(f"No algorithm of this comparison is named {name!r}.{hint}")
        return list(chosen)

    def _test(self, problem: str, pair: tuple[str, str], of: str, digits: int) -> tuple[float, ...]:
        first, second = (self._cells[problem, name] for name in pair)
        value, violation, feasible = np.reshape(
            [(getattr(r, of), r.violation, r.feasible) for r in first + second], (-1, 3)
        ).T
        cost = _tied(np.where(feasible, value * self._sign(problem, of), np.inf), digits)
        places = dense_ranks(np.isnan(value), 1 - feasible, _tied(violation, digits), cost)
        in_first = np.arange(len(cost)) < len(first)
        valid = (cost[(feasible == 1) & side] for side in (in_first, ~in_first))
        return (*_mann_whitney(places[in_first], places[~in_first]), *_welch(*valid))

    def __repr__(self) -> str:
        return self.summary().text()

    def _repr_markdown_(self) -> str:
        return self.summary().markdown()


def _tied(values: Array, digits: int) -> Array:
    """Each value lowered to the least that it agrees with. Rounding would split those on either side of a digit."""
    tied, least = values.copy(), -math.inf
    for row in values.argsort():
        least = least if math.isclose(least, values[row], rel_tol=10.0**-digits) else values[row]
        tied[row] = least
    return tied


def _welch(a: Array, b: Array) -> tuple[float, float]:
    """The two-sided p of Welch's t-test, and Cohen's d, which is positive if a is lower. NaN if they cannot be had."""
    from scipy import stats

    if min(len(a), len(b)) < 2 or not (np.isfinite(a).all() and np.isfinite(b).all()):
        return math.nan, math.nan
    a, b = a / 2 - a[0] / 2, b / 2 - a[0] / 2
    unit = max(np.abs(a).max(), np.abs(b).max()) or 1.0  # so that no square overflows or vanishes
    (mean_a, spread_a), (mean_b, spread_b) = ((np.mean(x / unit), np.std(x / unit, ddof=1)) for x in (a, b))
    if not np.ptp(a) and not np.ptp(b):
        return (1.0, 0.0) if mean_a == mean_b else (0.0, math.copysign(math.inf, mean_b - mean_a))
    test = stats.ttest_ind_from_stats(mean_a, spread_a, len(a), mean_b, spread_b, len(b), equal_var=False)
    pooled = math.sqrt(((len(a) - 1) * spread_a**2 + (len(b) - 1) * spread_b**2) / (len(a) + len(b) - 2))
    return float(test.pvalue), float((mean_b - mean_a) / pooled)


def _mann_whitney(a: Array, b: Array) -> tuple[float, float]:
    """The two-sided p of the rank-sum test, and the chance that one of a is lower than one of b, with ties as half."""
    from scipy import stats

    if not len(a) or not len(b):
        return math.nan, math.nan
    if not np.ptp(np.concatenate([a, b])):
        return 1.0, 0.5
    test = stats.mannwhitneyu(b, a)
    return float(test.pvalue), float(test.statistic / (len(a) * len(b)))


def corrected(p: Array, method: str | None) -> Array:
    """The p-values of a family of tests, raised so that they hold for the family. NaN is no test."""
    rows = p.argsort()[: np.count_nonzero(~np.isnan(p))]
    factors = {"holm": np.arange(len(rows), 0, -1), "bonferroni": len(rows), None: 1}[method]
    result = p.copy()
    result[rows] = np.minimum(np.maximum.accumulate(p[rows] * factors), 1)
    return result
