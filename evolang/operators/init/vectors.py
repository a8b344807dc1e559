"""First populations of vectors: evenly spread, or around a point."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import Amounts, Numbers, Size
from evolang.language.plan import Plan
from evolang.language.stage import primitive
from evolang.operators.init.decorator import source
from evolang.operators.init.general import centre_of, evenly
from evolang.operators.steps import check_steps, checked_mean, step_sizes
from evolang.spaces import Array, Rng, Space


@primitive("init", breeds=True)
def latin_hypercube(flow: Flow, size: Size) -> Plan:
    """Points that put one value in each of `size` equal slices of every variable."""

    def draw(n: int, rng: Rng, space: Space) -> Array:
        slices = rng.permuted(np.tile(np.arange(n), (space.length, 1)), axis=1).T
        return space._from_unit(np.ascontiguousarray(slices + rng.random(slices.shape)) / n)

    return evenly(flow, size, draw)


@primitive("init", breeds=True)
def sobol(flow: Flow, size: Size) -> Plan:
    """A scrambled Sobol sequence, which covers the space most evenly when `size` is a power of two."""

    def draw(n: int, rng: Rng, space: Space) -> Array:
        from scipy.stats import qmc

        sequence = qmc.Sobol(space.length, rng=int(rng.integers(2**63)))
        return space._from_unit(sequence.random_base2((n - 1).bit_length())[:n])

    return evenly(flow, size, draw)


def _around(flow: Flow, size: int, mean: Any, noise: Callable[[tuple[int, int], Rng, Array], Array]) -> Plan:
    assert flow.term is not None
    check_steps(flow, flow.term.arguments)
    space, steps = flow.space, flow.arguments(["sigma", "scale"])
    centre = checked_mean(flow, mean)

    def draw(n: int, ctx: Context) -> Array:
        offsets = noise((n, space.length), ctx.rng, step_sizes(space, **steps(ctx)))
        return space.reflect((centre_of(ctx) if centre is None else centre) + offsets)

    return source(flow, size, draw)


@primitive("init", breeds=True)
def normal(
    flow: Flow,
    size: Size,
    mean: Any = None,
    sigma: Amounts | None = None,
    *,
    scale: Amounts | None = None,
    covariance: Numbers | Sequence[Sequence[float]] | None = None,
) -> Plan:
    """Normal points around `mean` (by default `x0` or the middle), with a `sigma`, `scale` or `covariance`."""
    if covariance is None:
        return _around(flow, size, mean, lambda shape, rng, steps: steps * rng.standard_normal(shape))
    if sigma is not None or scale is not None:
        flow.refuse("has both a covariance and a step size", "Give one of them.")
    d, covariance = flow.space.length, flow.initial("covariance")
    try:
        matrix = np.array(covariance, float).reshape(d, d)
        variances, axes = np.linalg.eigh(matrix)
    except ValueError:
        flow.refuse(f"needs a covariance of shape ({d}, {d})")
    if not np.allclose(matrix, matrix.T) or variances[0] < -1e-12 * abs(variances[-1]):
        flow.refuse("needs a covariance that is symmetric and positive semi-definite")
    root = (axes * np.sqrt(np.maximum(variances, 0))).T
    return _around(flow, size, mean, lambda shape, rng, steps: rng.standard_normal(shape) @ root)


@primitive("init", breeds=True)
def cauchy(
    flow: Flow, size: Size, mean: Any = None, sigma: Amounts | None = None, *, scale: Amounts | None = None
) -> Plan:
    """Cauchy points around `mean`: half lie within `sigma` of it in each variable, and some very far away."""
    return _around(flow, size, mean, lambda shape, rng, steps: steps * rng.standard_cauchy(shape))
