"""Parameters and arguments. An annotation says how a value is checked."""

import inspect
import math
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import attrs
import numpy as np
from toolz.utils import no_default

from evolang.spaces import read_only


@attrs.frozen
class Range:
    """The numbers that a parameter takes: `step: Annotated[float, Range(0, 1)]`.

    Other values are refused when the operator is called, and a schedule is kept inside. With `many` it takes a list
    too. With `size` it is how many individuals the stage returns, and the stage is passed over where it is 0.
    With `personal` a schedule may give a column, (n, 1), with a value for each individual.
    """

    low: float = -math.inf
    high: float = math.inf
    whole: bool = attrs.field(default=False, kw_only=True)
    many: bool = attrs.field(default=False, kw_only=True)
    size: bool = attrs.field(default=False, kw_only=True)
    personal: bool = attrs.field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.low <= self.high:
            raise ValueError(f"A Range goes from low to high, not from {self.low} to {self.high}.")

    def __str__(self) -> str:
        kind = "whole number" if self.whole else "number"
        what = f"one or more {kind}s" if self.many else f"a {kind}"
        if self.high < math.inf:
            return f"{what} from {self.low:g} to {self.high:g}"
        if self.low == -math.inf:
            return what
        return f"{what} above 0" if 0 < self.low <= 1e-300 else f"{what} of at least {self.low:g}"

    def _holds(self, value: Any) -> bool:
        if self.many and isinstance(value, tuple | np.ndarray):
            return len(value) > 0 and all(map(self._holds, value))
        if hasattr(value, "_extremes"):  # a schedule
            return all(self.low <= end <= self.high for end in value._extremes)
        if isinstance(value, bool) or not isinstance(value, (int, Integral) if self.whole else (float, int, Real)):
            return False
        return math.isfinite(value) and self.low <= float(value) <= self.high

    def _nearest(self, value: float) -> float:
        low = 1 if self.size else self.low
        value = low if value < low else self.high if value > self.high else value
        return round(value) if self.whole else value


Count: TypeAlias = Annotated[int, Range(1, whole=True)]
Whole: TypeAlias = Annotated[int, Range(0, whole=True)]

_ANYTHING = (Any, inspect.Parameter.empty)
_STARRED = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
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
    if type(function) is types.FunctionType:
        return list(_signature(function).parameters.values())
    parameters = inspect.signature(function).parameters.values()
    return [p.replace(default=p.empty) if p.default is no_default else p for p in parameters]


_signature = lru_cache(maxsize=1)(inspect.signature)  # a decorator asks several times in a row


def called_by_name(function: Callable[..., Any], arguments: Mapping[str, Any], *leading: Any) -> Any:
    """Call a function with those of the arguments that it names after its leading parameters."""
    names = _names(function, len(leading))
    return function(*leading, **(arguments if names is None else {n: arguments[n] for n in names if n in arguments}))


def lacking(function: Callable[..., Any], arguments: Mapping[str, Any], leading: int) -> list[str]:
    """The parameters that `called_by_name` would leave without a value."""
    if all(name in arguments for name in _names(function, leading) or ()):
        return []
    return [p.name for p in parameters_of(function)[leading:] if p.name not in arguments and p.default is p.empty]


@lru_cache(maxsize=512)
def _names(function: Callable[..., Any], leading: int) -> list[str] | None:
    parameters = parameters_of(function)[leading:]
    return None if any(p.kind is p.VAR_KEYWORD for p in parameters) else [p.name for p in parameters]


def with_defaults(function: Any, arguments: Mapping[str, Any]) -> Callable[..., Any] | None:
    """A copy that has these arguments as its defaults, and so is called in half the time; if there can be one."""
    code = getattr(function, "__code__", None)
    if type(function) is not types.FunctionType or code is None or code.co_flags & _STARRED or vars(function):
        return None
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    defaults = tuple(arguments[name] for name in names[: code.co_argcount] if name in arguments)
    copy = types.FunctionType(code, function.__globals__, function.__name__, defaults, function.__closure__)
    copy.__kwdefaults__ = {name: arguments[name] for name in names[code.co_argcount :]}
    return copy


def require_leading(
    function: Callable[..., Any], decorator: str, names: Sequence[str], *, starred: bool = False
) -> list[str]:
    """The function's parameter names, if it can take `names` by position and the rest by keyword."""
    if not callable(function):
        raise TypeError(f"@{decorator} takes its options by keyword, and decorates a function, not {function!r}.")
    parameters = parameters_of(function)
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    stars = [i for i, p in enumerate(parameters) if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    stray = stars and not (
        starred and stars == [len(names)] and parameters[stars[0]].kind is not inspect.Parameter.VAR_KEYWORD
    )
    if stray or len(positional) < len(names) or any(p.default is not p.empty for p in positional[: len(names)]):
        name = getattr(function, "__name__", "function")
        raise TypeError(f"@{decorator} needs a function of the form {name}({', '.join(names)}, *, option=...).")
    return [parameter.name for parameter in parameters]


def first_parameter(function: Any) -> str | None:
    """Its name tells the forms of a definition apart."""
    return next((parameter.name for parameter in parameters_of(function)), None) if callable(function) else None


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


def alternatives(annotation: Any) -> tuple[Any, ...]:
    """An annotation as the ranges, literals and classes that it allows."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return tuple(option for member in arguments for option in alternatives(member))
    if origin is Annotated:
        return tuple(each for each in arguments[1:] if isinstance(each, Range)) or alternatives(arguments[0])
    return tuple(map(_Exactly, arguments)) if origin is Literal else (origin or annotation,)


class _Exactly(NamedTuple):
    value: Any


def range_of(annotation: Any) -> Range | None:
    if annotation is int:
        return Range(whole=True)
    return next((option for option in alternatives(annotation) if isinstance(option, Range)), None)


def complaint(annotation: Any, value: Any) -> str | None:
    """What the value should have been, or None if it suits the annotation, or one of a tuple of its alternatives."""
    for option in (options := annotation if type(annotation) is tuple else alternatives(annotation)):
        if isinstance(option, Range):
            suits = option._holds(value)
        elif isinstance(option, _Exactly):
            suits = same(value, option.value)
        else:
            suits = option in _ANYTHING or not isinstance(option, type) or isinstance(value, option)
        if suits:
            return None
    return " or ".join(words for words in map(_in_words, options) if words != "None")


def _in_words(option: Any) -> str:
    if not isinstance(option, type):
        return str(option) if isinstance(option, Range) else repr(option.value)
    return _WORDS.get(option) or f"a{'n' * (option.__name__[0] in 'AEIOU')} {option.__name__.lower()}"


_WORDS: dict[Any, str] = {type(None): "None", bool: "True or False", Callable: "a function", Sequence: "a list"}
