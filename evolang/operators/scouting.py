"""Random search where results carry no information: they are NaN, infinite or failed, or a constraint is NaN.

Selection cannot guide small steps there, so the stages that take them send out scouts until one finds a value.
"""

import math
from collections.abc import Callable

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow
from evolang.language.population import Population
from evolang.spaces import Array, Rng, Space

_BLIND, _GUIDED = 0.9, 0.1  # the scouts' share of the children, without and with violations to go by
_NEAR = 0.2  # the share of the scouts that stay near home

Breeding = Callable[[Population, Context], Population]


def valueless(fitness: Fitness) -> Array:
    """Which rows were evaluated in vain. A point that a cheap constraint ruled out was not: its violation guides."""
    status, violation, cost = fit.criteria(fitness)
    untold = ~np.isfinite(fit.excesses(fitness, 0.0)).any(axis=1)
    ruled_out = (status == fit.NOT_A_NUMBER) & (violation > 0) & untold
    infinite = (fit.table(cost) == np.inf).any(axis=1)
    return np.asarray((violation == np.inf) | (infinite & ~ruled_out & (status != fit.UNKNOWN)))


def _lost(fitness: Fitness) -> bool:
    """Whether no row has a value, and not only because of cheap constraints. The first row nearly always decides."""
    cost = fitness["cost"]
    if not len(cost):
        return False
    first = cost.item(0) if cost.ndim == 1 else sum(cost[0].tolist())
    if first < math.inf and ("violation" not in fitness or fitness["violation"].item(0) < math.inf):
        return False
    vain = valueless(fitness)
    return bool(vain.any() and (vain | (fitness.get("status", fit.OK) == fit.NOT_A_NUMBER)).all())


def anywhere(space: Space, homes: Array, rng: Rng) -> Array:
    """A random genome for each home. Most are uniform, and some lie near, since a start may only just lack a value."""
    n, genes = len(homes), space.sample(len(homes), rng)
    if not space._kinds <= {"real", "integer", "bits", "choice"} or space._unordered.all():
        return genes
    if not space._bounded.all():  # there is no uniform distribution, so take a Cauchy step on the home's scale
        scale = np.maximum(space.span, np.abs(homes)).clip(max=1e100) / (np.abs(rng.standard_normal((n, 1))) + 1e-9)
        genes = np.where(space._bounded, genes, homes + scale * rng.standard_normal(homes.shape))
    reach = np.where(rng.random((n, 1)) < _NEAR, 1e-3 ** rng.random((n, 1)), 1.0)
    return space.reflect(np.where(space._unordered, genes, (1 - reach) * homes + reach * genes))


class Scouts:
    """For a stage that breeds: while no parent has a value, random genomes take the place of most children.

    That begins after as many tries as there are genes. Only a few go while constraints still show the way.
    """

    def __init__(self, flow: Flow) -> None:
        self._space, self._place = flow.space, f"scouts of {flow.place}"

    def __call__(self, genes: Array, parents: Population, ctx: Context, before: Array | None = None) -> Array:
        """The children's genes. Given those from `before` the stage, rows and genes that it leaves alone stay so."""
        fitness = parents._learned or parents._fitness  # as it is: to settle it would cost later evaluations
        if not _lost(fitness):
            ctx._states.pop(self._place, None)
            return genes
        state, violation = ctx._state_at(self._place), fit.criteria(fitness)[1]
        if not state:
            state.update(home=parents._inside()[:1], tries=len(parents), movable=False, violations=violation[:0])
        changed = np.ones(genes.shape, bool) if before is None else genes != before
        due = changed.any(axis=1) & (state["tries"] + np.arange(len(genes)) > self._space.length)
        least = np.unique(np.append(state["violations"], violation[violation < np.inf]))[:2]
        state.update(
            tries=state["tries"] + len(genes), movable=state["movable"] | changed.any(axis=0), violations=least
        )
        guided = len(least) == 2 and least[0] > 0
        if not len(rows := np.flatnonzero(due & (ctx.rng.random(len(genes)) < (_GUIDED if guided else _BLIND)))):
            return genes
        drawn, genes = anywhere(self._space, state["home"].repeat(len(rows), 0), ctx.rng), genes.copy()
        genes[rows] = np.where(state["movable"], drawn, genes[rows])
        return genes


def scouting(flow: Flow, mutation: Breeding) -> Breeding:
    """A mutation that sends out scouts. It must be one that changes each gene by itself."""
    scouts = Scouts(flow)

    def call(pop: Population, ctx: Context) -> Population:
        children = mutation(pop, ctx)
        genes = scouts(children._genes, ctx.parents, ctx, pop._genes)
        return children if genes is children._genes else children._bred(genes)

    return call
