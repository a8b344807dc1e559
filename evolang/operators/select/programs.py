"""Selectors from genetic programming: against bloat, and by test cases."""

from typing import Literal

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.flow import Flow, known
from evolang.language.ordering import Rank, ordering, single_objective
from evolang.language.parameters import AtLeastOne, Count, NonNegative, Size
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators import draw
from evolang.operators.select.basic import tournament


@primitive("select")
def double_tournament(
    flow: Flow, k: Count = 7, small: AtLeastOne = 1.4, *, n: Size | None = None, by: Rank | None = None
) -> Plan:
    """The best of k, each of whom is the smallest of `small` drawn at random. It holds bloat back."""
    flow.need(1, flow.size)
    order, arguments = ordering(flow, by), flow.arguments(["k", "small", "n"])
    smallest = tournament()._definition.function

    def call(pop: Population, ctx: Context) -> Population:
        k, small, n = arguments(ctx).values()
        n, sizes = n or len(pop), flow.space._extents(pop._inside()).astype(float)
        entrants = smallest(sizes, n * k, ctx.rng, small).reshape(n, k)
        return pop.take(entrants[np.arange(n), order.keys(pop, ctx)[entrants].argmin(axis=1)])

    return begin(flow, needs_fitness=True).then(call, size=known(n, flow.size))


@primitive("select")
def lexicase(flow: Flow, epsilon: NonNegative | Literal["auto"] = 0.0, *, n: Size | None = None) -> Plan:
    """Go through the test cases in a random order, and keep those within `epsilon` of the best on each.

    It reads the `cases` of each `Outcome`, in the run's direction, and keeps specialists alive. For real errors use
    "auto": each case's median absolute deviation. Only the least violating take part.
    """
    single_objective(flow)
    flow.need(1, flow.size)
    arguments = flow.arguments()

    def call(pop: Population, ctx: Context) -> Population:
        (epsilon, n), fitness = arguments(ctx).values(), pop._judged()
        status, violation, _ = fit.criteria(fitness)
        rows = np.flatnonzero(status == status.min())
        rows = rows[violation[rows] == violation[rows].min()]
        if status.min() != fit.OK:
            return pop.take(rows[draw.below(len(rows), n or len(pop), ctx.rng)])
        if "cases" not in fitness:
            flow.refuse("needs a value for each test case", "Return ev.Outcome(value, cases=[...]).")
        errors = np.nan_to_num(fitness["cases"][rows] * flow.frame.sign, nan=1e300).clip(-1e300, 1e300)
        slack = np.median(np.abs(errors - np.median(errors, axis=0)), axis=0) if epsilon == "auto" else epsilon
        kinds, kind_of = np.unique(errors, axis=0, return_inverse=True)  # those that are alike stay or go together
        by_case, slacks, chosen = kinds.T.copy(), np.broadcast_to(slack, kinds.shape[1]), []
        for _ in range(n or len(pop)):
            left = np.arange(len(kinds))
            for case in ctx.rng.permutation(len(by_case)).tolist():
                own = by_case[case].take(left)
                if len(left := left[own <= own.min() + slacks[case]]) == 1:
                    break
            members = np.flatnonzero(kind_of == left[0] if len(left) == 1 else np.isin(kind_of, left))
            chosen.append(members[int(ctx.rng.random() * len(members))])
        return pop.take(rows[chosen])

    return begin(flow, needs_fitness=True).then(call, size=known(n, flow.size))
