"""Evaluation in the calling process."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

# Takes a job, its value and its exception, as each result arrives. It returns whether to begin further jobs.
Receiver: TypeAlias = Callable[[Any, Any, Exception | None], bool]


class Serial:
    def __init__(self, objectives: Mapping[str, Callable[[Any], Any]]) -> None:
        self._objectives = objectives

    def evaluate(self, jobs: Sequence[Any], receive: Receiver) -> None:
        """Call the objective on the `x` of each job."""
        for job in jobs:
            try:
                value, failure = self._objectives[job.kind](job.x), None
            except Exception as error:
                value, failure = None, error
            if not receive(job, value, failure):
                return

    def close(self) -> None:
        pass
