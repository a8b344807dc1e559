"""The memory of tabu search."""

import numpy as np

from evolang import Context, Population, Setup, stage

from ..arrays import Array
from ..checks import VECTORS
from ..parameters import Count, NonNegative


def _spans(setup: Setup, features: bool) -> Array:
    """The ranges of the genes that can be near each other, and 0 for the rest."""
    setup.need(1, setup.parents, "parents")
    setup.declare(accepts=[*VECTORS, "permutation"] if features else None)
    return np.where(setup.space.unordered | (setup.space.genome != "numbers"), 0.0, setup.space.span)


def _numbers(pop: Population) -> Array:
    if pop.genes.dtype.hasobject:
        return np.array([[int.from_bytes(key[:6])] for key in pop.space.hashes(pop.genes)], float)
    return pop.space.rounded(pop.inside).astype(float)


@stage(role="select", needs_fitness="parents", resizes=True, rowwise=True, prepare=_spans, strict=True)
def not_tabu(
    pop: Population, ctx: Context, tenure: Count = 100, *, features: bool = False, radius: NonNegative = 0.0
) -> Population:
    """Drop, before they are evaluated, the children that return to one of their slot's last `tenure` parents.

    With `features`, drop those that change a gene which one of the last `tenure` moves changed. Numbers
    within `radius` of their range count as the same. If all children are dropped, the parents come through.
    """
    state, near, here, children = ctx.state, radius * ctx.prepared, _numbers(ctx.parents), _numbers(pop)
    if len(state.get("last", ())) != len(here):
        state.update(last=here, memory=np.zeros(here.shape) if features else here[:, None].repeat(tenure, 1), step=0)
    memory, state["step"] = state["memory"], state["step"] + 1
    if features:
        memory[np.abs(here - state["last"]) > near] = state["step"] + tenure
        changed = np.abs(children - here[pop.slots]) > near
        unchanged = (children == here[pop.slots]).all(axis=1)
        tabu = (changed & (memory[pop.slots] > state["step"])).any(axis=1) | unchanged
    else:
        memory = state["memory"] = _resized(memory, tenure, state["step"])
        memory[:, state["step"] % tenure] = here
        tabu = (np.abs(memory[pop.slots] - children[:, None]) <= near).all(axis=2).any(axis=1)
    state["last"] = here
    return ctx.parents if tabu.all() else pop.take(~tabu)


def _resized(ring: Array, length: int, step: int) -> Array:
    """A ring of another length with the latest parents before this step. The oldest fills any new places."""
    if ring.shape[1] == length:
        return ring
    steps = np.roll(np.arange(step - length, step), step)
    return ring[:, np.maximum(steps, step - ring.shape[1]) % ring.shape[1]]
