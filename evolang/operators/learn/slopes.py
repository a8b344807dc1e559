"""Local searches that follow slopes: a stage finds each individual's `direction`, and a line search moves along it.

A slope is the told `gradient` where there is one, and else comes from finite differences, which are counted
evaluations. Only real variables move. Slopes and curvatures are per range, so the variables' units do not matter.
"""

from collections.abc import Callable

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import Ordering, Rank
from evolang.language.parameters import Count, Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive
from evolang.operators.learn.climbers import Climb, Climbers
from evolang.spaces import Array

DIRECTION = Trait("direction", lambda newcomers, rng: np.zeros(newcomers.genes.shape))

_INFEASIBLE = 1e150  # the level from which violations are counted
_WIDER = 1e-4  # of the ranges: a second try at differences that were all 0
_FIRST_STEP = 0.1  # of the ranges, where nothing is known of the curvature


class _Slopes:
    """Differences of the levels along the real genes, which are in units of their ranges here."""

    def __init__(self, flow: Flow, by: Rank | None) -> None:
        self.flow, self.space, self.climbers = flow, flow.space, Climbers(flow, by)
        self.free = np.flatnonzero(~flow.space._whole & (flow.space.span > 0))
        self.span, self.k, self._scale = flow.space.span[self.free], len(self.free), flow.argument("scale")
        flow.declare([DIRECTION])

    def told(self, pop: Population) -> Array | None:
        """The gradients that came with the values, if the values are what is being ranked."""
        fitness = pop._own()
        if "gradient" not in fitness or type(self.climbers.order) is not Ordering or pop.violation.any():
            return None
        if fitness["gradient"].shape[1] != self.space.length:
            self.flow.refuse(f"needs a gradient with a number for each of the {self.space.length} genes")
        if np.isnan(fitness["gradient"][:, self.free]).any():
            return None
        chain = np.exp(np.where(self.space._logarithmic, pop._inside(), 0)) * self.flow.frame.sign
        return _tamed((fitness["gradient"] * chain)[:, self.free] * self.span)

    def shifts(self, climb: Climb, rows: Array, reach: int = 1, *, wider: bool = False) -> Array:
        """A small step for each gene, which points away from a near bound."""
        x, scale = climb.x[rows], max(self._scale(climb.ctx), _WIDER * wider)
        return np.where(x[:, self.free] + reach * scale * self.span > self.space.high[self.free], -scale, scale)

    def shifted(self, climb: Climb, rows: Array, shifts: Array) -> Suspended[tuple[Population, Array]]:
        """These rows moved by (rows, m, k) shifts, and the rises in level, (rows, m): NaN across a boundary."""
        genes = climb.x[rows, None].repeat(shifts.shape[1], 1)
        genes[..., self.free] += shifts * self.span
        seen, levels = yield from climb.looked(rows.repeat(shifts.shape[1]), genes.reshape(-1, self.space.length))
        here, there = climb.level[rows, None], levels.reshape(len(rows), -1)
        with np.errstate(invalid="ignore", over="ignore"):
            rises = (there - here) / np.where(here >= _INFEASIBLE, _INFEASIBLE, 1)
        return seen, np.where(((here >= _INFEASIBLE) == (there >= _INFEASIBLE)) & np.isfinite(rises), rises, np.nan)

    def nudged(self, climb: Climb, rows: Array) -> Suspended[Array]:
        """Try a small step along each gene, for a start that lies just on the edge of where there are values."""
        genes = climb.x[rows, None].repeat(self.k, 1)
        genes[:, np.arange(self.k), self.free] += self.shifts(climb, rows, wider=True) * self.span
        return climb.tried(rows.repeat(self.k), genes.reshape(-1, self.space.length))

    def gradients(self, climb: Climb, rows: Array) -> Suspended[Array]:
        if not len(rows):
            return np.zeros((0, self.k))
        if (told := self.told(climb.pop.take(rows))) is not None:
            return told
        shifts = self.shifts(climb, rows)
        slopes = (yield from self.shifted(climb, rows, shifts[:, None] * np.eye(self.k)))[1] / shifts
        if len(level := np.flatnonzero((slopes == 0).all(axis=1))):  # the values may have few digits
            shifts[level] = self.shifts(climb, rows[level], wider=True)
            rises = (yield from self.shifted(climb, rows[level], shifts[level, None] * np.eye(self.k)))[1]
            slopes[level] = rises / shifts[level]
        if len(blocked := np.flatnonzero(np.isnan(slopes).any(axis=1) & np.isfinite(climb.level[rows]))):
            backwards = -(shifts * np.isnan(slopes))[blocked]
            rises = (yield from self.shifted(climb, rows[blocked], backwards[:, None] * np.eye(self.k)))[1]
            slopes[blocked] = np.where(backwards != 0, np.minimum(rises, 0) / -shifts[blocked], slopes[blocked])
        return _tamed(slopes)

    def open(self, x: Array, slopes: Array) -> Array:
        """The genes that no bound keeps from going downhill."""
        own = x[:, self.free]
        return ~(
            ((own <= self.space.low[self.free]) & (slopes > 0)) | ((own >= self.space.high[self.free]) & (slopes < 0))
        )

    def plan(self, direct: Callable[[Climb, Array], Suspended[Array]], cost: int) -> Plan:
        """`direct` gives a step for each row, told which have moved since the last time. Lost rows have no slope."""

        def call(pop: Population, ctx: Context) -> Suspended[Population]:
            climb, direction = self.climbers(pop, ctx), np.zeros(pop.genes.shape)
            if self.k:
                if not climb.state and len(lost := climb.lost()):
                    yield from self.nudged(climb, lost)
                at, lost = climb.state.get("at", ()), climb.lost()
                moved = (at != climb.x).any(axis=1) if len(at) == len(pop) else np.ones(len(pop), bool)
                moved[lost] = False
                direction[:, self.free] = (yield from direct(climb, moved)) * self.span
                direction[lost] = 0
            return (yield from climb.scout())._carrying({DIRECTION.name: direction})

        most = total([self.flow.evaluations()], cost)
        return begin(self.flow, needs_fitness=True).then(call, suspends=True, cost=most)


