"""Selectors from genetic programming: against bloat, and by test cases."""

import inspect
from typing import Literal

import numpy as np

from evolang import Context, Population, Rank

from .. import draw
from ..checks import one_objective
from ..costs import case_costs
from ..parameters import AtLeastOne, Count, NonNegative, Size
from .basic import tournament
from .decorator import selector


@selector(size="n", compares=True)
def double_tournament(
    pop: Population,
    ctx: Context,
    k: Count = 7,
    small: AtLeastOne = 1.4,
    *,
    n: Size | None = None,
    by: Rank | None = None,
) -> Population:
    """The best of k, each of whom is the smallest of `small` drawn at random. It holds bloat back."""
    n, smallest = n or len(pop), inspect.unwrap(tournament)
    entrants = smallest(ctx.space.sizes(pop.inside).astype(float), n * k, ctx.rng, small).reshape(n, k)
    return pop.take(entrants[np.arange(n), ctx.keys(pop)[entrants].argmin(axis=1)])


@selector(size="n", prepare=one_objective)
def lexicase(
    pop: Population, ctx: Context, epsilon: NonNegative | Literal["auto"] = 0.0, *, n: Size | None = None
) -> Population:
    """Go through the test cases in a random order, and keep those within `epsilon` of the best on each.

    It reads the `cases` of each `Outcome`, in the run's direction, and keeps specialists alive. For real errors use
    "auto": each case's median absolute deviation. Only the least violating take part.
    """
    rows = np.flatnonzero(pop.status == pop.status.min())
    rows = rows[pop.violation[rows] == pop.violation[rows].min()]
    if pop.status.all():
        return pop.take(rows[draw.below(len(rows), n or len(pop), ctx.rng)])
    errors = np.nan_to_num(case_costs(pop, ctx)[rows], nan=1e300).clip(-1e300, 1e300)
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
