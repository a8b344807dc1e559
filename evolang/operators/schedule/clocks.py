"""Values that follow a clock, chance, or the size of the space."""

import math
from collections.abc import Callable
from typing import Any

import evolang as ev
from evolang import Context, Schedule, Setup

from ..parameters import Number, Positive, Whole

operator: Callable[..., Callable[..., Any]] = ev.operator(Schedule)


@operator(strict=True)
def linear(t: float, start: Number, end: Number) -> float:
    """From `start` to `end` in equal steps.

    >>> import evolang as ev
    >>> cooling = ev.mutate.gaussian(linear(1.0, 0.01, generations=200))
    """
    return (1 - t) * start + t * end


@operator(strict=True)
def geometric(t: float, start: Positive, end: Positive) -> float:
    """From `start` to `end` by a constant factor."""
    return float(start ** (1 - t) * end**t)


@operator(strict=True)
def random(ctx: Context, start: Positive, end: Positive) -> float:
    """A number from `start` to `end`, uniform on a log scale. It is drawn again at each restart."""
    state = ctx.state_of(f"random from {start} to {end}", "population")
    if not state:
        state["value"] = start * (end / start) ** ctx.rng.random()
    return float(state["value"])


@operator(strict=True)
def per_gene(
    setup: Setup, amount: Positive, *, least: Number = 0, most: Number = 1e100, plus: Number = 0, multiple: Whole = 0
) -> float:
    """This much for each gene of the space, `plus` a constant, kept from `least` to `most`.

    It is settled before the run, and rounded up to a `multiple`, such as of the number of workers.

    >>> import evolang as ev
    >>> ev.init.uniform(per_gene(10))(space=ev.Bits(3)).shape
    (30, 3)
    """
    value = min(max(amount * setup.space.length + plus, least), most)
    return math.ceil(value / multiple) * multiple if multiple else value
