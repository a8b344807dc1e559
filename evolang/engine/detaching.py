"""Results that are safe from an objective which fills the same arrays at each call."""

import copy
import threading
from types import MappingProxyType
from typing import Any
from weakref import WeakValueDictionary

import attrs
import numpy as np

from evolang.language.outcome import Outcome
from evolang.spaces import Array

_FIELDS = list(attrs.fields_dict(Outcome))
_FIXED = frozenset({float, int, bool, str, type(None), np.float64})
_DEEPEST = 20
_LARGE = 2**16  # bytes
_copies: "WeakValueDictionary[int, Array]" = WeakValueDictionary()  # the latest of each large array, by its id
_WATCHED = 16  # results


def detached(value: Any, *, wholly: bool = False, depth: int = 0) -> Any:
    """A copy of the data in a result: arrays, tables, containers and records, at any depth.

    An object that is known by its identity, such as a fitted model or an option of a choice, stays itself,
    unless the result is to be copied `wholly`. So does anything that cannot be copied.
    """
    kind: Any = type(value)
    if kind in _FIXED:
        return value
    if kind is np.ndarray and not value.dtype.hasobject:
        return value.copy() if value.nbytes < _LARGE else _large_copy(value)
    if kind is MappingProxyType:
        return MappingProxyType(detached(dict(value), wholly=wholly, depth=depth + 1))
    if hasattr(kind, "iloc") and value.ndim == 1 and value.dtype.kind == "O":
        return value.map(detached).astype(value.dtype)  # pandas does not copy what a series of objects holds
    if kind is Outcome:
        fields = {name: detached(getattr(value, name), wholly=wholly) for name in _FIELDS}
        return Outcome(**fields)
    if kind is list and _FIXED.issuperset(map(type, value)):
        return value.copy()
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


def _large_copy(array: Array) -> Array:
    """One copy serves while the array stays the same, so that a mesh which every result names is held once."""
    known = _copies.get(id(array))
    if known is None or (known.dtype, known.shape, known.tobytes()) != (array.dtype, array.shape, array.tobytes()):
        known = _copies[id(array)] = array.copy()
    return known


def share_an_array(first: Any, second: Any) -> bool:
    """Whether two results hold the very same array, which an objective may have filled again."""
    return not _arrays(first).keys().isdisjoint(_arrays(second))


class RaceWatch:
    """Notices an array that an objective fills from several threads. No copy can be made soon enough for that."""

    def __init__(self) -> None:
        self.found = False
        self._left = _WATCHED
        self._seen: dict[int, tuple[int, bytes, Any]] = {}  # it holds each array, so that no address is used again

    def note(self, value: Any) -> None:
        if self._left <= 0:
            self._seen = {}
            return
        self._left -= 1
        for address, array in _arrays(value, lists=True).items():
            now = threading.get_ident(), np.asarray(array).flat[:100].tobytes(), array
            thread, content, _ = self._seen.setdefault(address, now)
            self.found |= thread != now[0] and content != now[1]


def _arrays(value: Any, depth: int = 0, *, lists: bool = False) -> dict[int, Any]:
    """Those that can change and say something, by their addresses; with `lists`, lists of numbers too."""
    if lists and type(value) is list and all(isinstance(item, float) for item in value):
        return {id(value): value}
    if isinstance(value, np.ndarray):
        telling = value.size and value.flags.writeable and not (value.dtype.kind == "f" and np.isnan(value).all())
        return {value.ctypes.data: value} if telling else {}
    if isinstance(value, Outcome):
        value = [getattr(value, name) for name in _FIELDS]
    if depth > 3 or not isinstance(value, list | tuple | dict):
        return {}
    items = value.values() if isinstance(value, dict) else value
    return {address: array for item in items for address, array in _arrays(item, depth + 1, lists=lists).items()}
