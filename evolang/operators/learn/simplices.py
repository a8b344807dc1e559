"""The moves of the Nelder-Mead method. Each individual is the best corner of its own simplex.

The default factors are Gao and Han's, which depend on the number of variables.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, total
from evolang.language.ordering import Rank
from evolang.language.parameters import AtLeastOne, Positive, Range
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.operators.learn.climbers import Climb, Climbers
from evolang.spaces import Array, Space

_STATE = "simplex"
Fraction = Annotated[float, Range("a number from 0.01 to 0.99", 0.01, 0.99)]


def _free(space: Space) -> Array:
    return np.flatnonzero(space.span > 0) if space.span.any() else np.arange(1)


def _usual(flow: Flow, usual: Callable[[int], float]) -> Callable[[Context], float]:
    """A reader of the `factor`, which by default follows from the number of variables."""
    given, default = flow.argument("factor"), usual(max(len(_free(flow.space)), 2))
    return lambda ctx: given(ctx) or default


def _rebuilt(climb: Climb, rows: Array, corners: Array) -> Suspended[None]:
    """Give these rows' simplices new corners, (rows, k, length), beside their first."""
    n, k, length = corners.shape
    levels = yield from climb.tried(rows.repeat(k), corners.reshape(-1, length))
    climb.state["corners"][rows, 1:], climb.state["levels"][rows, 1:] = corners, levels.reshape(n, k)


@primitive("learn", alone=True)
def simplex(flow: Flow, scale: Positive = 0.1, *, by: Rank | None = None) -> Plan:
    """Sort each individual's simplex. One that has none gets one, with edges of `scale` of each range.

    One whose corners all lack a value stays as it is, and tries a random point in each step.

    >>> classic = simplex() >> reflect() >> expand(2) >> contract(0.5) >> shrink(0.5)
    """
    climbers, space, free = Climbers(flow, by, _STATE), flow.space, _free(flow.space)
    edges = np.maximum(min(flow.initial("scale"), 0.5) * space.span, space._whole * (space.span > 1))[free]
    k = len(free)

    def blank(n: int) -> dict[str, Array]:
        return {"corners": np.empty((n, k + 1, space.length)), "levels": np.empty((n, k + 1))}

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb = climbers(pop, ctx)
        state, new = climb.state, climb.strangers(blank)
        if len(new):
            x = state["corners"][new, 0] = climb.x[new]
            state["levels"][new, 0], corners = climb.level[new], x[:, None].repeat(k, 1)
            corners[:, np.arange(k), free] += np.where(x[:, free] + edges > space.high[free], -edges, edges)
            yield from _rebuilt(climb, new, space.reflect(corners))
        order = np.arange(len(pop))[:, None], state["levels"].argsort(axis=1, kind="stable")
        state.update(corners=state["corners"][order], levels=state["levels"][order], failed=np.zeros(len(pop), bool))
        return (yield from climb.scout())

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=total([flow.evaluations()], k))


def _move(
    flow: Flow, due: Callable[[dict[str, Any]], Array], move: Callable[[Climb, Array], Suspended[Any]], cost: int = 1
) -> Plan:
    """A stage that moves the simplices for which that is `due`."""
    assert flow.term is not None
    climbers = Climbers(flow, flow.term.arguments["by"], _STATE)
    flow.need_stage(simplex, "a simplex", "Put learn.simplex() before it.")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        state = ctx._state_at(_STATE)
        if len(state.get("at", ())) != len(pop) or not len(rows := due(state).nonzero()[0]):
            return pop
        if state["at"] is not pop._genes and not np.array_equal(state["at"], pop._inside()):
            return pop  # another stage has moved them, so they need new simplices
        climb = climbers(pop, ctx)
        if len(lost := climb.lost()) and not len(rows := np.setdiff1d(rows, lost)):
            return pop
        yield from move(climb, rows)
        return climb.done()

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=total([flow.evaluations()], cost))


def _pivoted(climb: Climb, rows: Array, factor: float) -> Suspended[Array]:
    """Try the last corner at a multiple of its way from the others' centre. Returns where that was no better."""
    corners, levels = climb.state["corners"], climb.state["levels"]
    own = corners[rows]
    centre = np.add.reduce(own[:, :-1], 1) / (own.shape[1] - 1)
    points = climb.pop.space.reflect(centre + factor * (own[:, -1] - centre))
    found = yield from climb.tried(rows, points)
    won: Array = found < levels[rows, -1]
    corners[rows[won], -1], levels[rows[won], -1] = points[won], found[won]
    return ~won


@primitive("learn", alone=True)
def reflect(flow: Flow, factor: Positive = 1.0, *, by: Rank | None = None) -> Plan:
    """Mirror a simplex's worst corner through the centre of the others, if that is better."""
    reach = flow.argument("factor")
    return _move(flow, lambda state: ~state["failed"], lambda climb, rows: _pivoted(climb, rows, -reach(climb.ctx)))


@primitive("learn", alone=True)
def expand(flow: Flow, factor: AtLeastOne | None = None, *, by: Rank | None = None) -> Plan:
    """If that corner is now the best, take it further from the centre, if that is better still."""
    reach = _usual(flow, lambda k: 1 + 2 / k)
    return _move(
        flow,
        lambda state: state["levels"][:, -1] < state["levels"][:, 0],
        lambda climb, rows: _pivoted(climb, rows, reach(climb.ctx)),
    )


@primitive("learn", alone=True)
def contract(flow: Flow, factor: Fraction | None = None, *, by: Rank | None = None) -> Plan:
    """If that corner is still the worst, bring it nearer to the centre, if that is better."""
    reach = _usual(flow, lambda k: 0.75 - 0.5 / k)

    def move(climb: Climb, rows: Array) -> Suspended[None]:
        climb.state["failed"][rows] = yield from _pivoted(climb, rows, reach(climb.ctx))

    return _move(flow, lambda state: state["levels"][:, -1] >= state["levels"][:, -2], move)


@primitive("learn", alone=True)
def shrink(flow: Flow, factor: Fraction | None = None, *, by: Rank | None = None) -> Plan:
    """If the contraction failed, draw all corners towards the best."""
    reach = _usual(flow, lambda k: 1 - 1 / k)

    def move(climb: Climb, rows: Array) -> Suspended[None]:
        corners = climb.state["corners"][rows]
        return _rebuilt(climb, rows, corners[:, :1] + reach(climb.ctx) * (corners[:, 1:] - corners[:, :1]))

    return _move(flow, lambda state: state["failed"], move, len(_free(flow.space)))
