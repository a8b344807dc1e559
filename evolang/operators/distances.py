"""A tour's distances in the forms that a Python loop reads five times faster than an array."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from evolang import Setup, Tour


class Distances(NamedTuple):
    rows: list[list[float]]
    nearest: list[list[int]]  # for each place, all the others from near to far
    symmetric: bool


_KNOWN: "WeakKeyDictionary[Tour, Distances]" = WeakKeyDictionary()


def distances_of(space: Tour) -> Distances:
    if space not in _KNOWN:
        matrix = space.distances
        nearest = (matrix + np.diag(np.full(space.n, np.inf))).argsort(axis=1, kind="stable")[:, :-1]
        _KNOWN[space] = Distances(matrix.tolist(), nearest.tolist(), bool((matrix == matrix.T).all()))
    return _KNOWN[space]


def tour_of(setup: Setup) -> Tour:
    if not isinstance(setup.space, Tour):
        setup.refuse(f"needs distances, but the space is {setup.space!r}", "Use ev.Tour(distances).")
    return setup.space
