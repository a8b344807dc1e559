"""What the `operator` decorators of all namespaces share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Literal, ParamSpec, Protocol, Self, TypeVar, overload

import numpy as np

from evolang.language.custom import require_leading
from evolang.language.flow import Flow
from evolang.language.ordering import Rank
from evolang.language.parameters import Probability, Size
from evolang.language.stage import Stage
from evolang.language.term import option
from evolang.spaces import Array, Space
from evolang.spaces.distance import Distance, Metric

P = ParamSpec("P")
T_co = TypeVar("T_co", covariant=True)

CHANCE = option("chance", Probability, 1.0)
N = option("n", Size | None, None)
BY = option("by", Rank | None, None)

Check = Callable[[Flow, Any], None]  # given the flow and the arguments, refuses what cannot work


class Operator(Protocol[P, T_co]):
    """Takes its function's own parameters, and the keywords that its namespace adds."""

    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T_co: ...
    @overload
    def __call__(self, *args: Any, chance: float, **kwargs: Any) -> T_co: ...
    @overload
    def __call__(self, *args: Any, n: int | None, **kwargs: Any) -> T_co: ...
    @overload
    def __call__(self, *args: Any, by: Rank | None, **kwargs: Any) -> T_co: ...


class AfterTwo(Protocol[T_co]):
    """A decorator of functions whose own parameters follow two that the language supplies."""

    @overload
    def __call__(self, function: Callable[Concatenate[Any, Any, Space, P], Any], /) -> Operator[P, T_co]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[Any, Any, P], Any], /) -> Operator[P, T_co]: ...
    @overload
    def __call__(self, *, each: Literal[True], **options: Any) -> Callable[..., Callable[..., T_co]]: ...
    @overload
    def __call__(self, **options: Any) -> Self: ...


class AfterThree(Protocol):
    """As `AfterTwo`, after three."""

    @overload
    def __call__(self, f: Callable[Concatenate[Any, Any, Any, Space, P], Any], /) -> Operator[P, Stage]: ...
    @overload
    def __call__(self, f: Callable[Concatenate[Any, Any, Any, P], Any], /) -> Operator[P, Stage]: ...
    @overload
    def __call__(self, *, each: Literal[True], **options: Any) -> Callable[..., Callable[..., Stage]]: ...
    @overload
    def __call__(self, **options: Any) -> Self: ...


class AfterFour(Protocol):
    """As `AfterTwo`, after four."""

    @overload
    def __call__(self, f: Callable[Concatenate[Any, Any, Any, Any, P], Any], /) -> Operator[P, Stage]: ...
    @overload
    def __call__(self, *, each: Literal[True], **options: Any) -> Callable[..., Callable[..., Stage]]: ...
    @overload
    def __call__(self, **options: Any) -> Self: ...


def decorator(decorate: Callable[..., Any]) -> Any:
    """Let a decorator be written bare, or with its options in brackets."""

    @functools.wraps(decorate)
    def either(*function: Any, **options: Any) -> Any:
        return decorate(*function, **options) if function else functools.partial(either, **options)

    return either


def supplied(function: Callable[..., Any], namespace: str, names: Sequence[str]) -> tuple[int, bool]:
    """How many parameters the language supplies, and whether the last of them is the optional `space`."""
    parameters = require_leading(function, f"{namespace}.operator", names)
    takes_space = parameters[len(names) : len(names) + 1] == ["space"]
    return len(names) + takes_space, takes_space


def checked_rows(rows: Any, n: int, limit: int) -> Array:
    """The row numbers that a user's function returned, or the reason why they are none."""
    given = np.asarray(rows)
    if given.shape != (n,) or given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= limit:
        raise ValueError(f"It must return {n} row numbers from 0 to {limit - 1}, not {rows!r}.")
    return given.astype(np.intp)


def metric(flow: Flow, distance: Distance) -> Metric:
    try:
        return Metric(flow.space, distance)
    except ValueError as error:
        flow.refuse("needs a distance", str(error))
