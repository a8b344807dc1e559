"""The kinds of parameter that the operators take, and what is known of an argument before the run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np

from evolang import Range, Schedule

from .arrays import Array

Number: TypeAlias = Annotated[float, Range()]
Probability: TypeAlias = Annotated[float, Range(0, 1)]
BelowOne: TypeAlias = Annotated[float, Range(0, 0.999)]
NonNegative: TypeAlias = Annotated[float, Range(0)]
Positive: TypeAlias = Annotated[float, Range(1e-300)]
AtLeastOne: TypeAlias = Annotated[float, Range(1)]
Whole: TypeAlias = Annotated[int, Range(0, whole=True)]
Count: TypeAlias = Annotated[int, Range(1, whole=True)]
Several: TypeAlias = Annotated[int, Range(2, whole=True)]
Size: TypeAlias = Annotated[int, Range(0, whole=True, size=True)]
Numbers: TypeAlias = Annotated[float | Sequence[float] | Array, Range(many=True)]
Amounts: TypeAlias = Annotated[float | Sequence[float] | Array, Range(0, many=True)]
Distance: TypeAlias = Callable[[Any, Any], float] | str | None


def known(count: Any, otherwise: int | None = None) -> int | None:
    """A count, unless it follows a schedule."""
    if count is None:
        return otherwise
    return None if isinstance(count, Schedule) else int(count)


def total(counts: Iterable[int | None], times: int | None = 1) -> int | None:
    """A sum, times a count, where any of them may be unknown."""
    listed: list[Any] = list(counts)
    if None in listed or (times is None and any(listed)):
        return None
    return int(sum(listed) * (times or 0))


def as_weights(given: Any, count: int) -> Array:
    """One weight or so many, as an array. If schedules have brought them all to 0, they are equal."""
    weights = np.maximum(given, np.zeros(count))
    return weights if weights.any() else np.ones(count)
