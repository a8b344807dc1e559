"""A population on a function of two variables."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evolang.analysis.plot.axes import Axes, axes, finished, literal, over_time, population_of
from evolang.engine.failure import Failure
from evolang.engine.problem import Problem
from evolang.engine.reader import Reader
from evolang.engine.result import Result
from evolang.extras import required
from evolang.language.fitness import TOLERANCE
from evolang.language.population import Population
from evolang.language.task import Task
from evolang.spaces import Array, Choice, Simplex, Space
from evolang.spaces.options import all_numbers
from evolang.spaces.states import entries


def _plane(space: Space, genes: Array) -> Array:
    """Where genomes are drawn: at their values, or for an ordered choice that is no number at its place."""
    columns, start = [], 0
    for _, entry in entries(space):
        own = genes[:, start : (start := start + entry.length)]
        columns.append(entry.rounded(own) if _labels(entry) else np.asarray(entry.decode(own)).reshape(own.shape))
    return np.hstack(columns).astype(float)


def _labels(entry: Space) -> list[str]:
    return list(map(str, entry.options)) if isinstance(entry, Choice) and not all_numbers(entry.options) else []


def _value(problem: Problem, x: Any) -> Any:
    try:
        return problem(x)
    except Failure:
        return np.nan


def landscape(
    problem: Problem, population: Result | Population | None = None, *, grid: int = 100, ax: Axes | None = None
) -> Axes:
    """Contours of a problem in two numbers, with a population on them. Better is lighter.

    Where it is infeasible it is hatched, and where it has no value grey. It calls the objective on
    `grid` × `grid` points, so it is for cheap ones.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"Expected an ev.Problem(objective, space), not {problem!r}.")
    space, task = problem.space, Task.of(problem.space, problem.direction)
    numbers = space.kinds <= {"real", "integer"} and not isinstance(entries(space)[0][1], Simplex)
    if space.length != 2 or not numbers or not space.bounded.all() or task.objectives > 1:
        raise ValueError(f"A landscape needs one objective of two bounded numbers, not {problem!r}.")
    genes = space.from_unit(np.mgrid[0 : 1 : grid * 1j, 0 : 1 : grid * 1j].reshape(2, -1).T)
    points = space.decode(genes)
    told = problem.objective(points) if problem.vectorized else [_value(problem, x) for x in space._split(points)]
    fitness = Reader(task, TOLERANCE).many(told, len(genes))[0]
    (x, y), values = _plane(space, genes).T.reshape(2, grid, grid), (fitness["cost"] * task.sign).reshape(grid, grid)
    ax, finite = axes(ax), values[np.isfinite(values)]
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 17))) if len(finite) else finite  # so every part shows
    if len(finite) < values.size:
        ax.set_facecolor("0.6")
    if len(levels) > 1:
        shades = required("matplotlib", "plot").colormaps["Blues"](np.linspace(0.02, 0.8, len(levels) - 1))
        filled = ax.contourf(x, y, np.ma.masked_invalid(values), levels, colors=shades[:: int(task.sign)])
        ax.figure.colorbar(filled, ax=ax, label="value", format="%.3g")
    if fitness.get("violation", np.zeros(1)).any():
        ax.contourf(x, y, (fitness["violation"] > 0).reshape(grid, grid), [0.5, 1.5], colors="none", hatches=["//"])
    if population is not None:
        _members(ax, space, population_of(population))
    for letter, entry in zip("xy", [each for _, each in entries(space) for _ in range(each.length)], strict=True):
        ax.set(**{f"{letter}scale": "log" if getattr(entry, "log", False) else "linear"})
        if labels := _labels(entry):
            getattr(ax, f"set_{letter}ticks")(range(len(labels)), labels, parse_math=False)
    names = [(name or "x") + f"[{i}]" * (each.length > 1) for name, each in entries(space) for i in range(each.length)]
    return finished(ax, literal(names[0]), literal(names[1]))


def _members(ax: Axes, space: Space, pop: Population) -> Any:
    return ax.scatter(*_plane(space, pop.inside).T, s=22, color="darkorange", edgecolors="black", linewidths=0.5)


def animation(
    problem: Problem, generations: Iterable[Result | Population], *, grid: int = 100, ax: Axes | None = None
) -> Any:
    """A `landscape` with one frame for each generation, as a matplotlib animation: `.save("run.gif")`."""
    numbers, populations = over_time(generations)
    ax = landscape(problem, grid=grid, ax=ax)
    dots = _members(ax, problem.space, populations[0])

    def show(task: int) -> None:
        dots.set_offsets(_plane(problem.space, populations[task].inside))
        ax.set_title(f"generation {numbers[task]}")

    return required("matplotlib.animation", "plot").FuncAnimation(ax.figure, show, len(numbers), interval=150)
