"""Methods for solutions that are built from components: an `ev.Tour`, `ev.Subset` or `ev.Permutation`."""

from typing import Any

from evolang import (
    Algorithm,
    Schedule,
    Stage,
    condition,
    crossover,
    init,
    join,
    learn,
    model,
    mutate,
    rank,
    recipe,
    repeat,
    restart,
    schedule,
    select,
    when,
)

from .choosing import restarting, scaled


def _climb(steps: int) -> Stage:
    """By what moves cost where the space knows that, and else by evaluating them."""
    tried = learn.lamarckian(mutate.auto() >> join.pairwise(), steps=steps)
    return when(condition.distances(), learn.two_opt(), otherwise=tried)


@recipe
def grasp(size: int = 10, *, share: float = 0.3, most: int = 3, steps: int = 50) -> Algorithm:
    """GRASP: again and again, build a solution from nearly the best components, and climb from it.

    Tours are shortened by `learn.two_opt`, and others take `steps` of hill climbing.
    """
    attempt = init.greedy(size, share, most=most) >> _climb(steps)
    return Algorithm(attempt, attempt >> join.plus())


@recipe
def ant_system(size: int = 20, *, evaporation: float = 0.5, beta: float = 3.0) -> Algorithm:
    """The Ant System: every ant lays pheromone by its fitness, and each generation loses the share `evaporation`."""
    trails = model.pheromones(evaporation, beta=beta)
    cycle = trails.sample(size) >> select.weighted(merit="value") >> trails.update()
    return Algorithm(cycle, cycle)


@recipe
def ant_colony_system(size: int = 20, *, evaporation: float = 0.1, beta: float = 3.0, greed: float = 0.8) -> Algorithm:
    """The Ant Colony System: ants mostly take the best component, and wear it. Only the best trail is renewed.

    It settles on one trail, so it begins again after 200 generations without a better one.
    """
    trails = model.pheromones(evaporation, beta=beta, averaging=True, greed=greed, wear=0.1)
    first, step = (trails.sample(size) >> best >> trails.update() for best in (select.best(1), join.plus()))
    return restarting(Algorithm(first, step), 200)


@recipe
def guided_local_search(strength: float = 0.2, *, steps: int = 50) -> Algorithm:
    """Guided local search: climb, penalise the worst component of where that ends, and climb on.

    Tours climb by `learn.two_opt`, and others by `steps` of hill climbing.
    """
    tried = repeat(steps, mutate.auto() >> join.pairwise(by=rank.guided()))
    climb = when(condition.distances(), learn.two_opt(guided=True), otherwise=tried)
    return Algorithm(init.greedy(1), climb >> learn.penalties(strength))


@recipe
def tsp_memetic(size: int = 30) -> Algorithm:
    """A memetic algorithm for an `ev.Tour`, and the first choice for one: edge assembly among locally shortest tours.

    It follows Nagata and Kobayashi (2013), and begins with `size` tours. Each restart doubles that, up to 16 times as
    many. From 500 places, Lin–Kernighan moves give the first population a head start; 2-opt leaves more variety.
    """
    head_start = when(condition.genes(500), learn.lin_kernighan(schedule.per_gene(0.1)), otherwise=learn.two_opt())
    grown: Any = size if isinstance(size, Schedule) else schedule.geometric(size, scaled(size, 16), restarts=4)
    again = init.greedy(grown, most=2) >> learn.two_opt()
    step = select.shuffled() >> crossover.edge_assembly() >> join.pairwise()
    return Algorithm(init.greedy(size, most=2) >> head_start, step >> restart(condition.stagnant(20), again))
