"""The names under which values keep their shared state."""

from collections.abc import Iterator, Sequence
from typing import Any

from evolang.language.parameters import same
from evolang.language.term import Term
from evolang.language.text import Writer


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
