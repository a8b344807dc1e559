"""When a run stops handing out trials, and why."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.engine.settings import Limits, Settings
from evolang.language.context import Context, RunState, generator
from evolang.language.population import Population
from evolang.language.question import asked, name_of
from evolang.language.stage_input import RunProperties, StageInput

# A run is taken to be broken after this many trials fail in a row: before any result, and after one.
_FAILURES_AT_FIRST, _FAILURES_LATER = 30, 300
# A run has stalled once this many individuals in a row, over 100 to 1,000 generations, needed no evaluation.
_IDLE_INDIVIDUALS = 20_000

_OF_FAILURES = ("failed", "failures", "first_error", "_patience")
_KEPT = (*_OF_FAILURES, "_generation", "_spent", "_idle", "_unimproved", "_progress", "_barren")


class Stops:
    """The limits of a run, and the counts that they are compared with."""

    def __init__(self, seconds: float | None) -> None:
        self.budget = self._generations = self._stagnation = math.inf
        self._target = math.nan  # as a cost
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self._ended: str | None = None  # by this process: a callback, an exception or `close`
        self._final: str | None = None  # that, or what the counts below imply
        self.failed: set[int] = set()  # the trials that failed since the last result
        self.failures = 0  # of the whole run, each attempt counted
        self.first_error: str | None = None
        self._patience = _FAILURES_AT_FIRST
        self._generation, self._spent, self._idle, self._unimproved = -1, 0, 0, 0
        self._progress: Any = None
        self._barren: str | None = None  # why there is nothing left to ask
        self.condition: str | None = None  # the name of `stop=`
        self._conditions: dict[str, dict[str, Any]] = {}  # for each that the run has had: its states, and its answer

    def limit(self, limits: Limits, sign: Any) -> None:
        self.budget, self._stagnation = limits.budget or math.inf, limits.stagnation or math.inf
        self._generations = math.inf if limits.generations is None else limits.generations
        self._target = math.nan if limits.target is None else limits.target * sign
        self._conclude()

    def reason(self, spent: int, attained: float) -> str | None:
        if attained <= self._target:
            return "target"
        if self._final:
            return self._final
        if spent >= self.budget:
            return "budget"
        if len(self.failed) >= self._patience:
            return "failures"
        return "seconds" if self._deadline < math.inf and self.late else None

    @property
    def late(self) -> bool:
        return time.monotonic() >= self._deadline

    def succeeded(self) -> None:
        self.failed.clear()
        self._patience = _FAILURES_LATER

    @property
    def any_result(self) -> bool:
        return self._patience == _FAILURES_LATER

    def forgive(self) -> None:
        """A run that is resumed gets a new chance: its simulator may have been mended."""
        self.failed, self.first_error, self._barren, self._idle = set(), None, None, 0
        self._conclude()

    def generation_ended(self, generation: int, spent: int, size: int, progress: Any) -> None:
        self._idle = self._idle + 1 if spent == self._spent else 0
        self._unimproved = self._unimproved + 1 if progress == self._progress else 0
        self._generation, self._spent, self._progress = generation, spent, progress
        if self._idle >= 100 and (self._idle >= 1000 or self._idle * size >= _IDLE_INDIVIDUALS):
            self._barren = "stalled"
        self._conclude()

    def asked(self, holds: Callable[[dict[str, Any]], bool]) -> None:
        """Ask `stop=`, which gets its states."""
        assert self.condition is not None
        record = self._conditions.setdefault(self.condition, {"states": {}, "held": False})
        record["held"] = holds(record["states"]) or record["held"]
        self._conclude()

    def end(self, reason: str) -> None:
        if reason in ("stalled", "exhausted"):
            self._barren = reason
        else:
            self._ended = self._final or reason
        self._conclude()

    def _conclude(self) -> None:
        if self._ended is None and self._generation >= self._generations:
            self._final = "generations"
        elif self._ended is None and self._unimproved >= self._stagnation:
            self._final = "stagnation"
        elif self._ended is None and self.condition and self._conditions.get(self.condition, {}).get("held"):
            self._final = "condition"
        else:
            self._final = self._ended or self._barren

    def saved(self) -> dict[str, Any]:
        return {name.lstrip("_"): getattr(self, name) for name in _KEPT} | {"conditions": self._conditions}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _KEPT:
            setattr(self, name, saved[name.lstrip("_")])
        self._conditions = saved.get("conditions", {})
        self._conclude()

    def __getstate__(self) -> dict[str, Any]:
        """With the seconds that are left, since another process has another clock."""
        return vars(self) | {"_deadline": self._deadline - time.monotonic()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _deadline=state["_deadline"] + time.monotonic())

    def explain(self, reason: str | None) -> str:
        sentence = {
            None: "The run is not finished.",
            "target": "The target was reached.",
            "budget": "The budget is spent.",
            "seconds": "The time is up.",
            "generations": "The last generation is complete.",
            "stagnation": f"The best did not improve for {self._unimproved} generations.",
            "condition": f"The condition {self.condition} holds.",
            "callback": "The callback asked to stop.",
            "stalled": "Many generations in a row made no point that needed evaluating: "
            "every child was unchanged, known already, or ruled out by a cheap constraint. "
            "(One that returns a number, not True or False, guides the search; so does an x0 that meets it.)",
            "exhausted": "Every point of the space has been tried.",
            "failures": f"{len(self.failed)} trials failed in a row.",
            "interrupted": "The run was interrupted.",
            "error": "An exception ended the run.",
            "closed": "The run was closed.",
        }[reason]
        return f"{sentence} The first failure: {self.first_error}" if self.first_error else sentence


class StopCondition:
    """It has a context of its own, so it changes nothing in the run."""

    def __init__(self, condition: Any, run_state: RunState, settings: Settings) -> None:
        self.name, self._seed, self._outermost = name_of(condition), settings.seed, run_state
        incoming = StageInput(run_state.task, run_state.traits, None, None, evaluated=True, place="stop")
        self._question = asked(condition, incoming._replace(properties=RunProperties(settings.planned, settings.noisy)))

    def holds(self, pop: Population, generation: int, spent: int, progress: float, states: dict[str, Any]) -> bool:
        if isinstance(self._question, bool):
            return self._question
        run_state = RunState(self._outermost.task, self._outermost.traits)
        run_state.set_clock(generation, spent, progress)
        run_state.outermost = self._outermost
        ctx = Context(run_state, generator(self._seed + generation), pop)
        ctx._states = states
        answer = np.asarray(self._question.test(pop, ctx))
        if answer.dtype.kind not in "bi":
            raise TypeError(f"stop={self.name} must answer True or False, not {answer!r}.")
        return bool(answer.all())
