"""Problems on real vectors, with their traditional bounds. They are minimised unless they say otherwise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.engine.problem import Problem, blockwise
from evolang.spaces import Array, Real
from evolang.spaces.space import held
from evolang.spaces.values import floats


def _problem(name: str, objective: Callable[[Array], Any], space: Real, solution: Any, **about: Any) -> Problem:
    point = np.full(space.length, solution, float)
    optimum = float(objective(point[None])[0])
    return Problem(blockwise(objective), space, name=name, optimum=optimum, solution=point, **about)


def total(dim: int = 10) -> Problem:
    """The sum of the variables, maximised: OneMax for reals."""
    return _problem("total", lambda x: x.sum(axis=1), Real(0, 1, dim), 1, direction="max")


def linear(weights: Sequence[float] | Array = (1, 2, 3), offset: float = 0.0) -> Problem:
    """A weighted sum, maximised. The optimum is a corner."""
    a = floats("weights", weights)
    if a.ndim != 1 or not np.isfinite(a).all():
        raise ValueError(f"weights must be a list of finite numbers, not {weights!r}.")
    version = f"{a.tolist()} + {offset:g}"
    return _problem("linear", lambda x: offset + x @ a, Real(0, 1, len(a)), a > 0, direction="max", version=version)


def step(dim: int = 10) -> Problem:
    """De Jong's staircase, which is flat almost everywhere."""
    return _problem("step", lambda x: 6 * dim + np.floor(x).sum(axis=1), Real(-5.12, 5.12, dim), -5.12)


def sphere(dim: int = 10) -> Problem:
    """The sum of squares."""
    return _problem("sphere", lambda x: (x * x).sum(axis=1), Real(-5.12, 5.12, dim), 0)


def ellipsoid(dim: int = 10, condition: float = 1e6) -> Problem:
    """A sum of squares whose weights rise by a constant factor from 1 to `condition`."""
    space = Real(-5, 5, dim)
    weights = np.geomspace(1, condition, dim)
    return _problem("ellipsoid", lambda x: (x * x) @ weights, space, 0, version=f"condition {condition:g}")


def rosenbrock(dim: int = 10) -> Problem:
    """A narrow, curved valley."""

    def objective(x: Array) -> Any:
        return ((1 - x[:, :-1]) ** 2 + 100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2).sum(axis=1)

    if dim < 2:
        raise ValueError(f"rosenbrock needs at least 2 dimensions, not {dim}.")
    return _problem("rosenbrock", objective, Real(-2.048, 2.048, dim), 1)


def rastrigin(dim: int = 10) -> Problem:
    """A bowl covered in a regular grid of local optima."""

    def objective(x: Array) -> Any:
        return 10 * dim + (x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    return _problem("rastrigin", objective, Real(-5.12, 5.12, dim), 0)


def schwefel(dim: int = 10) -> Problem:
    """Many local optima, with the best far from the second best."""

    def objective(x: Array) -> Any:
        return -(x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)

    return _problem("schwefel", objective, Real(-512.03, 511.97, dim), 420.96874635998203)


def griewank(dim: int = 10) -> Problem:
    """A wide bowl with fine ripples."""

    def objective(x: Array) -> Any:
        return 1 + (x * x).sum(axis=1) / 4000 - np.cos(x / np.sqrt(np.arange(1, dim + 1))).prod(axis=1)

    return _problem("griewank", objective, Real(-600, 600, dim), 0)


def ackley(dim: int = 10) -> Problem:
    """A rippled plain around one deep funnel."""

    def objective(x: Array) -> Any:
        funnel = 20 - 20 * np.exp(-0.2 * np.sqrt((x * x).mean(axis=1)))
        return funnel + (np.exp(1.0) - np.exp(np.cos(2 * np.pi * x).mean(axis=1)))

    return _problem("ackley", objective, Real(-32.768, 32.768, dim), 0)


def branin() -> Problem:
    """Two variables and three equal optima."""

    def objective(x: Array) -> Any:
        a, b = x.T
        return (b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10

    return _problem("branin", objective, Real([-5, 0], [10, 15]), [np.pi, 2.275])


def michalewicz(dim: int = 2, steepness: int = 10) -> Problem:
    """Steep, narrow valleys in a flat plain."""
    held("dim", dim, 200 * dim)  # the grid below
    space, i = Real(0, np.pi, dim), np.arange(1, dim + 1)

    def terms(x: Array) -> Array:
        return -np.sin(x) * (np.sin(i * x * x / np.pi) ** 2) ** steepness  # type: ignore[no-any-return]

    # It is a sum over the variables, so ever finer grids find each one's optimum.
    best, reach = np.full(dim, np.pi / 2), np.pi / 2
    for points in (200 * dim + 1, 201, 201, 201, 201):
        grid = (best + np.linspace(-reach, reach, points)[:, None]).clip(0, np.pi)
        best, reach = grid[terms(grid).argmin(axis=0), i - 1], 2 * reach / (points - 1)
    return _problem("michalewicz", lambda x: terms(x).sum(axis=1), space, best, version=f"steepness {steepness}")


def wheelers_ridge() -> Problem:
    """Two variables: one curved trough that fades into a plain."""

    def objective(x: Array) -> Any:
        a, b = x.T
        return -np.exp(-((a * b - 1.5) ** 2) - (b - 1.5) ** 2)

    return _problem("wheelers_ridge", objective, Real(0, 3, 2), [1, 1.5])
