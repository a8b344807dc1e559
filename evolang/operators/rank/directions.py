"""Ranks that spread a population over a front by evenly spaced weight vectors."""

from typing import Any

import numpy as np

from evolang import Context, Population, fronts

from ..arrays import Array, table
from ..costs import undefined
from ..parameters import Count
from ..pareto import directions, finite
from .decorator import rank

_SLIGHT = 1e-3  # the weight of an objective that a direction leaves out, so that it still breaks ties
_NARROWEST = 0.01  # the least range of an objective, as a share of its first


def _scaled(cost: Array, first_front: Array) -> Array:
    """Costs from the ideal point, as shares of where the plane through the extreme points cuts each axis."""
    cost = cost - cost.min(axis=0)
    best, widest = cost[first_front], cost.max(axis=0)
    worst = np.where(best.max(axis=0) > 1e-6 * widest, best.max(axis=0), np.where(widest > 0, widest, 1.0))
    best, axes = best / worst, np.eye(cost.shape[1])
    extremes = best[(best[:, None] / np.maximum(axes, _SLIGHT)).max(axis=2).argmin(axis=0)]
    slopes = np.linalg.solve(extremes, np.ones(len(axes))) if abs(np.linalg.det(extremes)) > 1e-12 else axes[0] * 0
    return cost / worst * (np.maximum(slopes, 1) if (slopes > 0).all() else 1)  # type: ignore[no-any-return]


def _nearest(unit: Array, weights: Array) -> tuple[Array, Array]:
    """Each row's nearest direction, and its squared distance from that line."""
    lines = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    block = max(1, 2**22 // len(lines))
    nearest = np.concatenate([(unit[i : i + block] @ lines.T).argmax(axis=1) for i in range(0, len(unit), block)])
    aside = unit - lines[nearest] * np.vecdot(unit, lines[nearest])[:, None]
    return nearest, np.vecdot(aside, aside)


@rank(form="front")
def reference_directions(cost: Array, ctx: Context, count: Count | None = None) -> Any:
    """NSGA-III's order: by front, and within one by how few lie before an individual in its own direction.

    There are `count` directions, by default as many as the parents.
    """
    front, places = fronts(cost), np.arange(len(cost))
    weights = directions(count or len(ctx.parents) or len(cost), cost.shape[1])
    niche, aside = _nearest(_scaled(finite(cost), front == 0), weights)
    closest = np.lexsort((aside, front, niche))
    luck = 1 + ctx.rng.random(len(cost))
    luck[closest[np.diff(niche[closest], prepend=-1) > 0]] = 0  # an empty niche takes its nearest; others anyone
    queue, turn = np.lexsort((luck, front, niche)), np.empty(len(cost))
    turn[queue] = places - niche[queue].searchsorted(niche[queue])
    return front + (turn + ctx.rng.random(len(cost))) / (len(cost) + 1)


@rank(prepare=lambda setup: f"ideal of {setup.term}")
def decomposition(pop: Population, ctx: Context) -> Any:
    """MOEA/D's order: each slot has its own weights, and goes by its largest weighted distance from the ideal point.

    Only those in one slot can be compared, so it is for `join.pairwise`, after `select.adjacent`.
    """
    parents, violation, state = ctx.parents or pop, pop.violation, ctx.state_of(ctx.prepared, "population")
    held = table(parents.cost)[(parents.status == 0) & (parents.violation == 0)]
    both = finite(np.concatenate([held, table(pop.cost)]))
    held, cost = both[: len(held)], both[len(held) :]
    seen = np.concatenate([held, cost[violation == 0]])
    if not len(seen):
        return (violation, undefined(pop)) if violation.max() == np.inf else violation
    ideal = state["ideal"] = np.minimum(state.get("ideal", np.inf), seen.min(axis=0))
    reach = (held if len(held) else seen).max(axis=0) - ideal
    # A range that has collapsed would make any step along it look huge, and so never open again.
    reach = np.maximum(reach, _NARROWEST * state.setdefault("first reach", np.median(seen - ideal, axis=0)))
    weights = np.maximum(directions(len(parents), len(ideal)), _SLIGHT)[pop.slots % len(parents)]
    distances = (cost - ideal) / np.where(reach > 0, reach, 1.0) / weights
    score = distances.max(axis=1) + _SLIGHT * distances.sum(axis=1)
    return (violation, np.where(violation < np.inf, score, undefined(pop))) if violation.any() else score
