"""Local searches that only compare the points that they try."""

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Amounts, Positive
from evolang.language.plan import Flow, Plan, begin, total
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


@primitive("learn", alone=True)
def pattern(flow: Flow, scale: Positive = 0.1, *, by: Rank | None = None) -> Plan:
    """A step of Hooke and Jeeves' pattern search: repeat the last move, and then try each gene up and down.

    Steps begin at `scale` of each range, and halve whenever nothing better is found.
    """
    climbers, space, first = Climbers(flow, by), flow.space, flow.initial("scale")
    free, least = np.flatnonzero(space.span > 0), np.where(space.whole, 1.0, 0.0)

    def explored(climb: Climb, x: Array, level: Array, steps: Array) -> Suspended[None]:
        for gene in free:
            rows = np.arange(len(x))
            for sign in (1, -1):
                probes = x[rows]
                probes[:, gene] = (probes[:, gene] + sign * steps[rows, gene]).clip(space.low[gene], space.high[gene])
                levels = yield from climb.tried(rows, probes)
                won = levels < level[rows]
                x[rows[won]], level[rows[won]], rows = probes[won], levels[won], rows[~won]

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb = climbers(pop, ctx)
        climb.strangers(lambda n: {"scale": np.full(n, float(first)), "move": np.zeros((n, space.length))})
        state, base = climb.state, climb.x
        x = (base + state["move"]).clip(space.low, space.high)
        level = yield from climb.tried(np.arange(len(x)), x.copy())
        yield from explored(climb, x, level.copy(), np.maximum(state["scale"][:, None] * space.span, least))
        move = climb.x - base
        move *= (np.abs(move) > state["scale"][:, None] * space.span / 4).any(axis=1, keepdims=True)
        idle = ~move.any(axis=1) & ~state["move"].any(axis=1)
        state.update(scale=np.where(idle, state["scale"] / 2, state["scale"]), move=move)
        return climb.done()

    cost = total([flow.evaluations()], 2 * len(free) + 1)
    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=cost)


@primitive("learn", alone=True)
def nelder_mead(flow: Flow, scale: Positive = 0.1, *, by: Rank | None = None) -> Plan:
    """A step of the Nelder-Mead method, with Gao and Han's coefficients. Each individual is its simplex's best corner.

    A simplex begins with edges of `scale` of each range.
    """
    climbers, space, edge = Climbers(flow, by), flow.space, flow.initial("scale")
    free = np.flatnonzero(space.span > 0) if space.span.any() else np.arange(1)
    k = len(free)
    expand, contract, shrink = 1 + 2 / max(k, 2), 0.75 - 0.5 / max(k, 2), 1 - 1 / max(k, 2)

    def rebuilt(climb: Climb, rows: Array, corners: Array) -> Suspended[None]:
        """Give these rows' simplexes new corners, (rows, k, length), beside their first."""
        levels = yield from climb.tried(rows.repeat(k), corners.reshape(-1, space.length))
        climb.state["corners"][rows, 1:], climb.state["levels"][rows, 1:] = corners, levels.reshape(-1, k)

    def begun(climb: Climb, rows: Array) -> Suspended[None]:
        x, steps = climb.x[rows], np.maximum(min(edge, 0.5) * space.span, space.whole * (space.span > 1))[free]
        climb.state["corners"][rows, 0], climb.state["levels"][rows, 0] = x, climb.level[rows]
        corners = x[:, None].repeat(k, 1)
        corners[:, np.arange(k), free] += np.where(x[:, free] + steps > space.high[free], -steps, steps)
        yield from rebuilt(climb, rows, space.reflect(corners))

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb, everyone = climbers(pop, ctx), np.arange(len(pop))
        new = climb.strangers(lambda n: {"corners": np.empty((n, k + 1, space.length)), "levels": np.empty((n, k + 1))})
        if len(new):
            yield from begun(climb, new)
        state = climb.state
        order = everyone[:, None], state["levels"].argsort(axis=1, kind="stable")
        corners, levels = state["corners"], state["levels"] = state["corners"][order], state["levels"][order]
        centre = corners[:, :-1].mean(axis=1)
        way = centre - corners[:, -1]
        point = space.reflect(centre + way)
        level = (yield from climb.tried(everyone, point.copy())).copy()
        best, poor = level < levels[:, 0], level >= levels[:, -2]
        if len(rows := (best | poor).nonzero()[0]):
            reach = np.where(best, expand, np.where(level < levels[:, -1], contract, -contract))[rows, None]
            second = space.reflect(centre[rows] + reach * way[rows])
            found = yield from climb.tried(rows, second.copy())
            won = (found < levels[rows, -1]) & (found <= level[rows])
            point[rows[won]], level[rows[won]], poor[rows[won]] = second[won], found[won], False
        corners[~poor, -1], levels[~poor, -1] = point[~poor], level[~poor]
        if len(rows := poor.nonzero()[0]):
            yield from rebuilt(climb, rows, corners[rows, :1] + shrink * (corners[rows, 1:] - corners[rows, :1]))
        return climb.done()

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=total([flow.evaluations()], 2 * k + 2))
