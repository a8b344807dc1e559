"""CMA-ES and its kin."""

from typing import Any

from evolang import Algorithm, Model, Stage, condition, model, portfolio, rank, recipe, restart, schedule, select


def cycle(gaussian: Model, size: int | None, times: Any = 1) -> Stage:
    return gaussian.sample(size, times=times) >> select.weighted() >> gaussian.update()


def when_over(first: Stage) -> Stage:
    """Begin again when CMA-ES has converged, or cannot catch up with an earlier run."""
    converged = condition.flat(1e-13), condition.converged(1e-13)
    hopeless = condition.outclassed(), condition.stagnant(schedule.per_gene(20, least=100))
    return restart(condition.either(*converged, *hopeless), first)


def doubling(first: float = 1) -> Any:
    return schedule.geometric(first, first * 2**9, restarts=9)


@recipe
def cma_es(size: int | None = None, *, sigma: Any = None, scale: Any = None, mean: Any = None) -> Algorithm:
    """CMA-ES with the active update: it learns the scales and correlations of the variables.

    The first choice for up to a few hundred reals. `size` is 4 + 3 ln(d) by default; raise it where there
    are many local optima. It starts at `mean`, `x0` or a random point, with steps of `sigma` or `scale`.
    """
    step = cycle(model.gaussian(sigma, scale=scale, mean=mean), size)
    return Algorithm(step, step)


@recipe
def sep_cma_es(size: int | None = None, *, sigma: Any = None, scale: Any = None, mean: Any = None) -> Algorithm:
    """CMA-ES that learns scales but no correlations, in linear time and memory: for thousands of variables."""
    step = cycle(model.diagonal_gaussian(sigma, scale=scale, mean=mean), size)
    return Algorithm(step, step)


@recipe
def ipop_cma_es(size: int | None = None, *, sigma: Any = None, scale: Any = None) -> Algorithm:
    """CMA-ES that restarts from a random point, and doubles its population at each of the first nine restarts."""
    step = cycle(model.gaussian(sigma, scale=scale), size, doubling())
    return Algorithm(step, step >> when_over(step))


@recipe
def al_cma_es(size: int | None = None) -> Algorithm:
    """CMA-ES on an augmented Lagrangian (Atamna, Auger and Hansen, 2016; Dufossé and Hansen, 2021).

    For constraints on reals where slopes are of no use. `size` is that of the first population, by default 4 + 3 ln(d).
    It restarts as `ipop_cma_es` does, with twice the population.
    """
    step = cycle(model.gaussian(), size, doubling())
    # While the multipliers grow, the search may stay outside for long, and improve on no feasible point.
    over = condition.flat(1e-13), condition.converged(1e-13), condition.stagnant(schedule.per_gene(50, least=300))
    return Algorithm(step, step >> restart(condition.either(*over), step)).ranked_by(rank.augmented_lagrangian())


def local_restarts(size: int | None) -> Algorithm:
    """BIPOP's second regime: small populations, whose first steps are up to a hundred times shorter."""
    step = cycle(model.gaussian(scale=schedule.random(0.2, 0.002)), size, schedule.random(1, 2))
    return Algorithm(step, step >> when_over(step))


@recipe
def bipop_cma_es(size: int | None = None) -> Algorithm:
    """`ipop_cma_es`, which after a head start shares the budget evenly with many small, local runs.

    Large populations see through ripples, and small ones find basins that no trend leads to.
    """
    return portfolio([ipop_cma_es(size), local_restarts(size)], head_start=schedule.per_gene(1000))


@recipe
def noisy_cma_es(size: int | None = None, *, sigma: Any = None, scale: Any = None, mean: Any = None) -> Algorithm:
    """CMA-ES that measures the noise by how ranks change in a second evaluation, as UH-CMA-ES does. For `noisy=True`.

    While noise upsets the ranks, it keeps its steps wide and its population grows from `size`. Its answer is the
    average of its last means.
    """
    normal = model.noisy_gaussian(sigma, scale=scale, mean=mean)
    step = cycle(normal, size) >> model.reevaluate(normal)
    return Algorithm(step, step)
