"""The memory of guided local search."""

from typing import Any

import numpy as np

from evolang import Context, Population, stage

from ..checks import PENALTIES, components, one_objective
from ..draw import anyone
from ..parameters import Positive


@stage(needs_fitness="own", keeps_fitness=True, prepare=[one_objective, components], strict=True)
def penalties(pop: Population, ctx: Context, strength: Positive = 0.2) -> Population:
    """Penalise each individual's least appealing component, among those that have been penalised least.

    One penalty is `strength` times the value that a component had on average at the first. `rank.guided()` and
    `learn.two_opt(guided=True)` add them.
    """
    space: Any = ctx.space
    state, used = ctx.state_of(PENALTIES, "population"), space.components(pop.genes)
    if not state:
        values = np.abs(pop.f)
        mean = values[np.isfinite(values)].sum() / max(1, sum(map(len, used)))
        state.update(unit=float(mean) or 1.0, components=np.empty(0, np.intp), counts=np.empty(0))
    penalised, times, latest = state["components"], state["counts"].copy(), []
    for own in filter(len, used):
        at = penalised.searchsorted(own)
        met = np.append(penalised, -1)[at] == own
        merit = space.desirability[own] * (1 + np.append(times, 0)[at] * met)
        latest.append(own[worst := anyone(np.flatnonzero(merit == merit.min()).tolist(), ctx.rng)])
        if met[worst]:
            times[at[worst]] += 1
        else:
            penalised, times = np.insert(penalised, at[worst], own[worst]), np.insert(times, at[worst], 1)
    amounts = strength * state["unit"] * times
    state.update(components=penalised, counts=times, amounts=amounts, latest=np.array(latest, np.intp))
    return pop
