"""`stop=`: a condition that is asked after each generation."""

from typing import Any

import numpy as np

from evolang.engine.settings import Settings
from evolang.language.context import Context, RunState, generator
from evolang.language.population import Population
from evolang.language.question import asked, name_of
from evolang.language.stage_input import StageInput


class StopCondition:
    """It has a context of its own, so it changes nothing in the run."""

    def __init__(self, condition: Any, run_state: RunState, settings: Settings) -> None:
        self.name, self._seed, self._outermost = name_of(condition), settings.seed, run_state
        incoming = StageInput(
            run_state.task, run_state.traits, None, None, evaluated=True, place="stop", properties=settings.properties
        )
        self._question = asked(condition, incoming)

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
