"""When a run stops handing out trials, and why."""

import math
import time
from typing import Any

from evolang.engine.arguments import number, whole

# A run is taken to be broken after this many trials fail in a row: before any result, and after one.
_FAILURES_AT_FIRST, _FAILURES_LATER = 30, 300
# A run has stalled once this many individuals in a row, over 100 to 1,000 generations, needed no evaluation.
_IDLE_INDIVIDUALS = 20_000


class Stops:
    """The limits of a run, and the counts that they are compared with."""

    def __init__(
        self,
        *,
        budget: int | None,
        generations: int | None,
        target: float | None,
        seconds: float | None,
        stagnation: int | None,
    ) -> None:
        self.budget = math.inf if budget is None else whole("budget", budget, 1)
        self._generations = math.inf if generations is None else whole("generations", generations, 0)
        self._stagnation = math.inf if stagnation is None else whole("stagnation", stagnation, 1)
        self._target = math.nan if target is None else target  # as a cost
        self._deadline = None if seconds is None else time.monotonic() + number("seconds", seconds, 0)
        self.final: str | None = None  # a reason that nothing can lift
        self.failed: set[int] = set()  # the trials that failed since the last result
        self.first_error: str | None = None
        self._patience = _FAILURES_AT_FIRST
        self._idle = self._unimproved = 0
        self._spent, self._progress = 0, None

    def reason(self, spent: int, attained: float) -> str | None:
        if attained <= self._target:
            return "target"
        if self.final:
            return self.final
        if spent >= self.budget:
            return "budget"
        if len(self.failed) >= self._patience:
            return "failures"
        if self._deadline is not None and time.monotonic() >= self._deadline:
            return "seconds"
        return None

    def succeeded(self) -> None:
        self.failed.clear()
        self._patience = _FAILURES_LATER

    def generation_ended(self, generations: int, spent: int, size: int, progress: Any) -> None:
        self._idle = self._idle + 1 if spent == self._spent else 0
        self._unimproved = self._unimproved + 1 if progress == self._progress else 0
        self._spent, self._progress = spent, progress
        if generations >= self._generations:
            self.end("generations")
        elif self._unimproved >= self._stagnation:
            self.end("stagnation")
        elif self._idle >= 1000 or (self._idle >= 100 and self._idle * size >= _IDLE_INDIVIDUALS):
            self.end("stalled")

    def end(self, reason: str) -> None:
        self.final = self.final or reason

    def explain(self, reason: str | None) -> str:
        sentence = {
            None: "The run is still going.",
            "target": "The target was reached.",
            "budget": "The budget is spent.",
            "seconds": "The time is up.",
            "generations": "The last generation is complete.",
            "stagnation": f"The best did not improve for {self._unimproved} generations.",
            "callback": "The callback asked to stop.",
            "stalled": f"{self._idle} generations in a row made no point that needed evaluating: "
            "every child was unchanged, known already, or ruled out by a cheap constraint. "
            "(One that returns a number, not True or False, guides the search; so does an x0 that meets it.)",
            "exhausted": "Every point of the space has been tried.",
            "failures": f"{len(self.failed)} trials failed in a row.",
            "interrupted": "The run was interrupted.",
            "error": "An exception ended the run.",
            "closed": "The run was closed.",
        }[reason]
        return f"{sentence} The first failure: {self.first_error}" if self.first_error else sentence
