"""Newton's method on the constraints."""

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow, known, total
from evolang.language.parameters import Count, Positive, Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.spaces import Array, Space


def _constraints(pop: Population) -> Array:
    """Inequalities and equalities side by side, NaN where there are none."""
    told = [pop._own()[name] for name in ("inequalities", "equalities") if name in pop._own()]
    return np.concatenate(told, 1) if told else np.full((len(pop), 1), np.nan)


def _mendable(pop: Population, tolerance: float) -> Array:
    equalities = pop._own().get("equalities")
    if equalities is None:
        return np.zeros(len(pop), bool)
    return np.asarray((np.abs(equalities) > tolerance).any(axis=1) & np.isfinite(_constraints(pop)).all(axis=1))


def _shortest_step(x: Array, slopes: Array, residuals: Array, space: Space, free: Array) -> Array:
    """The nearest genomes at which the linearised constraints are met. A gene that meets a bound stays there.

    The slopes, (n, constraints, free genes), are per range, and so are the distances.
    """
    low, high = ((limit[free] - x[:, free]) / space.span[free] for limit in (space.low, space.high))
    lengths = np.maximum(np.linalg.norm(slopes, axis=2), 1e-300)
    slopes, residuals = slopes / lengths[..., None], np.clip(residuals, -1e6 * lengths, 1e6 * lengths) / lengths
    step, held = np.zeros(low.shape), np.zeros(low.shape, bool)
    for _ in range(3):
        left = residuals + np.vecdot(slopes, (step * held)[:, None])
        wanted = np.where(held, step, -np.vecdot(np.linalg.pinv(slopes * ~held[:, None], rtol=1e-7), left[:, None]))
        step = wanted.clip(low, high)
        if (step == wanted).all():
            break
        held |= step != wanted
    moved = x.copy()
    moved[:, free] += step * space.span[free]
    return moved.clip(space.low, space.high)


@primitive("repair", alone=True, breeds=True)
def equalities(flow: Flow, steps: Count = 3, *, chance: Probability = 1.0, scale: Positive = 1e-6) -> Plan:
    """Move those that break an equality towards it by Newton's method, and keep the least violating point on the way.

    A step also mends broken inequalities. It costs an evaluation for each real variable, `scale` of its
    range away, and one for the new point. Without equalities or reals the stage does nothing.

    >>> import evolang as ev
    >>> mending = ev.recipes.de().after_breeding(equalities(chance=0.05))
    """
    flow.need(1, flow.size)
    space, arguments, before = flow.space, flow.arguments(), begin(flow, needs_fitness=True)
    free, evaluate = np.flatnonzero(~space._whole & (space.span > 0)), flow.evaluator()

    def stepped(here: Population, scale: float, ctx: Context) -> Suspended[Population]:
        x, values, count = here._inside(), _constraints(here), here._own()["equalities"].shape[1]
        shifts = np.where(x[:, free] + scale * space.span[free] > space.high[free], -scale, scale)
        genes = x[:, None].repeat(len(free), 1)
        genes[:, np.arange(len(free)), free] += shifts * space.span[free]
        probes = here.take(np.arange(len(x)).repeat(len(free)))._bred(genes.reshape(-1, space.length))
        shifted = _constraints((yield from evaluate(probes, ctx))).reshape(len(x), len(free), -1)
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = ((shifted - values[:, None]) / shifts[..., None]).swapaxes(1, 2)
        counts = (values > 0) | (np.arange(values.shape[1]) >= values.shape[1] - count)
        slopes = np.where(counts[..., None] & (np.abs(slopes) < 1e150), slopes, 0.0)
        return (yield from evaluate(here._bred(_shortest_step(x, slopes, values * counts, space, free)), ctx))

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        steps, chance, scale = arguments(ctx).values()
        if not len(free) or "equalities" not in pop._own():
            return pop
        rows = np.flatnonzero(ctx.rng.random(len(pop)) < chance)
        here = pop.take(rows) if len(rows) else None
        for _ in range(steps):
            if here is None or not (going := _mendable(here, ctx._tolerance)).any():
                break
            rows, here = rows[going], (yield from stepped(here.take(going), scale, ctx))
            status, violation, _ = fit.criteria(here._own())
            nearer = (status == fit.OK) & (violation < pop._own()["violation"][rows])
            pop = pop.put(rows[nearer], here.take(nearer))._in_slots(pop._slots)
        return pop

    cost = total([total([flow.evaluations()], len(free) + bool(len(free)))], known(steps))
    return before.then(call, suspends=True, cost=cost)
