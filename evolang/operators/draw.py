"""Random draws that the operators share. Each is the fast form of something simple."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Array, Rng, read_only


def below(limit: Any, shape: Any, rng: Rng) -> Array:
    """Whole numbers from 0 to limit - 1. Scaling uniforms is twice as fast as `rng.integers`."""
    uniform: Array = rng.random(shape)
    uniform *= limit
    return uniform.astype(np.intp)


@lru_cache(maxsize=16)
def row_starts(n: int, width: int) -> Array:
    """Where each row begins in a flat (n, width) array: one flat index is much cheaper than a pair."""
    return read_only(np.arange(0, n * width, width))


@lru_cache(maxsize=64)
def _countdown(start: int, k: int) -> Array:
    return read_only(np.arange(start, start - k, -1.0)[:, None])


def distinct(limit: int, k: int, n: int, rng: Rng, *, avoid: Array | None = None) -> Array:
    """(k, n) whole numbers below `limit`, distinct within each column and from that column's `avoid`.

    Each is drawn from a range one shorter than the last, then stepped over those before it: no rejection.
    """
    drawn = below(_countdown(limit - (avoid is not None), k), (k, n), rng)
    for i in range(k - 2, -1, -1):
        later = drawn[i + 1 :]
        later += later >= drawn[i]
    if avoid is not None:
        drawn += drawn >= avoid
    return drawn


def words(shape: tuple[int, int], rng: Rng) -> Array:
    """Random 16-bit numbers, which cost a quarter of what uniforms do."""
    count = shape[0] * shape[1]
    return rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count].reshape(shape)


def mask(shape: tuple[int, int], rate: float, rng: Rng) -> Array:
    """Bools that are each set with probability `rate`. The threshold is rounded at random, which keeps that exact."""
    if rate == 0.5:
        raw = rng.bit_generator.random_raw((count := shape[0] * shape[1]) // 64 + 1)
        return np.unpackbits(raw.view(np.uint8), count=count).view(bool).reshape(shape)
    threshold = int(rate * 2**16 + rng.random())
    return words(shape, rng) < threshold if threshold < 2**16 else np.ones(shape, bool)


def sites(count: int, rate: float, rng: Rng) -> Array:
    """The positions below `count` that are each hit with probability `rate`.

    A low rate draws only the gaps between hits, which are geometric.
    """
    if rate > 0.1:
        return np.flatnonzero(mask((1, count), rate, rng))
    if rate < 1e-15:
        return np.empty(0, np.intp)
    expected = count * rate
    gaps = rng.exponential(-1 / math.log1p(-rate), int(expected + 2 * math.sqrt(expected)) + 2)
    hits: Array = np.add.accumulate(gaps.astype(np.intp))
    hits += row_starts(len(hits), 1)  # each hit itself takes a place
    end = hits.searchsorted(count)
    if end < len(hits):
        return hits[:end]
    reached = int(hits[-1]) + 1
    return np.concatenate([hits, reached + sites(count - reached, rate, rng)])


@lru_cache(maxsize=8)
def _tails(length: int) -> Array:
    steps = np.arange(2 * length) >= length
    table = np.lib.stride_tricks.sliding_window_view(steps, length)[::-1]
    return read_only(table.copy()) if length <= 1024 else table  # beyond that the view saves length² bytes


def from_cut(cuts: Array, length: int) -> Array:
    """For each cut, a mask of the genes at or after it, looked up in a table."""
    table = _tails(length)
    return table.take(cuts, 0) if table.flags.c_contiguous else table[cuts]


@lru_cache(maxsize=4)
def _stretches(length: int) -> Array:
    first, second = np.triu_indices(length, 1)
    return read_only(from_cut(first, length) ^ from_cut(second, length))


def between_cuts(n: int, length: int, k: int, rng: Rng) -> Array:
    """n masks that each switch at k distinct cuts. For two cuts of a short genome, one table holds them all."""
    if k == 2 <= length <= 128:
        table = _stretches(length)
        return table.take(below(len(table), n, rng), 0)
    first, *rest = distinct(length, min(k, length), n, rng)
    masks = from_cut(first, length)
    for cuts in rest:
        masks ^= from_cut(cuts, length)
    return masks


def weighted(weights: Array, positions: Array) -> Array:
    """The slices of a wheel that lie at these positions in [0, 1)."""
    edges = weights.cumsum()
    edges /= edges[-1]
    return edges.searchsorted(positions, "right")


def anyone(items: Sequence[Any], rng: Rng) -> Any:
    return items[between(0, len(items) - 1, rng)]


def between(least: int, most: int, rng: Rng) -> int:
    """One whole number, both ends included."""
    return least + int((most + 1 - least) * rng.random())
