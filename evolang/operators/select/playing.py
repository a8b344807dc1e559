"""Selection by playing, with no fitness."""

from typing import Annotated

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.fitness import of_cost
from evolang.language.flow import Flow, known, total
from evolang.language.parameters import Range, Size
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.language.term import Term
from evolang.operators import assess, draw


def _in_pairs(term: Term, flow: Flow) -> object:
    pairwise = assess.pairwise()
    assert pairwise._definition.assessor is not None
    return pairwise._definition.assessor(pairwise, flow._replace(term=pairwise))


@primitive("select", plays=True, assessor=_in_pairs)
def fitnessless(
    flow: Flow, k: Annotated[int, Range("a whole number of at least 2", 2, whole=True)] = 2, *, n: Size | None = None
) -> Plan:
    """The winner of a knock-out among k distinct individuals: k − 1 matches for each that is picked.

    A winner's fitness is how often it was picked. Put it last in `init` and in the step, and nothing else
    is played; an evaluation that is still implied is `assess.pairwise()`.
    """
    flow.need(known(k) or 2, flow.size)
    court, arguments = assess.one_population(flow), flow.arguments()

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        (k, n), pop = arguments(ctx).values(), pop._reflected()
        flow.need(k, len(pop))
        entrants = draw.distinct(len(pop), k, n or len(pop), ctx.rng).T
        winners, won = yield from court.knock_out(pop._inside(), entrants, ctx.rng)
        return pop.take(winners)._valued(
            of_cost(np.where(np.isnan(won[winners]), np.nan, -np.bincount(winners)[winners]))
        )

    size, rounds = known(n, flow.size), known(k)
    return begin(flow).then(call, suspends=True, size=size, cost=total([size], rounds and rounds - 1), evaluated=True)
