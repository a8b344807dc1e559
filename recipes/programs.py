"""Genetic programming, for trees, grammars and circuits; and NEAT, for networks."""

from evolang import Algorithm, choose, condition, crossover, init, join, learn, mutate, rank, recipe, select

from .choosing import picked, scaled
from .descent import newton


@recipe
def gp(
    size: int = 500, *, depth: int = 4, tournament: float = 7, reproduction: float = 0.1, mutation: float = 0.0
) -> Algorithm:
    """Koza's genetic programming of trees: a child is a copy with probability `reproduction`, or comes of crossover.

    Of two that are equally good the smaller wins a tournament. The first trees are distinct, and of up to
    `depth`, where Koza had 6. `mutation` is the chance of a new subtree.
    """
    breed = select.tournament(tournament, by=rank.parsimony()) >> crossover.subtree(chance=1 - reproduction)
    breed = breed >> mutate.subtree(chance=mutation) if mutation else breed
    return Algorithm(init.distinct(init.ramped(size, min(2, depth), depth), strict=False), breed >> join.replace())


@recipe
def symbolic_regression(size: int = 60, *, steps: int = 1, nodes: int = 50) -> Algorithm:
    """Genetic programming for formulas, in which every child has its constants fitted.

    For `problems.formula` or `regression`, most children are changed as their errors ask, all are fitted by least
    squares, and the best of each size up to `nodes` survive. One fitted formula is one evaluation. With any other
    objective, fitting is `steps` of Newton's method and takes most of the evaluations, so allow 100,000.
    """
    return picked(condition.data(), _fitted_to_data(size, nodes), _fitted_by_evaluations(size, steps))


def _fitted_to_data(size: int, nodes: int) -> Algorithm:
    fit, by = learn.least_squares(), rank.size_fronts(nodes)
    changes = choose(mutate.semantic(), mutate.hoist(), mutate.node(), mutate.subtree(2), weights=[14, 3, 2, 1])
    breed = select.uniform(n=scaled(size, 3)) >> changes
    return Algorithm(init.ramped(size, 1, 3) >> fit, breed >> fit >> join.plus(by=by))


def _fitted_by_evaluations(size: int, steps: int) -> Algorithm:
    changes = choose(mutate.term(), mutate.subtree(3), mutate.node(), mutate.hoist(), weights=[5, 2, 1, 3])
    fit = learn.lamarckian(learn.constants(newton(restarts=False), steps))
    breed = select.double_tournament(2) >> crossover.subtree(chance=0.3) >> changes
    return Algorithm(init.ramped(size, 2, 3) >> fit, breed >> fit >> join.plus(by=rank.parsimony()))


@recipe
def grammatical_evolution(size: int = 500, *, tournament: float = 7, rate: float = 0.03) -> Algorithm:
    """Grammatical evolution, for an `ev.Grammar`: a genetic algorithm on lists of codons, each mutated at `rate`.

    Parents trade whole expansions. The original's `crossover.one_point()` succeeds less often.
    """
    vary = crossover.derivation(chance=0.9) >> mutate.items(mutate.reset(), rate)
    return Algorithm(init.uniform(size), select.tournament(tournament) >> vary >> join.elitist(2))


@recipe
def cartesian_gp(children: int = 4, *, rate: float = 0.04) -> Algorithm:
    """Cartesian genetic programming, for an `ev.Cartesian`: one parent, which gives way to a child that is as good.

    So the genes that nothing depends on drift, at no cost in evaluations.
    """
    return Algorithm(init.auto(1), select.each(children) >> mutate.reset(rate) >> join.pairwise())


@recipe
def neat(size: int = 150, *, radius: float = 0.6, add_node: float = 0.05, add_edge: float = 0.3) -> Algorithm:
    """NEAT, for an `ev.Graph` with numbers as weights and labels. Networks start minimal, and grow.

    Those within `radius` of each other are a species and share their fitness, which gives a new structure time.
    """
    species = rank.sharing(radius, alpha=50, beta=2, merit="place")
    nudge = choose(mutate.gaussian(scale=0.1), mutate.reset(), weights=[9, 1])
    values = mutate.weights(nudge, 0.8, chance=0.8) >> mutate.labels(nudge, 0.8, chance=0.8)
    growth = mutate.add_node(chance=add_node) >> mutate.add_edge(chance=add_edge)
    breed = select.tournament(5, by=species) >> crossover.innovation(chance=0.75) >> growth >> values
    return Algorithm(init.minimal(size), breed >> join.elitist(2))
