"""Ranks that make individuals share their fitness with those that are like them."""

from typing import Literal

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import KeyedOrdering, Ordering, Rank, ordering, single_objective
from evolang.language.parameters import Count, Number, Positive
from evolang.language.population import Population
from evolang.operators.decorators import metric
from evolang.operators.rank.decorator import built_in
from evolang.operators.select.wheels import proportions
from evolang.spaces import Array
from evolang.spaces.distance import Distance


@built_in(alone=False)
def sharing(
    flow: Flow,
    radius: Positive = 0.1,
    *,
    alpha: Positive = 1.0,
    beta: Positive = 1.0,
    baseline: Number | None = None,
    merit: Literal["value", "place"] = "value",
    distance: Distance = None,
    by: Rank | None = None,
) -> Ordering:
    """Fitness sharing: merit to the power `beta`, divided by the crowd within `radius`.

    Merit is how much better one is than the worst, or than `baseline`; with `merit="place"` it is how many are
    no better, which suits any scale of values. A neighbour at distance d counts as 1 − (d / radius)^`alpha`.
    """
    raw, measure = ordering(flow, by), metric(flow, distance)
    arguments = flow.arguments(["radius", "alpha", "beta", "baseline"])

    def keys(pop: Population, ctx: Context) -> Array:
        radius, alpha, beta, baseline = arguments(ctx).values()
        crowd = np.empty(len(pop))
        for rows, distances in measure.blocks(pop._inside()):
            near = np.minimum(distances, radius, out=distances)
            near /= radius
            crowd[rows] = len(pop) - (near if alpha == 1 else near**alpha).sum(axis=1)
        if merit == "place":
            cost = raw.keys(pop, ctx)
            gain = 1 - np.sort(cost).searchsorted(cost) / len(pop)
        else:
            cost = raw.magnitudes(pop, ctx)
            gain = proportions(cost, None if baseline is None else baseline * flow.frame.sign)
        shared: Array = -((gain if gain.any() else cost == cost.min()) ** float(beta)) / np.maximum(crowd, 1)
        return shared

    return KeyedOrdering(keys)


@built_in(alone=False)
def implicit_sharing(flow: Flow, sample: Count | None = None) -> Ordering:
    """Each test case's reward is split among the best on it in a random `sample`, by default everyone.

    It reads the `cases` of each `Outcome`, which are judged in the run's direction. The reward is the exact
    mean over all samples, so none is drawn.
    """
    single_objective(flow)
    size = flow.argument("sample")

    def keys(pop: Population, ctx: Context) -> Array:
        fitness, n = pop._judged(), len(pop)
        if "cases" not in fitness:
            flow.refuse("needs a value for each test case", "Return ev.Outcome(value, cases=[...]).")
        s = min(size(ctx) or n, n)
        # within[m]: the chance that a sample lies within m given individuals, C(m, s) / C(n, s)
        within = np.append(np.cumprod(np.maximum(1 - s / np.arange(n, 0, -1), 0))[::-1], 1.0)
        reward = np.zeros(n)
        for case in np.nan_to_num(-fitness["cases"] * flow.frame.sign, nan=-np.inf).T:
            ordered = np.sort(case)
            worse, no_better = ordered.searchsorted(case, "left"), ordered.searchsorted(case, "right")
            reward += (within[no_better] - within[worse]) / (no_better - worse) * n / s
        violation = fit.criteria(fitness)[1]
        return np.where(violation > 0, violation, -reward)

    return KeyedOrdering(keys)
