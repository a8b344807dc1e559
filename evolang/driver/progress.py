"""What the user sees of a run at work: the progress bar, and a warning of idle workers."""

import sys
import time
import warnings
from contextlib import suppress
from typing import Any

from evolang.runs.run import Run
from evolang.store.errors import StoreError


def wanted(progress: bool | str) -> bool:
    """Whether to show a bar: "auto" means on a terminal or in a notebook, and "lines" suits a log file."""
    if progress not in (True, False, "auto", "lines"):
        raise ValueError(f"progress must be True, False, 'auto' or 'lines', not {progress!r}.")
    if progress == "auto":
        return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return bool(progress)


class Bar:
    """Evaluations and the best value so far, redrawn a few times a second."""

    def __init__(self, run: Run, *, lines: bool) -> None:
        from tqdm import tqdm

        self._run, self._due, self._lines = run, 0.0, lines
        self._failures, self._last_failure = 0, ""
        self._bar: Any = tqdm(
            total=run.budget,
            initial=run.result().evaluations,
            disable=lines,
            unit=" evaluations",
            mininterval=0,
            miniters=0,
            dynamic_ncols=True,
        )

    def note_failure(self, error: Exception) -> None:
        self._failures, self._last_failure = self._failures + 1, str(error)

    def update(self) -> None:
        if time.monotonic() < self._due:
            return
        self._due, result = time.monotonic() + (10 if self._lines else 0.2), self._run.result()
        if result._front is not None:
            best = f"front of {len(result.front)}"
        else:
            best = f"best {result.f:.6g}" + ("" if result.feasible else " (infeasible)")
        best += f", {self._failures:,} failed" if self._failures else ""
        if self._lines:
            budget = f" of {self._run.budget:,}" if self._run.budget else ""
            print(f"{result.evaluations:,}{budget} evaluations, {best}", file=sys.stderr, flush=True)
        else:
            self._bar.set_postfix_str(best, refresh=False)
            self._bar.update(result.evaluations - self._bar.n)

    def close(self) -> None:
        self._due = 0.0
        with suppress(StoreError):
            self.update()
        self._bar.close()
        if self._failures:
            print(f"The last failure: {self._last_failure}", file=sys.stderr)


_PATIENCE = 5.0  # seconds
_IDLE = (
    "The algorithm has kept only {share:.0%} of the {size} workers busy, since it waits for results before it asks for "
    "more. Name no algorithm for a new run, or use recipes.auto(parallel={size}), a larger population, "
    "ev.asynchronous(algorithm) or quorum=. A stored run takes another with change_algorithm=True."
)


class IdleWatch:
    """It warns once, when more than half of the workers' time has gone unused over several rounds of trials."""

    def __init__(self) -> None:
        self._seconds = self._used = 0.0
        self._waits, self._warned = 0, False

    def note(self, seconds: float, free: int, size: int, *, answered: bool) -> None:
        """The driver has waited so long for a result, with so many workers free, and perhaps in vain."""
        self._seconds, self._used = self._seconds + seconds, self._used + seconds * (1 - free / size)
        self._waits += answered
        if not self._warned and self._waits > 10 and self._seconds > _PATIENCE and self._used < self._seconds / 2:
            self._warned = True
            warnings.warn(_IDLE.format(share=self._used / self._seconds, size=size), RuntimeWarning, stacklevel=2)
