"""The options of a choice: which may be declared, how a value is found among them, and the arrays that hold them."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from evolang.spaces.space import Array, Space, held
from evolang.spaces.values import leaves, rounding, unmasked


class Admitted(tuple[Any, ...]):
    """Options that are taken as they are, such as those of a run that is under way."""

    __slots__ = ()


def listed(options: Any) -> tuple[Any, ...]:
    if isinstance(options, str | bytes | set | frozenset) or not hasattr(options, "__iter__"):
        raise ValueError(f"Choice needs a list of options in a fixed order, not {options!r}.")
    if isinstance(options, range) and options:  # len() fails beyond 2**63
        held("The number of options", (options[-1] - options[0]) // options.step + 1)
    if not (found := tuple(options)):
        raise ValueError("Choice needs at least one option.")
    return found


def declared(options: Any) -> tuple[Any, ...]:
    found = listed(options)
    for leaf in () if isinstance(options, Admitted | range) else leaves(found):
        if isinstance(leaf, Space) or hasattr(type(leaf), "_unordered_choices"):  # or a OneOf
            raise ValueError(
                f"An option of a Choice reaches the objective as it is, so {leaf!r} would not be searched. "
                "Give each space its own entry in a dict, under an option of a OneOf: "
                "{'use': ev.OneOf({'a': {'x': ev.Real(0, 1)}, 'b': {'n': ev.Integer(5, 9)}})}."
            )
        if isinstance(leaf, np.ndarray) and leaf is np.ma.masked:
            raise ValueError("An option of a Choice is masked. Leave it out, as with options.compressed().")
    return found


def _is_plain_number(option: Any) -> bool:
    own = type(option) in (int, float) or (isinstance(option, np.generic) and option.dtype.kind in "iuf")
    return own and option == option


def all_numbers(options: tuple[Any, ...]) -> bool:
    """True, False, NaN and the members of an enum do not count as numbers."""
    return all(_is_plain_number(option) or type(option) in (Fraction, Decimal) for option in options)


def by_size(options: tuple[Any, ...]) -> Array | None:
    """The indices of numbers from the least to the greatest, or None if the options keep the order that they have."""
    if not all(map(_is_plain_number, options)):
        return None
    values = [option.item() if isinstance(option, np.generic) else option for option in options]
    if (rising := sorted(values)) == values or rising[::-1] == values:
        return None
    return np.array(sorted(range(len(values)), key=values.__getitem__))


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_equal, a, b))
    return bool(a == b)


def index_of(value: Any, options: tuple[Any, ...]) -> int | None:
    """Identity comes first, since True == 1 and both may be options."""
    for i, option in enumerate(options):
        if option is value:
            return i
    if isinstance(value, np.ndarray):
        value = unmasked(value)[()] if hasattr(value, "mask") or type(value) is np.ndarray else value
    if isinstance(value, np.float32 | np.float16) and np.isfinite(value):
        gaps = [(abs(float(option) - float(value)), i) for i, option in enumerate(options) if _is_float(option)]
        if gaps and min(gaps)[0] <= rounding(value):
            return min(gaps)[1]
        value = float(value)
    return next((i for i, option in enumerate(options) if _equal(option, value)), None)


def _is_float(option: Any) -> bool:
    return isinstance(option, float | np.floating) and bool(np.isfinite(option))


def array_of(options: tuple[Any, ...]) -> Array:
    """Floats, and numpy's own numbers, get their dtype. Other numbers stay objects: an int64 is no `int`."""
    types = set(map(type, options))
    if np.timedelta64 in types or not all(issubclass(each, Real) for each in types):
        return np.fromiter(options, object)
    if len(types) == 1 and (types == {float} or isinstance(options[0], np.number)):
        array = np.array(options)
        if len(set(options)) == len(options) and not np.isnan(array).any():  # so that a value tells its option
            return array
    return np.fromiter(options, object).view(Numbers)


class Numbers(np.ndarray[Any, np.dtype[Any]]):
    """Python's own numbers, which keep their types and never overflow. What numpy cannot do to them it does in floats.

    >>> x = array_of((1, 4, 2.25))
    >>> np.sqrt(4 * x).tolist(), (x**40)[1] == 2**80
    ([2.0, 4.0, 3.0], True)
    """

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _applied(getattr(ufunc, method), inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _applied(getattr(function, "_implementation", function), arguments, options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _applied(function: Callable[..., Any], arguments: Any, options: Any) -> Any:
    def attempt(dtype: Any) -> Any:
        named = {name: _plain(value, None if name == "out" else dtype) for name, value in options.items()}
        return function(*_plain(tuple(arguments), dtype), **named)

    try:
        result = attempt(None)
    except (TypeError, AttributeError):  # numpy looks for a method such as sqrt on each object
        result = attempt(float)
    return result.view(Numbers) if type(result) is np.ndarray and result.dtype == object else result


def _plain(value: Any, dtype: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_plain(item, dtype) for item in value)
    return np.asarray(value, dtype if value.dtype == object else None) if isinstance(value, Numbers) else value
