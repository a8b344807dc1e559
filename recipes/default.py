"""The recipe for those who name none, and the baseline that every recipe should beat."""

from evolang import Algorithm, condition, handover, init, join, recipe
from evolang.recipes.choosing import either, restarting
from evolang.recipes.constraints import constrained
from evolang.recipes.genetic import elitist_ga
from evolang.recipes.objectives import nsga2
from evolang.recipes.strategies import cma_es


@recipe
def random_search(size: int = 100) -> Algorithm:
    """Independent random points, `size` at a time."""
    return Algorithm(init.auto(size), init.auto(size) >> join.replace())


@recipe
def auto(*, parallel: int = 1) -> Algorithm:
    """CMA-ES for reals and integers, an elitist GA for any other space, and `nsga2` for several objectives.

    With one objective it hands over to `constrained` once a result shows constraints, and restarts when stuck.
    `parallel` is how many trials you can evaluate at once: generations are made about that large.
    """
    cma, genetic = cma_es(parallel if parallel > 10 else None), elitist_ga(max(30, parallel), tournament=4)
    free = either(condition.space("real", "integer"), restarting(cma, 100), restarting(genetic, 300))
    single = handover(free, constrained(parallel if parallel > 40 else None), when=condition.constrained())
    return either(condition.objectives(2), nsga2(max(100, parallel)), single)
