"""Types, and small helpers for arrays."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rng: TypeAlias = np.random.Generator
T = TypeVar("T")
Running: TypeAlias = Generator[Any, Any, T]  # a function that yields as a stage does, and what it returns


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def table(cost: Array) -> Array:
    """With a column for each objective, even if there is one."""
    return cost.reshape(-1, 1) if cost.ndim == 1 else cost


def column(genes: Sequence[Any]) -> Array:
    """Genomes of one gene each, such as a tree."""
    return np.fromiter(genes, object, len(genes)).reshape(-1, 1)


def genewise(change: Callable[[Any], Any], x: Array) -> Array:
    return column(list(map(change, x[:, 0].tolist())))


def stable_order(keys: Array) -> Array:
    """`keys.argsort(kind="stable")` for keys without NaN. A long array takes two quicksorts, which are vectorised."""
    if len(keys) < 1000:
        return keys.argsort(kind="stable")
    order, shift = keys.argsort(), len(keys).bit_length()
    ordered = keys.take(order)
    order[1:] += (ordered[1:] != ordered[:-1]).cumsum() << shift
    order.sort()
    return order & ((1 << shift) - 1)
