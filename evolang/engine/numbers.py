"""Told numbers as arrays of floats, from the shapes that users' code gives them."""

from typing import Any

import numpy as np

from evolang.spaces import Array
from evolang.spaces.values import unmasked


def floats(value: Any, what: str, *, truth: bool = True) -> Array:
    """Numbers as an array of floats. Text and None are refused, though numpy would convert them."""
    if type(value) is np.ndarray and value.dtype.char == "d":
        return value
    try:
        array = unmasked(value)
        listed = value if isinstance(value, list | tuple) else [value]
        if not truth and any(type(item) is not float and np.asarray(item).dtype == bool for item in listed):
            raise TypeError(f"{what} must be numbers, such as stress - limit, not True or False.")
        numeric = array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        if numeric or array.dtype.kind in "biuf":
            return array.astype(float, copy=False)
    except (ValueError, OverflowError):
        pass
    hint = " If there is no result, tell NaN or use run.fail()." if value is None else ""
    raise TypeError(f"{what} must be made of real numbers, not {value!r:.200}.{hint}")


def parts(value: Any, what: str, *, truth: bool = True, depth: int = 0) -> list[Array]:
    """One array; or the arrays of a list whose items differ in shape, such as a vector and a number."""
    try:
        return [floats(value, what, truth=truth)]
    except TypeError:
        if not isinstance(value, list | tuple) or depth > 2:
            raise
    return [part for item in value for part in parts(item, what, truth=truth, depth=depth + 1)]


def row(value: Any, what: str, *, truth: bool = True) -> Array:
    """All the numbers of one result's field, in order."""
    found = parts(value, what, truth=truth)
    return found[0].reshape(-1) if len(found) == 1 else np.concatenate([part.reshape(-1) for part in found])


def lists_arrays(value: Any) -> bool:
    """Whether this is a list of arrays, which may be a batch's rows or its columns."""
    return isinstance(value, list | tuple) and bool(value) and all(getattr(item, "ndim", 0) for item in value)


def is_empty(value: Any) -> bool:
    return value is None or (type(value) is tuple and not value)
