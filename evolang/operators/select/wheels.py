"""Selection in proportion to fitness."""

from collections.abc import Callable

import numpy as np

from evolang import Context, Population, Rank, Setup

from .. import draw
from ..arrays import Array, Rng
from ..checks import one_objective
from ..costs import proportions
from ..parameters import Number, Size
from .decorator import selector


def _check_baseline(setup: Setup, baseline: float | None) -> None:
    if baseline is not None:
        one_objective(setup)


def _spun(pop: Population, ctx: Context, baseline: float | None, pointers: Callable[[Rng], Array]) -> Population:
    weights = proportions(ctx.keys(pop, reads="magnitudes"), None if baseline is None else baseline * ctx.sign)
    if not weights.any():  # nothing sets them apart but their order
        keys = ctx.keys(pop)
        weights = (keys == keys.min()).astype(float)
    shuffled = ctx.rng.permutation(len(pop))
    return pop.take(shuffled[draw.weighted(weights[shuffled], pointers(ctx.rng))])


@selector(size="n", compares=True, prepare=_check_baseline)
def roulette(
    pop: Population, ctx: Context, n: Size | None = None, *, baseline: Number | None = None, by: Rank | None = None
) -> Population:
    """In proportion to how much better each is than the worst, or than the value `baseline`.

    `baseline=0` on a maximised value is classic fitness-proportionate selection.
    """
    return _spun(pop, ctx, baseline, lambda rng: rng.random(n or len(pop)))


@selector(size="n", compares=True, prepare=_check_baseline)
def stochastic_universal(
    pop: Population, ctx: Context, n: Size | None = None, *, baseline: Number | None = None, by: Rank | None = None
) -> Population:
    """As `roulette`, with one spin and evenly spaced pointers: each gets its expected share, rounded."""
    k = n or len(pop)
    return _spun(pop, ctx, baseline, lambda rng: np.minimum((rng.permutation(k) + rng.random()) / k, 1 - 2**-53))
