"""Crossovers in which two parents trade genes."""

import numpy as np

from evolang import Setup, Space

from .. import draw
from ..arrays import Array, Rng
from ..checks import VECTORS
from ..parameters import Count, Probability, known
from .decorator import crossover
from .structures import spliced


def exchanged(a: Array, b: Array, mask: Array) -> Array:
    """Both children in one array, with masked genes traded. For bits, XOR is ten times faster than `np.where`."""
    children = np.empty((2, *a.shape), a.dtype)
    first, second = children[0], children[1]
    if a.dtype.kind == "b":
        mask &= np.bitwise_xor(a, b, first)
        np.bitwise_xor(a, mask, first)
        np.bitwise_xor(b, mask, second)
    else:
        first[:], second[:] = np.where(mask, b, a), np.where(mask, a, b)
    return children


@crossover(accepts=[*VECTORS, "list"])
def one_point(a: Array, b: Array, rng: Rng, space: Space) -> Array | tuple[Array, Array]:
    """Trade the genes after a cut between two genes. Two lists are each cut in their own place.

    >>> one_point()([[0.0, 0.0], [1.0, 1.0]])
    array([[0., 1.],
           [1., 0.]])
    """
    if a.dtype.hasobject:
        return spliced(a, b, 1, rng, space)
    length = a.shape[1]
    return exchanged(a, b, draw.from_cut(1 + draw.below(length - 1, len(a), rng), length))


@crossover(accepts=[*VECTORS, "list"])
def two_point(a: Array, b: Array, rng: Rng, space: Space) -> Array | tuple[Array, Array]:
    """Trade the genes between two distinct cuts of the genome, seen as a ring. Two lists each have their own cuts."""
    if a.dtype.hasobject:
        return spliced(a, b, 2, rng, space)
    return exchanged(a, b, draw.between_cuts(len(a), a.shape[1], 2, rng))


def _check_cuts(setup: Setup, k: int) -> None:
    if (known(k) or 0) >= setup.space.length:
        setup.refuse(f"needs at least {k + 1} genes, but there are {setup.space.length}")


@crossover(accepts=VECTORS, prepare=_check_cuts)
def multi_point(a: Array, b: Array, rng: Rng, k: Count) -> Array:
    """Trade every other stretch between k distinct cuts."""
    mask = np.zeros(a.shape, bool)
    if a.shape[1] > 1:
        mask[:, 1:] = draw.between_cuts(len(a), a.shape[1] - 1, k, rng)
    return exchanged(a, b, mask)


@crossover(accepts=VECTORS)
def uniform(a: Array, b: Array, rng: Rng, rate: Probability = 0.5) -> Array:
    """Trade each gene with probability `rate`, wherever it lies."""
    return exchanged(a, b, draw.mask(a.shape, rate, rng))


@crossover(accepts=[*VECTORS, "permutation"])
def relink(a: Array, b: Array, rng: Rng, space: Space) -> Array:
    """Path relinking: a random point on a shortest path of single changes, or of swaps, to the other parent."""
    taken = rng.random(a.shape) < rng.random((len(a), 1))
    if space.genome != "permutation":
        return np.where(taken, b, a)
    child, places = a.copy(), a.argsort(axis=1)
    for column in rng.permutation(a.shape[1]):
        rows = taken[:, column].nonzero()[0]
        held, wanted = child[rows, column], b[rows, column]
        other = places[rows, wanted]
        child[rows, other], places[rows, held] = held, other
        child[rows, column], places[rows, wanted] = wanted, column
    return child
