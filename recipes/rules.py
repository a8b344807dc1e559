"""The Pitt approach: each individual is a whole set of rules, in an `ev.Rules`."""

from evolang import Algorithm, Stage, choose, crossover, init, join, keep, learn, mutate, recipe, select


def _evolving(size: int, cross: Stage, lifetime: Stage) -> Algorithm:
    vary = cross >> mutate.items(mutate.auto()) >> mutate.resize(chance=0.3)
    step = select.tournament(3) >> vary >> lifetime >> join.elitist(2)
    return Algorithm(init.lists(size, 6), step)


@recipe
def pitt(size: int = 50, *, covering: bool = False) -> Algorithm:
    """A genetic algorithm in which sets of rules trade some of them, and gain, lose and change others.

    With `covering`, a child also tries a new rule for a state that none of its own matched. That needs `usage`.
    """
    return _evolving(size, crossover.subset(0.3, chance=0.6), learn.lamarckian(learn.cover()) if covering else keep)


@recipe
def samuel(size: int = 30, *, steps: int = 2) -> Algorithm:
    """SAMUEL: children try `steps` changes that their rules' utilities suggest, and pass on those that help.

    Crossover keeps together the rules of a good episode. It needs `usage`, which `problems.episodes` tells.
    """
    changes = learn.specialize(other_action=0.8), learn.generalize(), learn.cover(), learn.merge(), learn.prune()
    lifetime = learn.lamarckian(choose(*changes, weights=[5, 1, 1, 1, 2]) >> join.pairwise(), steps=steps)
    return _evolving(size, crossover.clustered(chance=0.6), lifetime)
