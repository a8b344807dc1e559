"""Numbers as users hand them over, in wrappers that numpy would strip without a word."""

from typing import Any

import numpy as np

_PLAIN = frozenset({float, int, bool, np.float64, np.ndarray})


def unmasked(value: Any) -> np.ndarray[Any, np.dtype[Any]]:
    """As `np.asarray`, but a masked entry is NaN, where numpy would give the value under the mask.

    >>> unmasked([np.ma.masked_equal([1, -999], -999), [np.ma.masked, 4]]).tolist()
    [[1.0, nan], [nan, 4.0]]
    """
    return np.asarray(_filled(value))


def _filled(value: Any, depth: int = 0) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, list | tuple):
        plain = depth > 64 or _PLAIN.issuperset(map(type, value))  # numpy refuses what is nested deeper
        return value if plain else [_filled(item, depth + 1) for item in value]
    if not (isinstance(value, np.ndarray) and hasattr(value, "mask")):  # numpy's masked arrays, and astropy's
        return value
    data, mask = np.asarray(value), np.asarray(value.mask)
    if mask.dtype != bool or not mask.any():
        return data
    return np.where(mask, np.nan, data if data.dtype.kind in "biufc" else data.astype(object))
