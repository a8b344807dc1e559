"""What is known of a run before it begins, beside its space and objectives."""

from collections.abc import Callable
from typing import Any, NamedTuple


class RunProperties(NamedTuple):
    """Conditions that are settled before the run read these. Each notes in `reasons` what it found, for `explain`."""

    budget: int | None = None  # the run's first horizon or budget
    noisy: bool = False
    constrained: bool | None = None  # a run learns this only from its results
    reasons: dict[str, None] | None = None
    pipelines: tuple[Any, ...] = ()  # the init and the step of the outermost algorithm
    tracer: Callable[[Any, Any], Any] | None = None  # given a step of a plan and its input, the step to run instead
    asynchronous: bool = False
    on_cache: Callable[[], None] | None = None  # called if the algorithm asks that no point be evaluated twice
