"""`stop=`: a condition that is asked after each generation."""

from typing import Any

import numpy as np

from evolang.engine.settings import Settings
from evolang.language.context import Context, RunState, generator
from evolang.language.flow import Flow
from evolang.language.population import Population
from evolang.language.question import asked, name_of


class StopCondition:
    """It has a context of its own, so it changes nothing in the run."""

    def __init__(self, condition: Any, setting: RunState, settings: Settings) -> None:
        self.name, self._seed, self._outermost = name_of(condition), settings.seed, setting
        flow = Flow(setting.frame, setting.traits, None, None, evaluated=True, place="stop", facts=settings.facts)
        self._question = asked(condition, flow)

    def holds(self, pop: Population, generation: int, spent: int, progress: float, states: dict[str, Any]) -> bool:
        if isinstance(self._question, bool):
            return self._question
        setting = RunState(self._outermost.frame, self._outermost.traits)
        setting.generation, setting.evaluations, setting.progress = generation, spent, progress
        setting.outermost = self._outermost
        ctx = Context(setting, generator(self._seed + generation), pop)
        ctx._states = states
        answer = np.asarray(self._question.test(pop, ctx))
        if answer.dtype.kind not in "bi":
            raise TypeError(f"stop={self.name} must answer True or False, not {answer!r}.")
        return bool(answer.all())
