"""Picking one point of a front: by weights, by limits, or at its knee."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from evolang.spaces import Array

_BULGE = 0.05  # a front that bends less than this share of its range has no knee, only the scatter of its points
_FAR = 1e6  # where an infinite cost lies, in ranges of the finite ones


@attrs.frozen(eq=False)
class Pick:
    """One point of a front: `x`, its values `f`, the `id` of its trial, and the `info` that was told with it."""

    x: Any
    f: Array
    id: int
    info: Any


def picked_row(values: Array, sign: Array, ids: Array, weights: Any, limits: Any) -> int:
    """The row that `front.pick` stands for."""
    count, cost = len(sign), values * sign
    if weights is not None:
        weights = _one_each("weights", weights, count)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise ValueError(
                f"weights must be finite, 0 or more and not all 0, not {_listed(weights)}. "
                "The run's directions already say which objectives are maximised."
            )
    worst = np.full(count, math.inf) if limits is None else _one_each("limits", limits, count, sign * math.inf) * sign
    if not len(cost):
        raise ValueError("The front is empty, since no trial has a value yet, so there is nothing to pick.")
    if not len(rows := np.flatnonzero((cost <= worst).all(axis=1))):
        raise ValueError(_none_within(cost, worst, sign, ids))
    if weights is None:
        return int(rows[_knee(_scaled(cost[rows], cost[rows]))])
    scaled = _scaled(cost[rows], cost)
    return int(rows[np.lexsort((scaled.sum(axis=1), scaled @ (weights / weights.max())))[0]])


def _one_each(name: str, given: Any, count: int, absent: Array | None = None) -> Array:
    """`absent` is what None stands for, where it is allowed."""
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping | set) else []
    if len(listed) == count and absent is not None:
        listed = [default if value is None else value for value, default in zip(listed, absent, strict=True)]
    numbers: list[Any] = [value for value in listed if isinstance(value, Real) and value == value]
    if not len(numbers) == len(listed) == count:
        each = "a number" if absent is None else "a number or None"
        raise ValueError(f"{name} must be a list with {each} for each of the {count} objectives, not {given!r}.")
    return np.array(numbers, float)


def _scaled(cost: Array, front: Array) -> Array:
    """0 at the front's best finite cost of each objective, and 1 at its worst."""
    finite = np.isfinite(front)
    known = np.where(finite.any(axis=0), np.where(finite, front / 2, np.nan), 0)  # halves, whose range is finite too
    low, span = np.nanmin(known, axis=0), np.nanmax(known, axis=0) - np.nanmin(known, axis=0)
    with np.errstate(over="ignore"):
        return np.asarray(np.clip((cost / 2 - low) / np.where(span > 0, span, 1), -_FAR, _FAR))


def _knee(scaled: Array) -> int:
    """The row furthest in front of the plane through the unit corners, or else the one whose worst is best."""
    totals = scaled.sum(axis=1)
    return int(totals.argmin() if totals.min() < 1 - _BULGE else np.lexsort((totals, scaled.max(axis=1)))[0])


def _none_within(cost: Array, worst: Array, sign: Array, ids: Array) -> str:
    missed = np.maximum(_scaled(cost, cost) - _scaled(worst, cost), 0)
    row = np.linalg.norm(missed, axis=1).argmin()
    misses = (
        f"objective {i} is {'above' if sign[i] > 0 else 'below'} {worst[i] * sign[i]:.8g}"
        for i in np.flatnonzero(cost[row] > worst)
    )
    return (
        f"No point of the front is within the limits. The nearest is trial {ids[row]}, "
        f"with f = {_listed(cost[row] * sign)}, where {' and '.join(misses)}."
    )


def _listed(values: Array) -> str:
    return f"[{', '.join(f'{value:.8g}' for value in values)}]"
