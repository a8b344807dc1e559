"""Constrained optimisation."""

from evolang import (
    Algorithm,
    condition,
    crossover,
    init,
    join,
    mutate,
    rank,
    recipe,
    repair,
    restart,
    schedule,
    select,
)
from evolang.recipes.choosing import either, restarting, scaled
from evolang.recipes.differential import adaptive_de
from evolang.recipes.genetic import elitist_ga


@recipe
def constrained(size: int | None = None) -> Algorithm:
    """Adaptive DE under the ε-level method, with Newton steps onto equalities. The first choice with constraints.

    It starts with `size` members, by default three for each variable, and doubles that at each of its first three
    restarts. A space with no numbers gets an elitist GA.
    """
    first = size or schedule.per_gene(3, least=12, most=100)
    step = adaptive_de(elite=0.3, archive=1, rate=0.8) >> repair.equalities(chance=0.1) >> join.pairwise()
    stuck = condition.either(condition.flat(1e-9), condition.stagnant(150))
    again = restart(stuck, init.auto(schedule.geometric(first, scaled(first, 8), restarts=3)))
    numbers = Algorithm(init.auto(first), step >> again).ranked_by(rank.epsilon(generations=50))
    others = restarting(elitist_ga(size or 30, tournament=4), 300)
    return either(condition.space("bits", "choice", "permutation"), others, numbers)


@recipe
def stochastic_ranking_es(mu: int = 30, lam: int = 200, *, chance: float = 0.45) -> Algorithm:
    """Runarsson and Yao's (30,200) evolution strategy, whose ranking overlooks the constraints by `chance`."""
    vary = crossover.es("none", "intermediate", panmictic="traits") >> mutate.self_adaptive(scale=0.3)
    return Algorithm(init.auto(mu), select.uniform(lam) >> vary >> select.best(mu, by=rank.stochastic(chance)))
