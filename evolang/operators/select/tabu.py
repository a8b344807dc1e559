"""The memory of tabu search."""

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import Count, NonNegative
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import primitive
from evolang.spaces import Array


@primitive("select", alone=True, reads_parents=True)
def not_tabu(flow: Flow, tenure: Count = 100, *, features: bool = False, radius: NonNegative = 0.0) -> Plan:
    """Drop, before they are evaluated, the children that return to one of their slot's last `tenure` parents.

    With `features`, drop those that change a gene which one of the last `tenure` moves changed. Numbers
    within `radius` of their range count as the same. If all children are dropped, the parents come through.
    """
    flow.need(1, flow.parents, "parents")
    space, remembered, reach = flow.space, flow.argument("tenure"), flow.argument("radius")
    span = np.where(space._unordered | (space._genome != "numbers"), 0.0, space.span)
    if features:
        flow.accept(["numbers", "bits", "permutation"])

    def numbers(pop: Population) -> Array:
        if space._structures:
            return np.array([[int.from_bytes(key[:6])] for key in space._keys(pop._genes)], float)
        return space._rounded(pop._inside()).astype(float)

    def call(pop: Population, ctx: Context) -> Population:
        state, near, length = ctx._state_at(flow.place), reach(ctx) * span, remembered(ctx)
        here, children = numbers(ctx.parents), numbers(pop)
        if len(state.get("last", ())) != len(here):
            memory = np.zeros(here.shape) if features else here[:, None].repeat(length, 1)
            state.update(last=here, memory=memory, step=0)
        memory, state["step"] = state["memory"], state["step"] + 1
        if features:
            memory[np.abs(here - state["last"]) > near] = state["step"] + length
            changed = np.abs(children - here[pop.slots]) > near
            unchanged = (children == here[pop.slots]).all(axis=1)
            tabu = (changed & (memory[pop.slots] > state["step"])).any(axis=1) | unchanged
        else:
            memory = state["memory"] = _resized(memory, length, state["step"])
            memory[:, state["step"] % length] = here
            tabu = (np.abs(memory[pop.slots] - children[:, None]) <= near).all(axis=2).any(axis=1)
        state["last"] = here
        return ctx.parents if tabu.all() else pop.take(~tabu)

    return begin(flow).then(call, size=None)


def _resized(ring: Array, length: int, step: int) -> Array:
    """A ring of another length with the latest parents before this step. The oldest fills any new places."""
    if ring.shape[1] == length:
        return ring
    steps = np.roll(np.arange(step - length, step), step)
    return ring[:, np.maximum(steps, step - ring.shape[1]) % ring.shape[1]]
