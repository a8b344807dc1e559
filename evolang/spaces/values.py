"""Numbers as users hand them over, in wrappers that numpy would strip without a word."""

import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

_SCALARS = frozenset({float, int, bool, np.float64, np.int64, np.bool_})
_PLAIN = _SCALARS | {np.ndarray}


def unmasked(value: Any) -> Array:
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


def leaves(value: Any) -> Iterator[Any]:
    """What nested lists, tuples and dicts hold. Each is entered once, even if it holds itself."""
    waiting, seen = [value], set()
    while waiting:
        if not isinstance(item := waiting.pop(), list | tuple | dict):
            yield item
        elif id(item) not in seen:
            seen.add(id(item))
            waiting += item.values() if isinstance(item, dict) else item


def is_listed(value: Any) -> bool:
    """Whether it is items in an order: a list, a tuple, an array or a series."""
    return isinstance(value, list | tuple) or (getattr(value, "ndim", 0) > 0 and not hasattr(value, "columns"))


def is_blank(value: Any) -> bool:
    """Whether it is what a table has for no value: None, NaN, pandas' NA, a masked entry or no text, or only those."""
    if is_listed(value):
        return all(map(is_blank, value))
    missing = value is None or value is np.ma.masked or type(value).__name__ == "NAType"
    return missing or (isinstance(value, str | float | np.floating) and (value == "" or value != value))


def items_of(listed: Any) -> Any:
    """A series would give its items as Python's floats, which hides the precision that they had."""
    return listed.to_numpy() if hasattr(listed, "iloc") else listed


def _unit(value: Any) -> str:
    """That of a quantity from pint, astropy or unyt, or of numpy's times. A plain number has none."""
    if type(value) in _SCALARS:
        return ""
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
        return str(value.dtype)
    if hasattr(value, "keys"):  # a frame or series gives its entries as attributes
        return ""
    units = (str(unit) for name in ("units", "unit") if (unit := getattr(value, name, None)) is not None)
    return next(units, "").replace("dimensionless", "")


def check_units(name: str, value: Any) -> None:
    """Evolang converts no units. So it refuses numbers in several, and says so when it drops one."""
    units = sorted(set(map(_unit, leaves(value))) - {""})
    if len(units) > 1:
        raise ValueError(f"{name} came in different units: {', '.join(units)}. Give plain numbers, all in one unit.")
    if units:
        message = f"{name} came in {units[0]}, and that unit is dropped. Give plain numbers, in the unit that you mean."
        warnings.warn(message, UserWarning, stacklevel=2)


def as_array(value: Any) -> Array:
    """As `unmasked`, but what is ragged becomes None. Text in a list stays objects, which are not padded alike."""
    try:
        if isinstance(value, list | tuple) and any(isinstance(item, str) for item in leaves(value)):
            return np.array(_filled(value), object)
        return unmasked(value)
    except (ValueError, TypeError):
        return np.asarray(None)


def as_numbers(name: str, value: Any) -> Array | None:
    """An array of bools, integers or floats, or None if the value is something else."""
    plain = _SCALARS.issuperset(map(type, value)) if type(value) in (list, tuple) else type(value) in _PLAIN
    if plain and (array := np.asarray(value)).dtype.kind in "biuf":  # the usual case, at a fifth of the cost
        return array
    array = as_array(value)
    if array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat):  # a row of a mixed table
        array = as_array(array.tolist())
    if array.dtype.kind not in "biuf":
        return None
    check_units(name, value)
    return array


def floats(name: str, value: Any) -> Array:
    """A new array of data, in which what is missing is NaN."""
    check_units(name, value)
    try:
        array = as_array(value)
        if array.ndim == 0 and array.item() is None:
            raise ValueError("its rows must be numbers, and of one length")
        if array.dtype.kind == "c" and array.imag.any():
            raise ValueError("some are complex")
        numbers: Array = (array.real if array.dtype.kind == "c" else array).astype(float, order="C")
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{name} must hold numbers: {error}.") from None
    return np.where(np.isnat(array), np.nan, numbers) if array.dtype.kind in "mM" else numbers


def rounding(value: Any) -> Array:
    """How far each number may have moved when it was rounded to less than double precision."""
    if isinstance(value, list | tuple) or (is_listed(value) and unmasked(value).dtype == object):
        return np.array([rounding(item) for item in value])
    array = unmasked(value)
    if array.dtype.kind != "f" or array.itemsize >= 8:
        return np.zeros(array.shape)
    size = np.minimum(np.abs(array), np.finfo(array.dtype).max / 2)  # there is no spacing above the largest
    with np.errstate(all="ignore"):
        return np.asarray(np.spacing(size).astype(float) / 2)


def reordered(labels: Any, others: Any) -> bool:
    """Whether two indexes of pandas hold the same distinct labels in another order."""
    indexes = all(getattr(each, "is_unique", False) for each in (labels, others))
    return indexes and not labels.equals(others) and set(labels) == set(others)


def aligned(name: str, value: Any, first: Any) -> Any:
    """A series or frame with its rows in the order of another, which it is about to be paired with."""
    labels, wanted = getattr(value, "index", None), getattr(first, "index", None)
    if not reordered(labels, wanted):
        return value
    if not any(list(each) == list(range(len(each))) for each in (labels, wanted)):  # type: ignore[arg-type]
        return value.loc[wanted]
    message = (  # 0, 1, 2, ... is what pandas gives to data without labels, so either pairing may be meant
        f"The index of {name} is in another order than that of the other data, and rows are paired by position. "
        "To pair them by label, call sort_index() on both. If position is right, give to_numpy()."
    )
    warnings.warn(message, UserWarning, stacklevel=2)
    return value
