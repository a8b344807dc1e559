"""Genetic algorithms. They work in any space, with the operators that suit it."""

from evolang import Algorithm, Stage, crossover, init, join, mutate, recipe, select


def _breed(tournament: float, n: int | None = None) -> Stage:
    return select.tournament(tournament, n=n) >> crossover.auto() >> mutate.auto()


@recipe
def ga(size: int = 100, *, tournament: float = 3) -> Algorithm:
    """Genetic algorithm: the children replace their parents.

    The textbook baseline. `elitist_ga` usually does better, since it cannot lose its best.
    """
    return Algorithm(init.auto(size), _breed(tournament) >> join.replace())


@recipe
def elitist_ga(size: int = 100, *, elites: int = 2, tournament: float = 3) -> Algorithm:
    """Genetic algorithm in which the best few always survive.

    A sound first choice for bits, permutations and spaces with many unordered choices.
    """
    return Algorithm(init.auto(size), _breed(tournament) >> join.elitist(elites))


@recipe
def steady_state_ga(size: int = 50, *, children: int = 2, tournament: float = 2) -> Algorithm:
    """Genetic algorithm in which a few children at a time replace the worst members.

    It needs fewer evaluations than a generational one, but its batches are small.
    """
    return Algorithm(init.auto(size), _breed(tournament, children) >> join.steady_state("worst"))
