"""Selection by playing, with no fitness."""

import numpy as np

from evolang import Context, Population, Setup, stage

from .. import draw
from ..arrays import Running
from ..assess import pairwise
from ..games import knock_out, one_population
from ..parameters import Several, Size, known, total


def _matches(setup: Setup, k: int, n: int | None) -> None:
    setup.need(known(k) or 2, setup.size)
    setup.declare(evaluations=total([known(n, setup.size)], known(k) and k - 1), evaluated=True)


@stage(role="select", size="n", plays=pairwise(), prepare=[one_population, _matches], strict=True)
def fitnessless(pop: Population, ctx: Context, k: Several = 2, *, n: Size | None = None) -> Running[Population]:
    """The winner of a knock-out among k distinct individuals: k − 1 matches for each that is picked.

    A winner's fitness is how often it was picked. Put it last in `init` and in the step, and nothing else
    is played; an evaluation that is still implied is `assess.pairwise()`.
    """
    ctx.need(k, len(pop))
    winners, won = yield from knock_out(pop.inside, draw.distinct(len(pop), k, n or len(pop), ctx.rng).T, ctx)
    return pop.take(winners).with_fitness(np.where(np.isnan(won[winners]), np.nan, -np.bincount(winners)[winners]))
