"""How runs went over time."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from evolang.analysis.plot.axes import Axes, axes, finished, literal, named, over_time, remark
from evolang.engine.result import Result
from evolang.language.population import Population
from evolang.spaces import Array
from evolang.spaces.distance import Distance, Metric

Runs: TypeAlias = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result]]

_POINTS = 500  # of a curve
_PAIRS = 2000  # that a diversity is estimated from


def _costs(runs: Result | Sequence[Result], *, log: bool) -> tuple[Array, Array, float]:
    """Some counts of evaluations, each run's best feasible cost by then, and the sign of a value."""
    results = list(runs) if isinstance(runs, Iterable) else [runs]
    if not results or not all(isinstance(result, Result) for result in results):
        raise TypeError(
            f"Expected a result, such as run.result(), a list of them, or a dict of such lists, not {runs!r:.100}."
        )
    if any(result._front is not None for result in results):
        raise ValueError("With several objectives there is no single best. Try plot.front.")
    sign, last = float(results[0].population._task.sign), max(1, *(result.evaluations for result in results))
    grid = np.unique((np.geomspace if log else np.linspace)(1, last, _POINTS).round())
    curves = []
    for result in results:
        counts = [0, *result.history["evaluations"], result.evaluations]
        values = np.array([np.nan, *result.history["best"], result.f if result.feasible else np.nan])
        curves.append(np.fmin(sign * values, np.inf)[np.searchsorted(counts, grid, "right") - 1])
    return grid, np.array(curves), sign


def convergence(runs: Runs, *, optimum: float | None = None, ax: Axes | None = None) -> Axes:
    """The best feasible value against evaluations: the median of the runs, and bands for their middle half and all.

    A dict of runs gives a labelled curve for each. With the `optimum`, it shows the distance from that on a log scale.
    """
    ax, drawn = axes(ax), []
    for label, own in named(runs).items():
        grid, costs, sign = _costs(own, log=False)
        values = np.sort(costs, axis=0)[np.rint(np.linspace(0, len(costs) - 1, 5)).astype(int)]  # some are infinite
        if optimum is not None and costs.min() < sign * optimum - 1e-6 * max(1, abs(optimum)):
            warnings.warn(f"A run reaches {sign * costs.min():g}, which beats optimum={optimum:g}.", stacklevel=2)
        values = sign * values if optimum is None else np.maximum(values - sign * optimum, 0)
        values[~np.isfinite(values)] = np.nan
        drawn.append(values.ravel())
        colour = ax.plot(grid, values[2], marker=".", markevery=[-1], label=label)[0].get_color()
        for inner, alpha in ((0, 0.1), (1, 0.25)) if len(costs) > 1 else ():
            ax.fill_between(grid, values[inner], values[4 - inner], color=colour, alpha=alpha, linewidth=0)
        if np.isnan(values[2]).all():
            remark(ax, f"{label or 'the run'}: no feasible point" + " in the median run" * (len(costs) > 1))
    distances = np.concatenate([[], *drawn])
    if optimum is not None and len(above := distances[distances > 0]):
        if (distances == 0).any():  # a log scale has no place for the optimum itself
            ax.set_yscale("symlog", linthresh=(least := 10 ** np.floor(np.log10(above.min()))))
            ax.set_ylim(-least / 4, 2 * above.max())
        else:
            ax.set_yscale("log")
    return finished(ax, "evaluations", "best value" if optimum is None else "distance from the optimum")


def targets(runs: Runs, targets: Sequence[float] | Array, *, ax: Axes | None = None) -> Axes:
    """The share of all pairs of a run and a target value in which the run has reached it, against evaluations."""
    if np.ndim(targets) != 1 or not len(targets):
        raise ValueError(f"targets must be a list of values, such as np.logspace(2, -8, 51), not {targets!r}.")
    ax = axes(ax)
    for label, own in named(runs).items():
        grid, costs, sign = _costs(own, log=True)
        ax.step(grid, (costs[:, :, None] <= sign * np.asarray(targets)).mean(axis=(0, 2)), where="post", label=label)
    ax.set(xscale="log", ylim=(-0.02, 1.02))
    return finished(ax, "evaluations", "share of targets reached")


def diversity(
    generations: Iterable[Result | Population] | Mapping[str, Iterable[Result | Population]],
    *,
    distance: Distance = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean distance between two members in each generation. By default 1 is as far apart as can be.

    It takes a result for each generation, as `callback=results.append` collects them, or a dict of such lists.
    """
    ax = axes(ax)
    for label, own in named(generations).items():
        (numbers, populations), means = over_time(own), []
        for pop in populations:
            few = len(pop) ** 2 <= 2 * _PAIRS
            i, j = (
                np.triu_indices(len(pop), 1) if few else np.random.default_rng(0).integers(len(pop), size=(2, _PAIRS))
            )
            gaps = Metric(pop.space, distance).paired(pop.inside, i[i != j], pop.inside, j[i != j])
            means.append(gaps.mean() if len(gaps) else 0.0)
        ax.plot(numbers, means, label=label)
    return finished(ax, "generation", "mean distance between members")


def trait(generations: Iterable[Result | Population], name: str, *, ax: Axes | None = None) -> Axes:
    """A trait in each generation, such as "sigma": the median over members and genes, and the middle half."""
    numbers, populations = over_time(generations)
    if not all(isinstance(pop.traits.get(name), np.ndarray) for pop in populations):
        known = [each for each, column in populations[-1].traits.items() if isinstance(column, np.ndarray)]
        raise ValueError(f"There is no trait of numbers called {name!r}. There are: {', '.join(known) or 'none'}.")
    low, middle, high = np.transpose([np.quantile(pop.traits[name] * 1.0, [0.25, 0.5, 0.75]) for pop in populations])
    ax = axes(ax)
    ax.fill_between(numbers, low, high, color=ax.plot(numbers, middle)[0].get_color(), alpha=0.25, linewidth=0)
    if low.min() > 0 and high.max() > 1000 * low.min():
        ax.set_yscale("log")
    return finished(ax, "generation", literal(name))
