"""Evaluation in the calling process."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

Answer: TypeAlias = tuple[int, Any, Exception | None]


class Serial:
    def __init__(self, objective: Callable[[Any], Any]) -> None:
        self._objective, self._cancelled = objective, False

    def evaluate(self, arguments: Sequence[Any]) -> Iterator[Answer]:
        for index, argument in enumerate(arguments):
            if self._cancelled:
                return
            try:
                answer: Answer = index, self._objective(argument), None
            except Exception as error:
                answer = index, None, error
            yield answer

    def cancel(self) -> None:
        """Begin no further evaluation."""
        self._cancelled = True

    def close(self) -> None:
        pass
