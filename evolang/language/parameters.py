"""The kinds of parameter that built-in stages take. An annotation says how a value is checked."""

import inspect
import math
import types
import typing
from collections.abc import Callable, Sequence
from functools import cache
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from toolz.utils import no_default

from evolang.spaces import Array, read_only


class Range(NamedTuple):
    """The numbers that a parameter takes, and how an error describes them."""

    words: str
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    arrays: bool = False
    schedules: bool = False  # each number in a list may be a schedule
    rows: bool = False  # it is how many individuals a stage returns; a plan passes over a stage where it is 0

    def holds(self, value: Any) -> bool:
        if self.arrays and isinstance(value, tuple | np.ndarray):
            return len(value) > 0 and all(map(self.holds, value))
        if self.schedules and hasattr(value, "ends"):
            return not value._definition.built_in or all(map(self.holds, value.ends))
        if isinstance(value, bool) or not isinstance(value, Integral if self.whole else Real):
            return False
        return math.isfinite(value) and self.low <= float(value) <= self.high

    def nearest(self, value: float) -> float:
        value = min(max(value, 1 if self.rows else self.low), self.high)
        return round(value) if self.whole else value


Number: TypeAlias = Annotated[float, Range("a number")]
Probability: TypeAlias = Annotated[float, Range("a number from 0 to 1", 0, 1)]
NonNegative: TypeAlias = Annotated[float, Range("a number of at least 0", 0)]
Positive: TypeAlias = Annotated[float, Range("a number above 0", 1e-300)]
AtLeastOne: TypeAlias = Annotated[float, Range("a number of at least 1", 1)]
Count: TypeAlias = Annotated[int, Range("a whole number of at least 1", 1, whole=True)]
Whole: TypeAlias = Annotated[int, Range("a whole number of at least 0", 0, whole=True)]
Size: TypeAlias = Annotated[int, Range("a whole number of at least 0", 0, whole=True, rows=True)]
Numbers: TypeAlias = Annotated[float | Sequence[float] | Array, Range("one or more numbers", arrays=True)]
Amounts: TypeAlias = Annotated[
    float | Sequence[float] | Array, Range("one or more numbers of at least 0", 0, arrays=True)
]
Weights: TypeAlias = Annotated[
    float | Sequence[float] | Array, Range("one or more numbers of at least 0", 0, arrays=True, schedules=True)
]


_PLAIN = frozenset({int, float, bool, str, type(None)})


def frozen(value: Any) -> Any:
    """An argument that its giver can no longer change."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        return value.item()
    if isinstance(value, np.ndarray):
        return frozen(value.tolist()) if value.dtype.kind == "O" else read_only(value.copy())
    if type(value) in (list, tuple, range):
        return tuple(map(frozen, value))
    if type(value) is dict:
        return {key: frozen(item) for key, item in value.items()}
    return value


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """As its signature has them. A curried function shows a stand-in default for each that is still wanted."""
    parameters = inspect.signature(function).parameters.values()
    return [p.replace(default=p.empty) if p.default is no_default else p for p in parameters]


def same(a: Any, b: Any) -> bool:
    """Whether two frozen arguments are equal, arrays and NaN included."""
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return type(a) is type(b) and same(frozen(a.tolist()), frozen(b.tolist()))
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and all(map(same, a, b))
    if type(a) is dict and type(b) is dict:
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    return (a == b) is True or (isinstance(a, float) and isinstance(b, float) and a != a and b != b)


@cache
def alternatives(annotation: Any) -> tuple[Any, ...]:
    """An annotation as the ranges, literals and classes that it allows."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return tuple(option for member in arguments for option in alternatives(member))
    if origin is Annotated:
        return (arguments[1],)
    return tuple(map(_Exactly, arguments)) if origin is Literal else (origin or annotation,)


class _Exactly(NamedTuple):
    value: Any


def range_of(annotation: Any) -> Range | None:
    if annotation is int:
        return Range("a whole number", whole=True)
    return next((option for option in alternatives(annotation) if isinstance(option, Range)), None)


def complaint(annotation: Any, value: Any) -> str | None:
    """What the value should have been, or None if it suits the annotation."""
    wanted = []
    for option in alternatives(annotation):
        if isinstance(option, Range):
            suits, words = option.holds(value), option.words
        elif isinstance(option, _Exactly):
            suits, words = same(value, option.value), repr(option.value)
        else:
            suits = option is Any or isinstance(value, option)
            words = _WORDS.get(option) or f"a{'n' * (option.__name__[0] in 'AEIOU')} {option.__name__.lower()}"
        if suits:
            return None
        wanted.append(words)
    return " or ".join(words for words in wanted if words != "None")


_WORDS: dict[Any, str] = {type(None): "None", bool: "True or False", Callable: "a function", Sequence: "a list"}
