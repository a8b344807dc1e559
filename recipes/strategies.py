"""Evolution strategies."""

from evolang import Algorithm, Stage, condition, crossover, init, join, mutate, recipe, select, when


def _for_numbers(stage: Stage) -> Stage:
    """This mutation where step sizes mean something, and else the one that suits the space."""
    return when(condition.space("real", "integer"), stage, otherwise=mutate.auto())


@recipe
def one_plus_one(*, scale: float = 0.2) -> Algorithm:
    """(1+1) evolution strategy: one parent, one child, and the one-fifth rule for numbers.

    Quick on smooth problems with one optimum. It evaluates one point at a time.
    """
    return Algorithm(init.auto(1), _for_numbers(mutate.one_fifth(scale)) >> join.plus())


@recipe
def es_comma(mu: int = 15, lam: int = 100) -> Algorithm:
    """(μ,λ) evolution strategy with self-adaptive step sizes: only children survive.

    Forgetting lets it cope with noise and leave local optima.
    """
    return Algorithm(init.auto(mu), _offspring(lam) >> join.comma())


@recipe
def es_plus(mu: int = 15, lam: int = 100) -> Algorithm:
    """(μ+λ) evolution strategy with self-adaptive step sizes: parents compete with their children.

    It never loses its best. With noise or many local optima, prefer `es_comma`.
    """
    return Algorithm(init.auto(mu), _offspring(lam) >> join.plus())


def _offspring(lam: int) -> Stage:
    vary = crossover.es() >> mutate.self_adaptive() if lam != 1 else mutate.self_adaptive()
    return select.uniform(lam) >> _for_numbers(vary)


@recipe
def ep(size: int = 50) -> Algorithm:
    """Evolutionary programming: every parent has one mutated child, and the better half of all survives."""
    return Algorithm(init.auto(size), _for_numbers(mutate.self_adaptive()) >> join.plus())
