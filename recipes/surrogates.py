"""Algorithms that spend fewer evaluations, by a model of the results so far."""

from evolang import Algorithm, Stage, recipe, select
from evolang.recipes.choosing import or_default
from evolang.recipes.covariance import ipop_cma_es


@recipe
def surrogate(algorithm: Algorithm | None = None, *, least: int = 1) -> Algorithm:
    """Any algorithm, with only the children evaluated that a linear-to-quadratic model finds promising.

    By default `ipop_cma_es`, which makes lq-CMA-ES. It costs about a millisecond for each evaluation, and
    asks for as few as `least` at a time.
    """
    inner = or_default(algorithm, ipop_cma_es())
    stages = inner.step.stages
    names = [stage.definition.name for stage in stages]
    if names[0] != "model.sample" or "model.update" not in names:
        return Algorithm(inner.init, inner.after_breeding(select.promising(least=least)).step)
    end = names.index("model.update") + 1
    return Algorithm(
        inner.init, _chained(stages[0], select.promising(_chained(*stages[1:end]), least=least), *stages[end:])
    )


def _chained(first: Stage, *rest: Stage) -> Stage:
    return first >> _chained(*rest) if rest else first
