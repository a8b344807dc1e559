"""Values that follow the success of the children that were made with them."""

from typing import Literal

import numpy as np

from evolang import Context, Population, Rank, Setup, Trait

from .. import draw
from ..arrays import Array
from ..costs import side_by_side
from ..parameters import AtLeastOne, Count, Positive, Probability
from .clocks import operator


def _counting(setup: Setup, window: int | None) -> bool:
    """Whether an unchanged child is left out of the count."""
    setup.declare(compares=True)
    setup.override(window=window or max(5, setup.space.length))
    return setup.entire.genome == "numbers"


@operator(needs_fitness=True, prepare=_counting, strict=True)
def one_fifth(
    ctx: Context,
    start: Positive,
    *,
    factor: AtLeastOne = 1.22,
    window: Count | None = None,
    most: Positive = 1e100,
    by: Rank | None = None,
) -> float:
    """Rechenberg's rule: grow by `factor` if more than a fifth of the children succeed, and shrink if fewer do.

    A child succeeds if it is no worse than its parent, so steps grow on a plateau, up to `most`. Among numbers, a
    child that no stage changed does not count. The rule acts after each `window` children: by default as many as
    there are genes, and at least 5.
    """

    def count(children: Population, ctx: Context) -> None:
        if not (state := ctx.state) or not ctx.parents:
            return
        parents = ctx.parents.take(children.slots)
        tried = (children.genes != parents.genes).any(axis=1) if ctx.prepared else np.ones(len(children), bool)
        state["trials"] += int(np.count_nonzero(tried))
        state["successes"] += int(np.count_nonzero(ctx.better(children, parents, ties=True) & tried))
        if state["trials"] >= window:
            change = factor ** np.sign(5 * state["successes"] - state["trials"]).item()
            state.update(value=min(max(state["value"] * change, 1e-300), most), trials=0, successes=0)

    if not (state := ctx.state):
        state.update(value=start, trials=0, successes=0)
    ctx.watch(count)
    return float(state["value"])


def _own_values(setup: Setup, start: float) -> str:
    trait = f"own {setup.place.split()[-1]}"  # a schedule's place ends with the name of its parameter
    setup.declare(compares=True, traits=[Trait(trait, start)])
    return trait


@operator(needs_fitness=True, prepare=_own_values, strict=True)
def success_history(
    pop: Population,
    ctx: Context,
    start: Probability = 0.5,
    *,
    noise: Literal["normal", "cauchy"] = "normal",
    memory: Count = 6,
    by: Rank | None = None,
) -> tuple[Population, Array]:
    """SHADE's rule, for DE's `weight` and `rate`: each child draws its own value, near one that succeeded lately.

    Each of the last `memory` generations leaves the Lehmer mean of the values of the children that beat
    their parents, weighted by how far. Values lie from 0 to 1; with "cauchy" noise they are above 0.
    """
    centres = ctx.state.setdefault("means", np.full(memory, float(start)))[draw.below(memory, len(pop), ctx.rng)]
    if noise == "normal":
        values = centres + 0.1 * ctx.rng.standard_normal(len(pop))
    else:  # by the inverse of its distribution, so that none need be drawn again
        least = np.arctan(-10 * centres)
        values = centres + 0.1 * np.tan(least + (np.pi / 2 - least) * ctx.rng.random(len(pop)))
    values = np.minimum(np.maximum(values, 0), 1)
    ctx.watch(_note_successes)
    return pop.replace(traits={ctx.prepared: values}), values[:, None]


def _note_successes(children: Population, ctx: Context) -> None:
    if not (state := ctx.state) or not ctx.parents:
        return
    own, theirs = ctx.keys(side_by_side(children, ctx.parents.take(children.slots)), reads="magnitudes").reshape(2, -1)
    if len(won := (own < theirs).nonzero()[0]):
        gains, values = np.minimum(theirs[won] / 2 - own[won] / 2, 1e300), children.traits[ctx.prepared][won]
        weighted = values * gains / max(gains.max(), 1e-300)
        state["means"] = means = np.roll(state["means"], 1)
        means[0] = weighted @ values / max(weighted.sum(), 1e-300)
