"""Ways to bring strayed genes back within their limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage, primitive
from evolang.operators.decorators import AfterTwo, decorator
from evolang.operators.mutate.decorator import variation
from evolang.spaces import Array, Rng, Space


def _operator(function: Callable[..., Any], *, accepts: str | Sequence[str] | None = None, each: bool = False) -> Any:
    """Make a repair from `function(x, rng[, space], ...)`, as `mutate.operator` makes a mutation.

    >>> @operator
    ... def ascending(x, rng):
    ...     return np.sort(x, axis=1)
    """
    return variation(function, "repair", accepts=accepts, each=each)


operator: AfterTwo[Stage] = decorator(_operator)


def _outside(x: Array, space: Space) -> Array:
    return (x < space.low) | (x > space.high)


@operator(accepts="numbers")
def reflect(x: Array, rng: Rng, space: Space) -> Array:
    """Mirror at the limit."""
    return space.reflect(x)


@operator(accepts="numbers")
def clip(x: Array, rng: Rng, space: Space) -> Array:
    """Stop at the limit. It reaches an optimum on a bound exactly, but can trap DE there.

    >>> import evolang as ev
    >>> (ev.mutate.gaussian(1e9) >> clip())([0.5], ev.Real(0, 1)).item() in (0, 1)
    True
    """
    return np.clip(x, space.low, space.high)


@operator(accepts="numbers")
def wrap(x: Array, rng: Rng, space: Space) -> Array:
    """Come back in at the other limit, as an angle does."""
    low, wraps = np.where(space._bounded, space.low, 0.0), space._bounded & (space.span > 0)
    return np.where(_outside(x, space) & wraps, low + np.mod(x - low, np.where(wraps, space.span, 1.0)), x)


@operator(accepts="numbers")
def resample(x: Array, rng: Rng, space: Space) -> Array:
    """Draw each strayed gene anew."""
    return np.where(_outside(x, space), space.sample(len(x), rng), x)


@primitive("repair", alone=True, breeds=True)
def halfway(flow: Flow) -> Plan:
    """Go halfway from the parent's gene to the limit that was crossed."""
    flow.accept(["numbers"])
    flow.need(1, flow.parents, "parents")
    space = flow.space

    def call(pop: Population, ctx: Context) -> Population:
        x, parents = pop.genes, ctx.parents._inside().take(pop.slots, 0)
        return pop._bred(np.where(_outside(x, space), (parents + np.clip(x, space.low, space.high)) / 2, x))

    return begin(flow).then(call, evaluated=False)
