"""Reading the fitness of populations."""

import numpy as np

from evolang import Context, Population

from .arrays import Array


def costs(pop: Population) -> Array:
    """With infinity for NaN."""
    return np.asarray(np.fmin(pop.cost, np.inf))


def undefined(pop: Population) -> Array:
    """For each row with an infinite violation, how many of its constraints are NaN or infinite; else 0."""
    return np.where(pop.violation == np.inf, np.isinf(pop.excesses(0.0)).sum(axis=1), 0.0)


def one_sided(pop: Population, tolerance: float) -> Array:
    """All constraints as inequalities: those told, then each equality's upper edge, then each one's lower edge."""
    told, none = pop.outcomes, np.empty((len(pop), 0))
    inequalities = np.maximum(told.get("inequalities", none), -1e30)  # −inf is met, and must not spoil a difference
    equalities = told.get("equalities", none)
    return np.concatenate([inequalities, equalities - tolerance, -equalities - tolerance], 1)


def side_by_side(a: Population, b: Population) -> Population:
    """Two populations as one. If their traits differ, as a remembered one's do, it has none."""
    return a.concat(b) if a.traits.keys() == b.traits.keys() else a.bare.concat(b.bare)


def champion(pop: Population, ctx: Context) -> Population:
    """The best row, and the first of equals."""
    return pop.take(ctx.keys(pop).argmin()).bare if pop else pop


def case_costs(pop: Population, ctx: Context) -> Array:
    """The cost on each test case, as selection sees it."""
    if (cases := pop.judged.outcomes.get("cases")) is None:
        ctx.refuse("needs a value for each test case", "Return ev.Outcome(value, cases=[...]).")
    return np.asarray(cases * ctx.sign)


def proportions(cost: Array, baseline: float | None) -> Array:
    """How far each cost lies below the baseline or the worst, scaled so that no sum overflows."""
    finite = np.isfinite(cost)
    if not finite.any() or (cost == -np.inf).any():
        return np.zeros(len(cost))
    gains: Array = np.maximum((cost[finite].max() if baseline is None else baseline) / 2 - cost / 2, 0)
    return gains / gains.max() if gains.any() else gains
