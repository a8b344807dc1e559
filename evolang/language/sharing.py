"""Values that several stages hold, and keep their common state under."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, ParamSpec, TypeVar

from evolang.language.parameters import first_parameter, same
from evolang.language.term import Term, define
from evolang.language.text import Writer

P = ParamSpec("P")
T = TypeVar("T")


class Shared(Term):
    """A value that answers for an object of a class, which is built from its arguments.

    If the class takes a `space` first, the stages build it: it is the value's `operator.__wrapped__`. A subclass may
    add methods, and give `ctx.state_of` another `scope`.
    """

    __slots__ = ()
    scope: ClassVar[str] = "run"

    def __init__(self, factory: Any, arguments: dict[str, Any]) -> None:
        super().__init__(factory, arguments)
        if not self._definition.leading:
            _object_of(self)  # now, so that wrong arguments are refused before any run

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or self._definition.leading:
            return super().__getattr__(name)  # type: ignore[misc]  # attrs keeps cached properties behind this
        return getattr(_object_of(self), name)


@functools.lru_cache(maxsize=64)
def _object_of(term: Shared) -> Any:
    return term._definition.function(**term.arguments)


def shared(
    cls: Callable[P, T], *, kind: type[Shared] = Shared, strict: bool = False, namespace: str | None = None
) -> Callable[P, T]:
    """Make a class into a value of the language, for stages to hold and to keep their common state under.

    Its objects print, parse and compare by their arguments. They must not change: all that does belongs
    in `ctx.state_of(value)`.

    >>> @shared
    ... class ledger:
    ...     def __init__(self, length=10):
    ...         self.length = length
    >>> ledger(5), ledger(5).length, ledger(5) == ledger(length=5)
    (ledger(5), 5, True)
    """
    if not isinstance(cls, type):
        raise TypeError(f"@ev.shared decorates a class, not {cls!r}.")
    leading = int(kind is not Shared or first_parameter(cls) == "space")
    factory: Callable[P, T] = define(
        cls, kind=kind, build=_object_of, leading=leading, strict=strict, namespace=namespace
    )
    return factory


def state_name(value: Any, pipelines: Sequence[Term]) -> str:
    """The value's text. Unequal values can have one text, by their labels, and are then counted as they appear."""
    text = (writer := Writer()).write(value)
    if not writer.labels:
        return text
    earlier: list[Any] = []
    for other in _held(pipelines):
        if same(other, value):
            break
        if type(other) is type(value) and Writer().write(other) == text and not any(same(other, e) for e in earlier):
            earlier.append(other)
    return f"{text} #{len(earlier) + 1}" if earlier else text


class StateNames:
    """Names states for a result. Results travel between processes, and the algorithm does not go with them."""

    def __init__(self, pipelines: Sequence[Term]) -> None:
        self._pipelines = pipelines

    def __call__(self, value: Any) -> str:
        return state_name(value, self._pipelines)

    def __reduce__(self) -> tuple[Any, ...]:
        return StateNames, ((),)


def _held(pipelines: Sequence[Term]) -> Iterator[Any]:
    for pipeline in pipelines:
        for term in pipeline._walk():
            for argument in term.arguments.values():
                yield argument
                yield from argument if type(argument) is tuple else ()
