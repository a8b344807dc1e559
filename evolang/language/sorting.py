"""Sorting, where it is a large part of a generation."""

from evolang.spaces import Array


def stable_order(keys: Array) -> Array:
    """`keys.argsort(kind="stable")` for keys without NaN. A long array takes two quicksorts, which are vectorised."""
    if len(keys) < 1000:
        return keys.argsort(kind="stable")
    order, shift = keys.argsort(), len(keys).bit_length()
    ordered = keys.take(order)
    order[1:] += (ordered[1:] != ordered[:-1]).cumsum() << shift
    order.sort()
    return order & ((1 << shift) - 1)
