"""What a run is made from."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from evolang.engine.evolution import Evolution
from evolang.engine.games import Games
from evolang.engine.result import Result
from evolang.engine.screen import CheapConstraint, Screen
from evolang.engine.settings import Limits, Settings
from evolang.engine.steady import Steady
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside
from evolang.language.task import Task


@attrs.frozen
class RunSpec:
    """Without an algorithm, a run can only be read and told."""

    task: Task
    algorithm: Algorithm | None
    settings: Settings
    limits: Limits
    seconds: float | None = None
    cheap_constraints: Sequence[CheapConstraint] = ()
    callback: Callable[[Result], object] | None = None
    stop: Any = None  # a condition, or a function of the population
    cores: int | None = None

    @property
    def asynchronous(self) -> bool:
        return self.algorithm is not None and inside(self.algorithm) is not None

    def evolution(self) -> Evolution:
        """The algorithm, ready to begin."""
        kind = Steady if self.asynchronous else Games if self.settings.plays else Evolution
        screen = Screen(self.task, self.cheap_constraints, cache=self.settings.cache)
        evolution = kind(self.algorithm, self.task, self.settings, screen)
        evolution.run_state.cores = self.cores
        return evolution

    def in_units(self, units: Any) -> "RunSpec":
        """With its unbounded variables on these scales."""
        if units is None:
            return self
        return attrs.evolve(self, task=self.task._replace(space=self.task.space._in_units(np.array(units, float))))
