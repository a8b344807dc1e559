"""Genetic programming, for trees, grammars and circuits; and NEAT, for networks."""

from evolang import Algorithm, choose, crossover, init, join, keep, learn, mutate, rank, recipe, select
from evolang.recipes.descent import bfgs


@recipe
def gp(size: int = 500, *, tournament: float = 7, reproduction: float = 0.1, mutation: float = 0.0) -> Algorithm:
    """Koza's genetic programming of trees: a child is a copy with probability `reproduction`, or comes of crossover.

    Of two that are equally good the smaller wins a tournament. `mutation` is the chance of a new subtree.
    """
    breed = select.tournament(tournament, by=rank.parsimony()) >> crossover.subtree(chance=1 - reproduction)
    breed = breed >> mutate.subtree(chance=mutation) if mutation else breed
    return Algorithm(init.ramped(size), breed >> join.replace())


@recipe
def symbolic_regression(size: int = 300, *, tuned: int = 5, steps: int = 6) -> Algorithm:
    """Genetic programming for formulas, which holds back bloat and fits constants.

    Each generation, `tuned` good children have their constants fitted by `steps` of BFGS, and keep them.
    """
    changes = choose(
        mutate.subtree(3), mutate.node(), mutate.hoist(), mutate.constants(), keep, weights=[2, 2, 1, 1, 6]
    )
    fit = learn.lamarckian(learn.constants(bfgs(restarts=False), steps), who=select.tournament(10, n=tuned))
    breed = select.double_tournament(7) >> crossover.subtree(chance=0.7) >> changes
    return Algorithm(init.ramped(size, 2, 4), breed >> fit >> join.elitist(2, by=rank.parsimony()))


@recipe
def grammatical_evolution(size: int = 300, *, tournament: float = 4, rate: float = 0.03) -> Algorithm:
    """Grammatical evolution, for an `ev.Grammar`: a genetic algorithm on lists of codons, each mutated at `rate`."""
    vary = crossover.one_point(chance=0.8) >> mutate.items(mutate.reset(), rate)
    return Algorithm(init.uniform(size), select.tournament(tournament) >> vary >> join.elitist(2))


@recipe
def cartesian_gp(children: int = 4, *, rate: float = 0.04) -> Algorithm:
    """Cartesian genetic programming, for an `ev.Cartesian`: one parent, which gives way to a child that is as good.

    So the genes that nothing depends on drift, at no cost in evaluations.
    """
    return Algorithm(init.uniform(1), select.each(children) >> mutate.reset(rate) >> join.pairwise())


@recipe
def neat(size: int = 150, *, radius: float = 0.4, add_node: float = 0.03, add_edge: float = 0.2) -> Algorithm:
    """NEAT, for an `ev.Graph` with numbers as weights and labels. Networks start minimal, and grow.

    Those within `radius` of each other are a species and share their fitness, which gives a new structure time.
    """
    species = rank.sharing(radius, alpha=50, beta=4, merit="place")
    nudge = choose(mutate.gaussian(scale=0.05), mutate.reset(), weights=[9, 1])
    values = mutate.weights(nudge, 0.8, chance=0.8) >> mutate.labels(nudge, 0.8, chance=0.8)
    growth = mutate.add_node(chance=add_node) >> mutate.add_edge(chance=add_edge)
    breed = select.tournament(5, by=species) >> crossover.innovation(chance=0.75) >> growth >> values
    return Algorithm(init.minimal(size), breed >> join.elitist(2))
