"""Constrained optimisation."""

from evolang import (
    Algorithm,
    Stage,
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
from evolang.recipes.choosing import either, restarting
from evolang.recipes.genetic import elitist_ga


def adaptive_de(*, elite: float, archive: float, rate: float) -> Stage:
    """SHADE's children: each moves towards one of the best, with its own weight and crossover rate."""
    weight = schedule.success_history(0.5, noise="cauchy")
    mutant = mutate.differential(weight, strategy="current-to-best/1", elite=elite, archive=archive)
    return mutant >> crossover.binomial(schedule.success_history(rate)) >> repair.halfway()


@recipe
def constrained(size: int | None = None) -> Algorithm:
    """Adaptive DE under the ε-level method, with Newton steps onto equalities. The first choice with constraints.

    It starts with `size` members, by default three for each variable, and doubles that at each of its first three
    restarts. A space with no numbers gets an elitist GA.
    """
    first, largest = (size * k if size else schedule.per_gene(3 * k, least=12 * k, most=100 * k) for k in (1, 8))
    step = adaptive_de(elite=0.3, archive=1, rate=0.8) >> repair.equalities(chance=0.1) >> join.pairwise()
    stuck = condition.either(condition.flat(1e-9), condition.stagnant(150))
    again = restart(stuck, init.auto(schedule.geometric(first, largest, restarts=3)))
    numbers = Algorithm(init.auto(first), step >> again).ranked_by(rank.epsilon(generations=50))
    others = restarting(elitist_ga(size or 30, tournament=4), 300)
    return either(condition.space("bits", "choice", "permutation"), others, numbers)


@recipe
def stochastic_ranking_es(mu: int = 30, lam: int = 200, *, chance: float = 0.45) -> Algorithm:
    """Runarsson and Yao's (30,200) evolution strategy, whose ranking overlooks the constraints by `chance`."""
    vary = crossover.es("none", "intermediate", panmictic="traits") >> mutate.self_adaptive(scale=0.3)
    return Algorithm(init.auto(mu), select.uniform(lam) >> vary >> select.best(mu, by=rank.stochastic(chance)))