def _tamed(slopes: Array) -> Array:
    return np.where(np.abs(slopes) < 1e100, slopes, 0.0)


def _steepest(slopes: Array, length: float | Array) -> Array:
    return np.asarray(-slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-150) * length)


@primitive("learn", alone=True)
def gradient(
    flow: Flow, learning_rate: Positive | None = None, *, scale: Positive = 1e-8, by: Rank | None = None
) -> Plan:
    """Set each `direction` to the steepest way: as long as the last move, or `learning_rate` times the gradient.

    Differences are `scale` of each range wide.
    """
    slopes, pace = _Slopes(flow, by), flow.argument("learning_rate")

    def direct(climb: Climb, moved: Array) -> Suspended[Array]:
        at, found = climb.state.get("at", ()), np.zeros((len(moved), slopes.k))
        found[moved] = yield from slopes.gradients(climb, moved.nonzero()[0])
        found *= slopes.open(climb.x, found)
        if learning_rate is not None:
            return np.asarray(-pace(climb.ctx) * found / slopes.span**2)
        if len(at) != len(moved):
            return _steepest(found, _FIRST_STEP)
        last = np.linalg.norm((climb.x - at)[:, slopes.free] / slopes.span, axis=1, keepdims=True)
        return _steepest(found, np.minimum(last, _FIRST_STEP))

    return slopes.plan(direct, 3 * slopes.k)


