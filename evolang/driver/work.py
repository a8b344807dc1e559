"""An objective as a run uses it, and what a worker does with trials."""

import copy
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from evolang.engine.detaching import RaceWatch, detached
from evolang.engine.failure import Failure
from evolang.engine.trials import Batch, Origin, Trial, wanted_by
from evolang.spaces import Array, Space

Answer = tuple[Any, Exception | None]  # a value, or what was raised
CHUNK_SECONDS = 0.1  # cheap trials are sent together until they take about this long


class Work:
    """The objectives, with the spaces. A worker decodes its own points, so a choice is the object that it knows."""

    def __init__(
        self, objectives: Mapping[str, Callable[..., Any]], origins: Sequence[Origin], *, vectorized: bool
    ) -> None:
        self._objectives, self._origins = objectives, {origin.kind: origin for origin in origins}
        self._wanted = {kind: wanted_by(objective) for kind, objective in objectives.items()}
        self._vectorized, self._home = vectorized, os.getpid()
        self.races = RaceWatch()

    def value(self, job: Batch | Trial) -> Any:
        objective = self._objectives[job._origin.kind]
        if not (wanted := self._wanted[job._origin.kind]):
            return objective(job.x)
        if isinstance(job, Batch):
            return objective(job.x, **{name: np.array([getattr(trial, name) for trial in job]) for name in wanted})
        return objective(job.x, **{name: getattr(job, name) for name in wanted})

    def __call__(self, kind: str, ids: Sequence[int], genes: Array) -> tuple[list[Answer], float, bool]:
        """An answer for each call of the objective, the seconds that they took, and whether threads share an array.

        If the trials prove slow it stops short, so that no costly result waits here for the others.
        """
        batch, start = Batch(ids, genes, self._origins[kind]), time.perf_counter()
        away = os.getpid() != self._home
        answers: list[Answer] = []
        for job in [batch] if self._vectorized else batch:
            try:
                value = self.value(job)
                answers.append((detached(value, wholly=away), None))
                self.races.note(value)
            except SystemExit as ending:
                answers.append((None, Failure(f"the objective called sys.exit({ending.code!r})")))
            except Exception as error:
                answers.append((None, _portable(error) if away else error))
            if time.perf_counter() - start > 2 * CHUNK_SECONDS:
                break
        return answers, time.perf_counter() - start, self.races.found


def _portable(error: Exception) -> Exception:
    """An exception that survives the way back, with its traceback as a note."""
    import traceback

    trace = "".join(traceback.format_exception(error))
    try:
        copy.deepcopy(error)  # rebuilds it as the receiving process will
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


CONVENTION = 2  # of how a point is written for a program. A stored run keeps the one that it began with.


@attrs.frozen
class Evaluator:
    """An objective as one run uses it. One that is more than a function says so by a method `_evaluator`."""

    function: Callable[..., Any]
    external: bool = False  # each call runs in a process of its own and keeps its own time, so threads can drive it
    objectives: int | None = None  # how many values it gives, if it knows
    outputs: Any = None  # what its results mean, as JSON; a run file refuses a change of it
    close: Callable[[], None] = attrs.field(default=lambda: None)  # ends whatever its calls have left running or open


def evaluator_of(objective: Any, space: Space, timeout: float | None, convention: int = CONVENTION) -> Evaluator:
    if not callable(objective):
        raise TypeError(f"The objective must be a function, not {objective!r}.")
    if not hasattr(type(objective), "_evaluator"):
        return Evaluator(objective)
    evaluator: Evaluator = objective._evaluator(space, timeout, convention)
    return evaluator
