"""The recipe for those who name none, and the baseline that every recipe should beat."""

from evolang import Algorithm, condition, handover, init, join, model, portfolio, recipe, schedule

from .choosing import picked, restarting
from .constraints import constrained
from .construction import tsp_memetic
from .covariance import bipop_cma_es, cycle, ipop_cma_es, local_restarts, sep_cma_es
from .descent import bfgs
from .differential import lshade
from .genetic import elitist_ga
from .objectives import nsga3, sms_emoa
from .surrogates import PLENTY, frugal


@recipe
def random_search(size: int = 100) -> Algorithm:
    """Independent random points, `size` at a time."""
    return Algorithm(init.auto(size), init.auto(size) >> join.replace())


@recipe
def auto(*, parallel: int = 1) -> Algorithm:
    """The recipe that suits the space, objectives, budget, noise and constraints. `explain` shows which, and why.

    `parallel` is how many trials you can evaluate at once. At 1, a small budget is spent one or a few at a time.
    """
    if not hasattr(parallel, "__index__") or parallel < 1:
        raise ValueError(f"parallel must be a whole number of at least 1, not {parallel!r}.")
    genetic = restarting(elitist_ga(max(30, parallel), tournament=4), 300)
    numeric = picked(condition.space("real", "integer", "bits", "choice"), _numeric(parallel), genetic)
    free = picked(condition.space("bits", "choice", "permutation"), genetic, numeric)
    free = picked(condition.distances(), tsp_memetic(max(30, parallel)), free)
    single = handover(free, constrained(parallel=parallel), when=condition.constrained())
    return picked(condition.objectives(2), _several(parallel), single)


def _several(parallel: int) -> Algorithm:
    large, small = (
        sms_emoa(size, children=max(size // 5, parallel)) for size in (max(100, parallel), max(25, parallel))
    )
    return picked(condition.objectives(4), nsga3(max(100, parallel)), picked(condition.budget(5000), large, small))


def _numeric(parallel: int) -> Algorithm:
    size = parallel if parallel > 10 else None
    steady = cycle(model.gaussian(), size, schedule.geometric(1, 4))
    few = picked(condition.budget(PLENTY), _thorough(parallel, size), frugal(parallel))
    exact = picked(condition.genes(100), bipop_cma_es(size), few)
    return picked(condition.genes(200), sep_cma_es(size), picked(condition.noisy(), Algorithm(steady, steady), exact))


def _thorough(parallel: int, size: int | None) -> Algorithm:
    """Four methods that fail on different problems, as far as each can keep the workers busy."""
    members = [ipop_cma_es(size), local_restarts(size), lshade(schedule.per_gene(10, least=20)), bfgs()]
    count = 4 if parallel == 1 else 3 if size is None else 2
    return portfolio(members[:count], shares=[3, 1, 2, 1][:count], favour=1.5, head_start=schedule.per_gene(500))
