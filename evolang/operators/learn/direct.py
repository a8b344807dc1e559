"""Local searches that step along the axes."""

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, total
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Amounts, Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.join.slots import challenged
from evolang.operators.learn.climbers import Climb, Climbers
from evolang.operators.learn.scopes import instincts
from evolang.operators.steps import check_steps, step_sizes
from evolang.spaces import Array


@primitive("learn", alone=True)
def coordinates(
    flow: Flow,
    sigma: Amounts | None = None,
    *,
    scale: Amounts | None = None,
    instinct: str | None = None,
    by: Rank | None = None,
) -> Plan:
    """A local search: for each gene in turn, try a step down and a step up, and move if one is strictly better.

    With no `sigma` or `scale` the steps are the individual's own, if `mutate.self_adaptive` gives it some.
    `instinct` names a trait that holds the chance of leaving each gene alone.
    """
    assert flow.term is not None
    check_steps(flow, flow.term.arguments)
    space, order, given = flow.space, ordering(flow, by), flow.arguments(["sigma", "scale"])
    strengths, before = instincts(flow, instinct), begin(flow, needs_fitness=True)
    evaluate = flow.evaluator()

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        shape, slots, pop = pop.genes.shape, pop._slots, pop._in_slots(None)
        own = pop._traits if sigma is None and scale is None else {}
        steps = own["scale"] * space.span if "scale" in own else own.get("sigma", step_sizes(space, **given(ctx)))
        steps = np.broadcast_to(steps, shape)
        tried = strengths(pop) <= ctx.rng.random(shape) if strengths else np.ones(shape, bool)
        for gene in range(space.length):
            if len(rows := tried[:, gene].nonzero()[0]):
                probes, step = pop.take(np.concatenate([rows, rows])), steps[rows, gene]
                genes = probes._inside().copy()
                genes[:, gene] += np.concatenate([-step, step])
                pop = challenged(pop, (yield from evaluate(probes._bred(genes), ctx)), order, order.better, ctx)
        return pop._in_slots(slots)

    return before.then(call, suspends=True, cost=total([flow.evaluations()], 2 * space.length))


_PATTERN = "pattern"  # the state that `extrapolate` and `explore` share


@primitive("learn", alone=True)
def extrapolate(flow: Flow, *, by: Rank | None = None) -> Plan:
    """Hooke and Jeeves' pattern move: repeat each one's last move. `explore` goes on from there, better or not."""
    climbers, space = Climbers(flow, by, _PATTERN), flow.space
    flow.need_stage(explore, "a move to repeat", "Put learn.explore() after it.")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb = climbers(pop, ctx)
        state, base = climb.state, climb.x
        if len(state.get("at", ())) != len(pop):
            return pop
        settled = (state["at"] == base).all(axis=1, keepdims=True)  # else another stage has moved it
        x = (base + state["move"] * settled).clip(space.low, space.high)
        level = yield from climb.tried(np.arange(len(x)), x.copy())
        state.update(probe=(base, x, level.copy()), at=np.where(settled, climb.x, state["at"]))
        return climb.pop

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=flow.evaluations())


@primitive("learn", alone=True)
def explore(flow: Flow, scale: Positive = 0.1, *, by: Rank | None = None) -> Plan:
    """Compass search: try each gene up and then down, and keep what is better.

    Steps begin at `scale` of each range, and halve whenever nothing better is found. One that finds no value
    in its first round tries a random point in each step.

    >>> hooke_jeeves = extrapolate() >> explore()
    """
    climbers, space, first = Climbers(flow, by, _PATTERN), flow.space, flow.initial("scale")
    free, least = np.flatnonzero(space.span > 0), np.where(space._whole, 1.0, 0.0)

    def explored(climb: Climb, searching: Array, x: Array, level: Array, steps: Array) -> Suspended[None]:
        for gene in free:
            rows = searching
            for sign in (1, -1):
                probes = x[rows]
                probes[:, gene] = (probes[:, gene] + sign * steps[rows, gene]).clip(space.low[gene], space.high[gene])
                levels = yield from climb.tried(rows, probes)
                won = levels < level[rows]
                x[rows[won]], level[rows[won]], rows = probes[won], levels[won], rows[~won]

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb = climbers(pop, ctx)
        state, base, x, level = climb.state, climb.x, climb.x.copy(), climb.level.copy()
        new = climb.strangers(lambda n: {"scale": np.full(n, float(first)), "move": np.zeros((n, space.length))})
        if (probe := state.pop("probe", None)) and len(new) < len(pop):
            probe[1][new], probe[2][new] = x[new], level[new]
            base, x, level = probe
        steps = state["scale"][:, None] * space.span
        searching = np.arange(len(pop))
        if len(lost := climb.lost()):
            searching = np.delete(searching, np.setdiff1d(lost, new))
        yield from explored(climb, searching, x, level, np.maximum(steps, least))
        move = climb.x - base
        move *= (np.abs(move) > steps / 4).any(axis=1, keepdims=True)
        idle = ~move.any(axis=1) & ~(state["move"].any(axis=1) & bool(probe))
        state.update(scale=np.where(idle, state["scale"] / 2, state["scale"]), move=move)
        return (yield from climb.scout())

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=total([flow.evaluations()], 2 * len(free)))
