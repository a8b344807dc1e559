"""The memory of guided local search."""

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import single_objective
from evolang.language.parameters import Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.components import PENALTIES, components_of
from evolang.spaces.structure import anyone


@primitive("learn", breeds=False)
def penalties(flow: Flow, strength: Positive = 0.2) -> Plan:
    """Penalise each individual's least appealing component, among those that have been penalised least.

    One penalty is `strength` times the value that a component had on average at the first. `rank.guided()` and
    `learn.two_opt(guided=True)` add them.
    """
    single_objective(flow)
    space, share = components_of(flow), flow.argument("strength")

    def call(pop: Population, ctx: Context) -> Population:
        state, used = ctx._state_at(PENALTIES), space._used(pop._genes)
        if not state:
            values = np.abs(pop._own()["cost"])
            mean = values[np.isfinite(values)].sum() / max(1, sum(map(len, used)))
            state.update(unit=float(mean) or 1.0, components=np.empty(0, np.intp), counts=np.empty(0))
        components, times, latest = state["components"], state["counts"].copy(), []
        for own in filter(len, used):
            at = components.searchsorted(own)
            met = np.append(components, -1)[at] == own
            merit = space._appeal[own] * (1 + np.append(times, 0)[at] * met)
            latest.append(own[worst := anyone(np.flatnonzero(merit == merit.min()).tolist(), ctx.rng)])
            if met[worst]:
                times[at[worst]] += 1
            else:
                components, times = np.insert(components, at[worst], own[worst]), np.insert(times, at[worst], 1)
        amounts = share(ctx) * state["unit"] * times
        state.update(components=components, counts=times, amounts=amounts, latest=np.array(latest, np.intp))
        return pop

    return begin(flow, needs_fitness=True).then(call)
