"""Genes on their way to and from users' code."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evolang.language.errors import PipelineError
from evolang.spaces import Array, Space
from evolang.spaces.structure import OverLimit
from evolang.spaces.values import unmasked


def points_of(x: Any) -> list[Any]:
    """Points one by one, from a list of them or a dict of columns."""
    if not isinstance(x, Mapping):
        return list(x)
    return [dict(zip(x, values, strict=True)) for values in zip(*x.values(), strict=True)]


def _checked_structures(space: Space, made: Any, n: int | None, parents: Array | None) -> Array:
    """From points, or from rows of another population's genes."""
    raw = isinstance(made, np.ndarray) and made.dtype == object and made.shape[1:] == (space.length,)
    if not isinstance(made, list | tuple | np.ndarray | Mapping):
        raise PipelineError(f"A list of points of {space!r} is needed, not {made!r}.")
    rows = points_of(made)
    if n not in (None, len(rows)):
        raise PipelineError(f"{n} points are needed, not {len(rows)}.")
    for i, point in enumerate([] if raw else rows):
        try:
            rows[i] = space.encode(point)
        except OverLimit:
            if parents is None:
                raise
            rows[i] = parents[i]
    return np.array(rows) if rows else space._encode_all([])


def checked_genes(space: Space, genes: Any, n: int | None = None, parents: Array | None = None) -> Array:
    """A private copy of genes that a user's code made, or the reason why they are not genomes.

    A structure that is beyond a limit gives way to its row of the `parents`.
    """
    if space._structures:
        return _checked_structures(space, genes, n, parents)
    given = unmasked(genes)
    if given.ndim != 2 or given.shape[1] != space.length or n not in (None, len(given)):
        got = "None" if genes is None else f"shape {given.shape}"
        raise PipelineError(f"Genes must have shape ({'n' if n is None else n}, {space.length}), not {got}.")
    if given.dtype.kind not in "biuf" or np.isnan(given).any():
        raise PipelineError("Genes must be numbers, and not NaN.")
    if space.genome == "numbers":
        return given.astype(float, order="C")
    own = np.ascontiguousarray(space.cast(given))
    if (own != given).any():
        wanted = "0 or 1" if space.genome == "bits" else f"permutations of 0 to {space.length - 1}"
        raise PipelineError(f"Genes of {space!r} must be {wanted}.")
    return own
