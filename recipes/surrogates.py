"""Algorithms that spend fewer evaluations, by a model of the results so far."""

from evolang import Algorithm, Stage, condition, model, recipe, schedule, select, when

from .choosing import or_default
from .covariance import cycle, doubling, ipop_cma_es, when_over

PLENTY = schedule.per_gene(2000)  # with so many evaluations they must be cheap, and a surrogate is not worth its time


@recipe
def surrogate(inner: Algorithm | None = None, *, least: int = 1) -> Algorithm:
    """An algorithm, with only the children evaluated that a linear-to-quadratic model finds promising.

    By default `ipop_cma_es`, which makes lq-CMA-ES. It costs about a millisecond for each evaluation, and
    asks for as few as `least` at a time. It takes no distribution that lies inside a portfolio or the like.
    """
    inner = or_default(inner, ipop_cma_es())
    stages = inner.step.stages
    names = [stage.name for stage in stages]
    if names[0] != "model.sample" or "model.update" not in names:
        return Algorithm(inner.init, inner.after_breeding(select.promising(least=least)).step)
    end = names.index("model.update") + 1
    observers = [stage for stage in stages[1:end] if "ev.observe(" in str(stage)]  # they must see no predicted value
    learning = _chained(*(stage for stage in stages[1:end] if stage not in observers))
    return Algorithm(
        inner.init, _chained(stages[0], select.promising(learning, least=least), *observers, *stages[end:])
    )


def _chained(first: Stage, *rest: Stage) -> Stage:
    return first >> _chained(*rest) if rest else first


def frugal(parallel: int) -> Algorithm:
    """lq-CMA-ES. Since few of a sample are evaluated, it can be twice as large as usual."""
    gaussian, size = model.gaussian(), 3 * parallel // 2 if parallel > 6 else None
    first, learning = cycle(gaussian, size, doubling(2)), select.weighted() >> gaussian.update()
    assisted = when(condition.evaluations(PLENTY), learning, otherwise=select.promising(learning, least=parallel))
    return Algorithm(first, gaussian.sample(size, times=doubling(2)) >> assisted >> when_over(first))
