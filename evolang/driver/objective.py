"""What the loop needs to know of an objective."""

from collections.abc import Callable
from typing import Any

import attrs

from evolang.spaces import Space

CONVENTION = 2  # of how a point is written for a program. A stored run keeps the one that it began with.


def _nothing() -> None:
    pass


@attrs.frozen
class Evaluator:
    """An objective as one run uses it. One that is more than a function says so by a method `_evaluator`."""

    function: Callable[..., Any]
    external: bool = False  # each call runs in a process of its own and keeps its own time, so threads can drive it
    objectives: int | None = None  # how many values it gives, if it knows
    outputs: Any = None  # what its results mean, as JSON; a run file refuses a change of it
    close: Callable[[], None] = _nothing  # ends whatever its calls have left running or open


def evaluator_of(objective: Any, space: Space, timeout: float | None, convention: int = CONVENTION) -> Evaluator:
    if not callable(objective):
        raise TypeError(f"The objective must be a function, not {objective!r}.")
    if not hasattr(type(objective), "_evaluator"):
        return Evaluator(objective)
    evaluator: Evaluator = objective._evaluator(space, timeout, convention)
    return evaluator
