"""Ways to bring strayed genes back within their limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang import Context, Population, Space, Stage, stage

from ..arrays import Array, Rng
from ..decorators import AfterTwo, decorator
from ..mutate.decorator import operator as mutation


def _operator(
    function: Callable[..., Any], *, accepts: str | Sequence[str] | None = None, each: bool = False, **declared: Any
) -> Any:
    """Make a repair from `function(x, rng[, space], ...)`, as `mutate.operator` makes a mutation.

    >>> @operator
    ... def ascending(x, rng):
    ...     return np.sort(x, axis=1)
    """
    return mutation(namespace="repair", accepts=accepts, each=each, **declared)(function)


operator: AfterTwo[Stage] = decorator(_operator)
repair: AfterTwo[Stage] = decorator(_operator, accepts="numbers", copy=False, strict=True, blockwise=True)


def _outside(x: Array, space: Space) -> Array:
    return (x < space.low) | (x > space.high)


@repair
def reflect(x: Array, rng: Rng, space: Space) -> Array:
    """Mirror at the limit."""
    return space.reflect(x)


@repair
def clip(x: Array, rng: Rng, space: Space) -> Array:
    """Stop at the limit. It reaches an optimum on a bound exactly, but can trap DE there.

    >>> import evolang as ev
    >>> (ev.mutate.gaussian(1e9) >> clip())([0.5], ev.Real(0, 1)).item() in (0, 1)
    True
    """
    return np.clip(x, space.low, space.high)


@repair
def wrap(x: Array, rng: Rng, space: Space) -> Array:
    """Come back in at the other limit, as an angle does."""
    low, wraps = np.where(space.bounded, space.low, 0.0), space.bounded & (space.span > 0)
    return np.where(_outside(x, space) & wraps, low + np.mod(x - low, np.where(wraps, space.span, 1.0)), x)


@repair
def resample(x: Array, rng: Rng, space: Space) -> Array:
    """Draw each strayed gene anew."""
    return np.where(_outside(x, space), space.sample(len(x), rng), x)


@stage(
    role="vary",
    accepts="numbers",
    rowwise=True,
    blockwise=True,
    prepare=lambda setup: setup.need(1, setup.parents, "parents"),
)
def halfway(pop: Population, ctx: Context) -> Population:
    """Go halfway from the parent's gene to the limit that was crossed."""
    x, space, parents = pop.genes, ctx.space, ctx.parents.inside.take(pop.slots, 0)
    return pop.replace(np.where(_outside(x, space), (parents + np.clip(x, space.low, space.high)) / 2, x))
