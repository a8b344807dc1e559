"""Algorithms that share a budget."""

from collections.abc import Sequence

import numpy as np

from evolang.language.algorithm import Algorithm, of_algorithms
from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow
from evolang.language.ordering import natural_keys
from evolang.language.parameters import AtLeastOne, Count, Weights, Whole
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.operators.demes.deme import Deme, altered, shown, state_key


@of_algorithms()
def portfolio(
    flow: Flow,
    algorithms: Sequence[Algorithm],
    *,
    shares: Weights = 1.0,
    favour: AtLeastOne = 1.0,
    head_start: Whole = 0,
    turn: Count = 100,
) -> Plan:
    """Let algorithms take turns, each with its share of the evaluations. `result.demes` has each one's result.

    In each generation, the one that is furthest behind goes on until it has spent a `turn` of so many
    evaluations. The first gets `x0` and a `head_start`, and the one with the best point so far has `favour`
    times its share.

    >>> from evolang import recipes
    >>> hedged = portfolio([recipes.cma_es(), recipes.de()], shares=[2, 1], favour=3)
    """
    demes, place = [Deme(algorithm, flow, f"member {i}") for i, algorithm in enumerate(algorithms)], state_key(flow)
    if not demes or np.size(shares) not in (1, len(demes)) or not np.all(shares):
        flow.refuse(f"needs algorithms, and a share above 0 for each, but has {len(demes)} and {np.size(shares)}")
    if any(algorithm._plays for algorithm in algorithms):
        flow.refuse("compares values, and a game's scores hold only among its own players")
    weights, arguments = flow.weights("shares", len(demes)), flow.arguments(["favour", "head_start", "turn"])

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        (favour, head_start, length), state = arguments(ctx).values(), ctx._state_at(place)
        costs = 1 / np.maximum(weights(ctx), 1e-9)
        if not pop or "used" not in state:
            state.update(used=[-head_start * costs.item(0)] + [0.0] * (len(demes) - 1), ages=[], last=0)
        used, ages = state["used"], state["ages"]
        now = min(used.index(min(used)), len(ages))
        for i, deme in enumerate(started := demes[: max(len(ages), now + 1)]):
            deme.wake(ctx, afresh=i == len(ages))
            deme.setting.starts, deme.setting.admissible = ctx._setting.starts, ctx._setting.admissible
        if pop and altered(pop, ctx, place):
            demes[state["last"]].adopt(pop)
            yield from demes[state["last"]].refresh()
        deme, ages[len(ages) :] = demes[now], [-1] * (now == len(ages))
        before = deme.state["evaluations"]
        for _ in range(length if pop else 1):
            deme.setting.generation, ages[now] = max(ages[now], 0), ages[now] + 1
            deme.ctx._watchers.clear()
            yield from deme.advance()
            if deme.state["evaluations"] - before >= length:
                break
        bests = [each.report().best or each.population._bare() for each in started] if favour > 1 else []
        leads = bool(bests) and natural_keys(bests[now].concat(*bests)._judged()).argmin() < len(bests[now])
        spent = max(deme.state["evaluations"] - before, length * bool(pop))  # one that has stalled gives way
        used[now] += spent * costs.item(now) / (favour if leads and used[now] >= 0 else 1)
        state["last"] = now
        return shown(started, deme.population._bare(), ctx, place)

    plans = tuple(deme.plan(flow) for deme in demes[: 1 if flow.size == 0 else None])
    return begin(flow, needs_fitness=True).then(
        call,
        suspends=True,
        title="ev.portfolio",
        inner=plans,
        cost=plans[0].cost if flow.size == 0 else None,
        size=plans[0].flow.size if len({plan.flow.size for plan in plans}) == 1 else None,
    )