@primitive("learn", alone=True)
def newton(flow: Flow, *, scale: Positive = 1e-5, by: Rank | None = None) -> Plan:
    """Set each `direction` to Newton's step, turned downhill where the curvature would lead to a saddle.

    The curvatures take d(d + 3)/2 evaluations, or d with told gradients.
    """
    slopes = _Slopes(flow, by)
    axes, (i, j) = np.eye(slopes.k), np.triu_indices(slopes.k)

    def derivatives(climb: Climb, rows: Array) -> Suspended[tuple[Array, Array]]:
        h, told = slopes.shifts(climb, rows, 2), slopes.told(climb.pop.take(rows))
        if told is not None:
            beside = slopes.told((yield from slopes.shifted(climb, rows, h[:, None] * axes))[0])
            change = 0 if beside is None else beside.reshape(len(rows), slopes.k, -1) - told[:, None]
            hessian = change / h[..., None] + 0 * axes
            return told, (hessian + hessian.swapaxes(1, 2)) / 2
        rises = (yield from slopes.shifted(climb, rows, h[:, None] * np.vstack([axes, axes[i] + axes[j]])))[1]
        single, hessian = rises[:, : slopes.k], np.empty((len(rows), slopes.k, slopes.k))
        bends = (rises[:, slopes.k :] - single[:, i] - single[:, j]) / h[:, i] / h[:, j]
        hessian[:, i, j] = hessian[:, j, i] = _tamed(bends)
        return _tamed(single / h) - hessian.diagonal(0, 1, 2) * h / 2, hessian

    def direct(climb: Climb, moved: Array) -> Suspended[Array]:
        steps = np.zeros((len(moved), slopes.k))
        if moved.any():
            found, hessian = yield from derivatives(climb, moved.nonzero()[0])
            free = slopes.open(climb.x[moved], found)
            curvatures, turn = np.linalg.eigh(hessian * free[:, None] * free[..., None])
            along = np.vecdot(turn.swapaxes(1, 2), (found * free)[:, None])
            # No step along an axis of the curvature is longer than the ranges.
            lengths = along / np.maximum(np.maximum(abs(curvatures), abs(along)), 1e-300)
            steps[moved] = -np.vecdot(turn, lengths[:, None])
        return steps

    return slopes.plan(direct, slopes.k * (slopes.k + 3) // 2)


@primitive("learn", alone=True)
def bfgs(flow: Flow, *, scale: Positive = 1e-9, by: Rank | None = None) -> Plan:
    """Set each `direction` by BFGS, which learns the curvature from how the gradient changes along the way.

    After a move that failed it tries the steepest way once, and then rests.
    """
    slopes = _Slopes(flow, by)
    k = slopes.k

    def blank(n: int) -> dict[str, Array]:
        """An inverse Hessian of 0 stands for none."""
        return {"inverse": np.zeros((n, k, k)), "slopes": np.zeros((n, k)), "level": np.full(n, np.inf)}

    def direct(climb: Climb, moved: Array) -> Suspended[Array]:
        new, state = climb.strangers(blank, lambda state: ~moved | (climb.level < state["level"])), climb.state
        found, inverse = state["slopes"].copy(), state["inverse"].copy()
        found[moved] = yield from slopes.gradients(climb, moved.nonzero()[0])
        free = slopes.open(climb.x, found)
        s, y = (climb.x - state["at"])[:, slopes.free] / slopes.span, (found - state["slopes"]) * free
        s[new] = 0
        least = 1e-10 * np.sqrt(np.vecdot(s, s)) * np.sqrt(np.vecdot(y, y)) + 1e-150
        if len(rows := np.flatnonzero(np.vecdot(s, y) > least)):
            inverse[rows] = _updated(inverse[rows], s[rows], y[rows])
        resting = ~moved & ~inverse.any(axis=(1, 2))
        inverse[~moved] = 0
        state.update(inverse=inverse, slopes=found, level=climb.level.copy())
        state["level"][climb.lost()] = -np.inf  # where these find a value, they have not come by a descent
        steps = -np.vecdot(inverse, (found * free)[:, None]) * free
        steepest = _steepest(found * free, _FIRST_STEP * ~resting[:, None])
        return np.where(inverse.any(axis=(1, 2))[:, None], steps, steepest)

    return slopes.plan(direct, 3 * k)


def _updated(inverse: Array, s: Array, y: Array) -> Array:
    """The inverse Hessians after moves s that changed the gradients by y. A first one is scaled to fit."""
    curvature = np.vecdot(s, y)[:, None, None]
    first = np.eye(s.shape[1]) * curvature / np.vecdot(y, y)[:, None, None]
    inverse = np.where(inverse.any(axis=(1, 2), keepdims=True), inverse, first)
    turn = np.eye(s.shape[1]) - s[..., None] * y[:, None] / curvature
    return _tamed(turn @ inverse @ turn.swapaxes(1, 2) + s[..., None] * s[:, None] / curvature)


@primitive("learn", alone=True)
def line_search(flow: Flow, tries: Count = 15, *, by: Rank | None = None) -> Plan:
    """Move along the `direction`, stopping at bounds: further while that is better, or else less far until it is."""
    climbers, space, count = Climbers(flow, by), flow.space, flow.argument("tries")
    flow.require(DIRECTION.name, "Put learn.gradient(), learn.newton() or learn.bfgs() before it.")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        climb, direction = climbers(pop, ctx), pop._traits[DIRECTION.name]
        start, rows = climb.x, np.flatnonzero(direction.any(axis=1))
        lengths, growing = np.ones(len(rows)), np.ones(len(rows), bool)
        for attempt in range(count(ctx)):
            before, points = climb.level[rows], start[rows] + lengths[:, None] * direction[rows]
            won = (yield from climb.tried(rows, points.clip(space.low, space.high))) < before
            growing = won if attempt == 0 else growing
            going = won == growing
            rows, lengths, growing = rows[going], (lengths * np.where(growing, 2.5, 0.25))[going], growing[going]
            if not len(rows):
                break
        return climb.pop

    return begin(flow, needs_fitness=True).then(call, suspends=True, cost=total([flow.evaluations()], known(tries)))
