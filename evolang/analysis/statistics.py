"""Tests and effect sizes for two samples of costs."""

import math

import numpy as np

from evolang.spaces import Array


def welch(a: Array, b: Array) -> tuple[float, float]:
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


def mann_whitney(a: Array, b: Array) -> tuple[float, float]:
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
