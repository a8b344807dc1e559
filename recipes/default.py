"""The recipe for those who name none, and the baseline that every recipe should beat."""

from evolang import Algorithm, condition, init, join, recipe, restart, when
from evolang.recipes.genetic import elitist_ga
from evolang.recipes.strategies import cma_es


@recipe
def random_search(size: int = 100) -> Algorithm:
    """Independent random points, `size` at a time."""
    return Algorithm(init.auto(size), init.auto(size) >> join.replace())


@recipe
def auto(*, parallel: int = 1) -> Algorithm:
    """CMA-ES for reals and integers, and an elitist GA for any other space. Both restart when stuck.

    `parallel` is how many trials you can evaluate at once: generations are made about that large.
    """
    numeric = condition.space("real", "integer")
    cma, genetic = cma_es(parallel if parallel > 10 else None), elitist_ga(max(30, parallel), tournament=4)
    start = when(numeric, cma.init, otherwise=genetic.init)
    step = when(
        numeric,
        cma.step >> restart(condition.stagnant(100), cma.init),
        otherwise=genetic.step >> restart(condition.stagnant(300), genetic.init),
    )
    return Algorithm(start, step)
