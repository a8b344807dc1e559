"""What the `operator` decorators of all namespaces share."""

import functools
from collections.abc import Callable, Sequence
from inspect import Parameter, Signature, signature
from typing import Any, Concatenate, Literal, ParamSpec, Protocol, Self, TypeVar, overload

import numpy as np
from toolz.utils import no_default

from evolang import Context, Rank, Space, Stage, stage

from .arrays import Array
from .parameters import Probability, Size

P = ParamSpec("P")
T_co = TypeVar("T_co", covariant=True)


def option(name: str, annotation: Any, default: Any) -> Parameter:
    """A keyword that a decorator adds to each of its operators."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


CHANCE = option("chance", Probability, 1.0)
N = option("n", Size | None, None)
BY = option("by", Rank | None, None)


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


class AfterOne(Protocol[T_co]):
    """A decorator of functions whose own parameters follow one that the language supplies."""

    @overload
    def __call__(self, function: Callable[Concatenate[Any, P], Any], /) -> Callable[P, T_co]: ...
    @overload
    def __call__(self, **options: Any) -> Self: ...


class AfterTwo(Protocol[T_co]):
    """As `AfterOne`, after two."""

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


def decorator(decorate: Callable[..., Any], **fixed: Any) -> Any:
    """Let a decorator be written bare, or with its options in brackets. Some of those may be `fixed` already."""

    @functools.wraps(decorate)
    def either(*function: Any, **options: Any) -> Any:
        return decorate(*function, **fixed | options) if function else functools.partial(either, **options)

    return either


class Decorated:
    """A function of arrays, whose first parameters a decorator supplies. `space` may follow those."""

    def __init__(self, function: Any, namespace: str, names: Sequence[str], *, space: bool = True) -> None:
        self.function, self.namespace = function, namespace
        self.name = getattr(function, "__name__", type(function).__name__)
        if not callable(function):
            raise TypeError(
                f"@{namespace}.operator takes its options by keyword, and decorates a function, not {function!r}."
            )
        # A curried function shows a stand-in default for each parameter that is still wanted.
        found = [
            p.replace(default=p.empty) if p.default is no_default else p
            for p in signature(function).parameters.values()
        ]
        leading = [p for p in found[: len(names)] if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty]
        if len(leading) < len(names) or {p.kind for p in found} & {Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD}:
            form = f"{getattr(function, '__name__', 'function')}({', '.join(names)}, *, option=...)"
            raise TypeError(f"@{namespace}.operator needs a function of the form {form}.")
        self.takes_space = space and [p.name for p in found[len(names) :]][:1] == ["space"]
        self.own = found[len(names) + self.takes_space :]

    def stage(self, apply: Any, *options: Parameter, **declared: Any) -> Any:
        """The stage of `apply(pop, ctx, /, ...)`, under the function's name and with its parameters and the options."""
        for taken in {p.name for p in self.own} & {p.name for p in options}:
            raise TypeError(f"{self.name}() gets {taken}= from its decorator. Give its own parameter another name.")
        first = [p for p in options if p.kind is not p.KEYWORD_ONLY]
        given = [Parameter(name, Parameter.POSITIONAL_ONLY) for name in ("_pop", "_ctx")]
        functools.update_wrapper(apply, self.function, updated=())
        own = sorted([*first, *self.own, *options[len(first) :]], key=lambda p: p.kind)
        apply.__name__, apply.__signature__ = self.name, Signature([*given, *own])
        return stage(namespace=self.namespace, **declared)(apply)


def offered(space: Space, genes: Array) -> Any:
    """What a user's function gets to work on: a copy of the genes, or the points if those are structures."""
    return space.points(genes) if genes.dtype.hasobject else genes.copy()


def checked_rows(rows: Any, n: int, limit: int, ctx: Context) -> Array:
    """The row numbers that a user's function returned."""
    given = np.asarray(rows)
    if given.shape != (n,) or given.dtype.kind not in "iu" or (n and (given.min() < 0 or given.max() >= limit)):
        fix = f"It must return {n} row numbers from 0 to {limit - 1}, not {rows!r}."
        ctx.refuse("returned something that does not fit", fix)
    return given.astype(np.intp)
