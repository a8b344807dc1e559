"""Values that follow the success of the children that were made with them."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Rank, ordering, together
from evolang.language.parameters import AtLeastOne, Count, Positive, Probability, Range
from evolang.language.population import Population, Trait
from evolang.language.term import Personal, Varying, compiling
from evolang.operators import draw
from evolang.spaces import Array


def _one_fifth(
    flow: Flow,
    start: Positive,
    *,
    factor: AtLeastOne = 1.22,
    window: Count | None = None,
    most: Positive = 1e100,
    by: Rank | None = None,
) -> Callable[[Context], float]:
    """Rechenberg's rule: grow by `factor` if more than a fifth of the children succeed, and shrink if fewer do.

    A child succeeds if it is no worse than its parent, so steps grow on a plateau, up to `most`. Among numbers, a
    child that no stage changed does not count. The rule acts after each `window` children: by default as many as
    there are genes, and at least 5.
    """
    order, place = ordering(flow, by), flow.place
    enough, numbers = window or max(5, flow.space.length), (flow.entire or flow.space)._genome == "numbers"

    def watch(pop: Population, ctx: Context) -> None:
        state = ctx._states.get(place)
        if not state or not len(ctx.parents):
            return
        parents = ctx.parents.take(pop.slots)
        tried = (pop.genes != parents.genes).any(axis=1) if numbers else np.ones(len(pop), bool)
        state["trials"] += int(np.count_nonzero(tried))
        state["successes"] += int(np.count_nonzero(order.no_worse(pop, parents, ctx) & tried))
        if state["trials"] >= enough:
            change = factor ** np.sign(5 * state["successes"] - state["trials"]).item()
            state.update(value=min(max(state["value"] * change, 1e-300), most), trials=0, successes=0)

    def value(ctx: Context) -> float:
        state = ctx._state_at(place)
        if not state:
            state.update(value=start, trials=0, successes=0)
        ctx._watchers[place] = watch
        return float(state["value"])

    return value


one_fifth: Callable[..., Any] = compiling(_one_fifth, "schedule", Varying, reads_parents=True)


def _success_history(
    flow: Flow,
    name: str,
    allowed: Range,
    start: Probability = 0.5,
    *,
    noise: Literal["normal", "cauchy"] = "normal",
    memory: Count = 6,
    by: Rank | None = None,
) -> Callable[[Population, Context], tuple[Population, Array]]:
    """SHADE's rule, for DE's `weight` and `rate`: each child draws its own value, near one that succeeded lately.

    Each of the last `memory` generations leaves the Lehmer mean of the values of the children that beat
    their parents, weighted by how far. Values lie from 0 to 1; with "cauchy" noise they are above 0.
    """
    order, place, trait = ordering(flow, by), flow.place, f"own {name}"
    flow.declare([Trait(trait, start)])

    def watch(pop: Population, ctx: Context) -> None:
        state = ctx._states.get(place)
        if not state or not len(ctx.parents):
            return
        own, theirs = order.magnitudes(together(pop, ctx.parents.take(pop.slots)), ctx).reshape(2, -1)
        won = (own < theirs).nonzero()[0]
        if len(won):
            gains, values = np.minimum(theirs[won] / 2 - own[won] / 2, 1e300), pop._traits[trait][won]
            weighted = values * gains / max(gains.max(), 1e-300)
            means = np.roll(state["means"], 1)
            means[0] = weighted @ values / max(weighted.sum(), 1e-300)
            state["means"] = means

    def values(pop: Population, ctx: Context) -> tuple[Population, Array]:
        means = ctx._state_at(place).setdefault("means", np.full(memory, float(start)))
        centres = means[draw.below(memory, len(pop), ctx.rng)]
        if noise == "normal":
            drawn = centres + 0.1 * ctx.rng.standard_normal(len(pop))
        else:  # by the inverse of its distribution, so that none need be drawn again
            least = np.arctan(-10 * centres)
            drawn = centres + 0.1 * np.tan(least + (np.pi / 2 - least) * ctx.rng.random(len(pop)))
        drawn = np.minimum(np.maximum(drawn, max(allowed.low, 0)), min(allowed.high, 1))
        ctx._watchers[place] = watch
        return pop._carrying({trait: drawn}), drawn[:, None]

    return values


success_history: Callable[..., Any] = compiling(_success_history, "schedule", Personal, leading=3, reads_parents=True)
