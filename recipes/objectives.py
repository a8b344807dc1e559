"""Several objectives. `result.front` holds the answer. With one objective they still work, as plain searches."""

from evolang import Algorithm, Stage, condition, crossover, init, join, mutate, rank, recipe, select, when


def _vary() -> Stage:
    return crossover.auto() >> mutate.auto()


@recipe
def nsga2(size: int = 100) -> Algorithm:
    """NSGA-II: parents and children compete by non-dominated front, and within one by crowding distance.

    Fast, and the usual choice for two objectives. `ev.asynchronous` takes it.
    """
    order = rank.crowding()
    as_survived = select.tournament(2, by=rank.position())
    parents = when(condition.after(1), as_survived, otherwise=select.tournament(2, by=order))
    return Algorithm(init.auto(size), parents >> _vary() >> join.plus(by=order))


@recipe
def spea2(size: int = 100, *, children: int | None = None) -> Algorithm:
    """SPEA2: an archive of `size` that is ranked by strength, and loses its closest members when it overflows.

    It spreads more evenly than `nsga2`, and takes longer.
    """
    order = rank.strength()
    return Algorithm(init.auto(size), select.tournament(2, n=children, by=order) >> _vary() >> join.archive(by=order))


@recipe
def nsga3(size: int = 91) -> Algorithm:
    """NSGA-III: survivors are spread over as many reference directions as there are members.

    For three or more objectives. 91 is a whole lattice for three; other sizes are filled in evenly.
    """
    return Algorithm(init.auto(size), select.shuffled() >> _vary() >> join.plus(by=rank.reference_directions()))


@recipe
def moead(size: int = 100, *, neighbours: int = 15) -> Algorithm:
    """MOEA/D: each member works on its own weighting of the objectives, with its neighbours' genes and children."""
    child = select.adjacent(neighbours, parents=2) >> crossover.auto(chance=1) >> join.replace() >> mutate.auto()
    return Algorithm(init.auto(size), child >> select.adjacent(neighbours) >> join.pairwise(by=rank.decomposition()))


@recipe
def sms_emoa(size: int = 100, *, children: int = 20) -> Algorithm:
    """SMS-EMOA: a few children enter, and those that add the least hypervolume leave, one at a time.

    The best fronts for two or three objectives. The paper has one child at a time from random parents,
    which is much slower.
    """
    parents = select.tournament(2, n=max(children, 2), by=rank.crowding())
    breed = parents >> crossover.auto() >> join.replace(children) >> mutate.auto()
    return Algorithm(init.auto(size), breed >> join.archive(by=rank.hypervolume()))


@recipe
def gde3(size: int = 100, *, weight: float = 0.5, rate: float = 0.2) -> Algorithm:
    """GDE3: differential evolution in which parent and child both stay if neither dominates, until the most crowded go.

    Raise `rate` where the variables interact. Bits, choices and permutations breed as in `nsga2`.
    """
    differential = mutate.differential(weight) >> crossover.binomial(rate)
    vary = when(condition.space("real", "integer"), differential, otherwise=select.shuffled() >> _vary())
    contest = join.pairwise(incomparable="both", by=rank.pareto())
    return Algorithm(init.auto(size), vary >> contest >> select.thinned(size, by=rank.crowding()))
