"""First populations of vectors: evenly spread, or around a point."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from evolang import Context, Population, Setup

from ..arrays import Array
from ..parameters import Amounts, Numbers, Size
from ..steps import check_steps, checked_mean, encode_mean, step_sizes
from .decorator import drawn, source
from .general import bounds, centre_of


@source(prepare=bounds)
def latin_hypercube(pop: Population, ctx: Context, size: Size) -> Population:
    """Points that put one value in each of `size` equal slices of every variable."""

    def draw(n: int) -> Array:
        slices = ctx.rng.permuted(np.tile(np.arange(n), (ctx.space.length, 1)), axis=1).T
        return ctx.space.from_unit(np.ascontiguousarray(slices + ctx.rng.random(slices.shape)) / n)

    return drawn(size, ctx, draw)


@source(prepare=bounds)
def sobol(pop: Population, ctx: Context, size: Size) -> Population:
    """A scrambled Sobol sequence, which covers the space most evenly when `size` is a power of two."""
    from scipy.stats import qmc

    def draw(n: int) -> Array:
        sequence = qmc.Sobol(ctx.space.length, rng=int(ctx.rng.integers(2**63)))
        return ctx.space.from_unit(sequence.random_base2((n - 1).bit_length())[:n])

    return drawn(size, ctx, draw)


def _around(size: int, ctx: Context, mean: Any, noise: Callable[[tuple[int, int]], Array]) -> Population:
    centre = centre_of(ctx) if mean is None else encode_mean(ctx.space, mean)
    return drawn(size, ctx, lambda n: ctx.space.reflect(centre + noise((n, ctx.space.length))))


def _root(setup: Setup, sigma: Any, scale: Any, covariance: Any) -> Array | None:
    if covariance is None:
        return None
    if sigma is not None or scale is not None:
        setup.refuse("has both a covariance and a step size", "Give one of them.")
    d = setup.space.length
    try:
        matrix = np.array(covariance, float).reshape(d, d)
        variances, axes = np.linalg.eigh(matrix)
    except (TypeError, ValueError):
        setup.refuse(f"needs a covariance of shape ({d}, {d})")
    if not np.allclose(matrix, matrix.T) or variances[0] < -1e-12 * abs(variances[-1]):
        setup.refuse("needs a covariance that is symmetric and positive semi-definite")
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0))).T


@source(fixed=["covariance"], prepare=[check_steps, checked_mean, _root])
def normal(
    pop: Population,
    ctx: Context,
    size: Size,
    mean: Any = None,
    sigma: Amounts | None = None,
    *,
    scale: Amounts | None = None,
    covariance: Numbers | Sequence[Sequence[float]] | None = None,
) -> Population:
    """Normal points around `mean` (by default `x0` or the middle), with a `sigma`, `scale` or `covariance`."""
    if covariance is not None:
        return _around(size, ctx, mean, lambda shape: ctx.rng.standard_normal(shape) @ ctx.prepared)
    return _around(size, ctx, mean, lambda shape: step_sizes(ctx.space, sigma, scale) * ctx.rng.standard_normal(shape))


@source(prepare=[check_steps, checked_mean])
def cauchy(
    pop: Population,
    ctx: Context,
    size: Size,
    mean: Any = None,
    sigma: Amounts | None = None,
    *,
    scale: Amounts | None = None,
) -> Population:
    """Cauchy points around `mean`: half lie within `sigma` of it in each variable, and some very far away."""
    return _around(size, ctx, mean, lambda shape: step_sizes(ctx.space, sigma, scale) * ctx.rng.standard_cauchy(shape))
