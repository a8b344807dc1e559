"""The four algorithms of Duéñez Guzmán's thesis, "The Baldwin Effect as an Optimization Strategy" (2005)."""

from evolang import Algorithm, Stage, crossover, forget, init, join, learn, mutate, rank, recipe, select


def _es_children(lam: int) -> Stage:
    return select.uniform(lam) >> crossover.es("generalized_intermediate", "discrete") >> mutate.self_adaptive()


def _de_children(weight: float, rate: float) -> Stage:
    return mutate.differential(weight) >> crossover.exponential(rate)


@recipe
def constrained_es(mu: int = 70, lam: int = 130) -> Algorithm:
    """The thesis' (70+130) evolution strategy, under the total violation rule. A baseline: prefer `constrained`."""
    return Algorithm(init.auto(mu), _es_children(lam) >> join.plus())


@recipe
def constrained_de(size: int = 30, *, weight: float = 0.9, rate: float = 0.9) -> Algorithm:
    """The thesis' DE/rand/1/exp, under the total violation rule. Slow and steady."""
    return Algorithm(init.auto(size), _de_children(weight, rate) >> join.pairwise())


@recipe
def baldwinian_es(mu: int = 70, lam: int = 130) -> Algorithm:
    """`constrained_es`, in which a child probes ±σ for less violation in each gene where its instinct is weak.

    It is selected by the point that it reaches, and keeps its genome.
    """
    instinct = mutate.trait("instinct", 1.0, per_gene=True)
    learning = learn.baldwinian(learn.coordinates(instinct="instinct"), strict=True, by=rank.violation())
    return Algorithm(init.auto(mu), _es_children(lam) >> instinct >> learning >> join.plus())


@recipe
def baldwinian_de(size: int = 30, *, weight: float = 0.9, rate: float = 0.9, retries: int = 2) -> Algorithm:
    """`constrained_de`, in which a child whose instinct is weak tries other weights for less violation.

    It replaces its parent, unchanged, if the point that it reaches is no worse than the parent's own.
    """
    retry = select.each(retries) >> mutate.reweight(0.1)
    learning = learn.baldwinian(retry, instinct="instinct", strict=True, by=rank.violation())
    instinct = mutate.trait("instinct", 0, decay=0.9, redraw=0.9)
    step = _de_children(weight, rate) >> learning >> instinct >> join.pairwise() >> forget("learning")
    return Algorithm(init.auto(size), step)
