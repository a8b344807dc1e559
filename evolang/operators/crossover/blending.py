"""Crossovers that make new numbers between or near those of two parents."""

import numpy as np

from evolang.language.parameters import NonNegative, Number, Probability
from evolang.operators import draw
from evolang.operators.crossover.decorator import operator
from evolang.spaces import Array, Rng, Space


@operator(accepts="numbers")
def interpolation(a: Array, b: Array, rng: Rng, weight: Number = 0.5) -> Array:
    """The point that lies this share of the way to the other parent.

    >>> interpolation(0.25)([[0.0], [4.0]]).ravel()
    array([1., 3.])
    """
    child: Array = a + weight * (b - a)
    return child


@operator(accepts="numbers")
def line(a: Array, b: Array, rng: Rng, space: Space, extension: NonNegative = 0.25) -> tuple[Array, Array]:
    """Two random points on the line through the parents, up to `extension` of their distance beyond each.

    Integers are rounded. A gene stays as it was if either child would leave its bounds.
    """
    a, b = (space.rounded(space.reflect(parent)) for parent in (a, b))
    alpha, beta = rng.uniform(-extension, 1 + extension, (2, len(a), 1))
    c, d = b + alpha * (a - b), a + beta * (b - a)
    inside = (space.low <= np.minimum(c, d)) & (np.maximum(c, d) <= space.high)
    return np.where(inside, space.rounded(c), a), np.where(inside, space.rounded(d), b)


@operator(accepts="numbers")
def intermediate(a: Array, b: Array, rng: Rng, space: Space, extension: NonNegative = 0.25) -> Array:
    """As `line`, with a new draw for each gene: uniform in the parents' box, extended and cut to the bounds."""
    a, b = (space.rounded(space.reflect(parent)) for parent in (a, b))
    beyond = extension * np.abs(a - b)
    low, high = (np.maximum(np.minimum(a, b) - beyond, space.low), np.minimum(np.maximum(a, b) + beyond, space.high))
    return space.rounded(low + (high - low) * rng.random(a.shape))


@operator(accepts="numbers")
def sbx(
    a: Array, b: Array, rng: Rng, space: Space, eta: NonNegative = 15, *, rate: Probability = 0.5
) -> tuple[Array, Array]:
    """Deb's simulated binary crossover, within bounds. A larger `eta` keeps children nearer to their parents."""
    c, d = space.reflect(a).copy(), space.reflect(b).copy()
    sites = np.flatnonzero(draw.mask(a.shape, rate, rng) & (c != d))
    p, q, column = c.take(sites), d.take(sites), sites % space.length
    middle, half, u = (p + q) / 2, np.abs(p - q) / 2, rng.random(len(sites))

    def spread(room: Array) -> Array:
        """Children's distance over parents' distance, from its distribution cut off at the bound."""
        v = u * (2 - (half / np.maximum(room, np.maximum(half, 1e-300))) ** (eta + 1))
        ratio: Array = np.where(v <= 1, v, 1 / (2 - v)) ** (1 / (eta + 1))
        return ratio

    lower = middle - half * spread(middle - space.low[column])
    upper = middle + half * spread(space.high[column] - middle)
    turned = rng.random(len(sites)) < 0.5
    c.reshape(-1)[sites], d.reshape(-1)[sites] = (np.where(turned, upper, lower), np.where(turned, lower, upper))
    return c, d
