"""Results that are safe from an objective which fills the same arrays at each call."""

import copy
from typing import Any

import numpy as np

from evolang.language.outcome import Outcome

_FIXED = frozenset({float, int, bool, str, type(None), np.float64})
_DEEPEST = 20


def detached(value: Any, *, wholly: bool = False, depth: int = 0) -> Any:
    """A copy of the data in a result: arrays, tables, containers and records, at any depth.

    An object that is known by its identity, such as a fitted model or an option of a choice, stays itself,
    unless the result is to be copied `wholly`. So does anything that cannot be copied.
    """
    kind: Any = type(value)
    if kind in _FIXED:
        return value
    if kind is np.ndarray and not value.dtype.hasobject:
        return value.copy()
    if kind is Outcome:
        fields = {name: detached(getattr(value, name), wholly=wholly) for name in _FIELDS}
        return Outcome(**fields)
    if depth < _DEEPEST and (kind is list or kind is tuple or (isinstance(value, tuple) and hasattr(kind, "_make"))):
        return getattr(kind, "_make", kind)([detached(item, wholly=wholly, depth=depth + 1) for item in value])
    if depth < _DEEPEST and kind is dict:
        return {key: detached(item, wholly=wholly, depth=depth + 1) for key, item in value.items()}
    if wholly or kind.__hash__ is not object.__hash__ or hasattr(value, "__array__"):
        try:
            return copy.deepcopy(value)
        except Exception:  # it holds a lock, a file or the like
            pass
    return value


_FIELDS = [field.name for field in Outcome.__attrs_attrs__]


def share_an_array(first: Any, second: Any) -> bool:
    """Whether two results hold the very same array, which an objective may have filled again."""
    return not _arrays(first).isdisjoint(_arrays(second))


def _arrays(value: Any, depth: int = 0) -> set[int]:
    if isinstance(value, np.ndarray):
        telling = value.size and value.flags.writeable and not (value.dtype.kind == "f" and np.isnan(value).all())
        return {value.ctypes.data} if telling else set()
    if isinstance(value, Outcome):
        value = [getattr(value, name) for name in _FIELDS]
    if depth > 3 or not isinstance(value, list | tuple | dict):
        return set()
    return set().union(*(_arrays(item, depth + 1) for item in (value.values() if isinstance(value, dict) else value)))
