"""First populations of trees, lists, graphs and constructed solutions."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evolang import Context, Population, Setup

from ..arrays import Array, Rng, column
from ..checks import components
from ..draw import between
from ..parameters import Count, Positive, Probability, Size, Whole, known
from .decorator import drawn, source


def _each(size: int, ctx: Context, gene: Callable[[Any], Any]) -> Population:
    """`gene` makes one from the space."""
    return drawn(size, ctx, lambda n: column([gene(ctx.space) for _ in range(n)]))


def _trees(size: int, ctx: Context, tree: Callable[[Any], Any]) -> Population:
    """`tree` makes one from the vocabulary of a branch."""
    return _each(size, ctx, lambda space: tuple(map(tree, space.branches)))


def _ascending(setup: Setup, size: int, **ends: Any) -> None:
    (least, low), (most, high) = ends.items()
    if (known(low) or 0) > (known(high) or math.inf):
        setup.refuse(f"needs {least} to be at most {most}")


@source(accepts="tree")
def grow(pop: Population, ctx: Context, size: Size, depth: Count = 5) -> Population:
    """Trees of random nodes, with only leaves at `depth`."""
    return _trees(size, ctx, lambda words: words.random_tree(depth, ctx.rng, full=False))


@source(accepts="tree")
def full(pop: Population, ctx: Context, size: Size, depth: Count = 4) -> Population:
    """Trees that have all their leaves at `depth`."""
    return _trees(size, ctx, lambda words: words.random_tree(depth, ctx.rng, full=True))


@source(accepts="tree", prepare=_ascending)
def ramped(pop: Population, ctx: Context, size: Size, shallowest: Count = 2, deepest: Count = 6) -> Population:
    """Ramped half-and-half: each tree is grown or full, to a random depth in this range."""
    least, rng = min(shallowest, deepest), ctx.rng
    return _trees(
        size, ctx, lambda words: words.random_tree(between(least, deepest, rng), rng, full=rng.random() < 0.5)
    )


@source(accepts="tree", prepare=_ascending)
def ptc2(pop: Population, ctx: Context, size: Size, least: Count = 3, most: Count = 30) -> Population:
    """Trees of a random number of nodes in this range, or of up to one function's children more."""
    least, rng = min(least, most), ctx.rng
    return _trees(size, ctx, lambda words: words.ptc2(min(between(least, most, rng), words.nodes), rng))


@source(accepts="list")
def lists(pop: Population, ctx: Context, size: Size, length: Positive = 10) -> Population:
    """Lists with geometrically distributed lengths, of about this mean. Under `init.uniform` all are as likely."""

    def gene(space: Any) -> Any:
        more = ctx.rng.geometric(1 / (1 + max(length - space.shortest, 0))) - 1
        return space.random_gene(min(space.shortest + more, space.longest), ctx.rng)

    return _each(size, ctx, gene)


def _check_nodes(setup: Setup, nodes: int) -> None:
    space: Any = setup.space
    if not (fixed := space.inputs + space.outputs) <= (known(nodes) or space.nodes) <= space.nodes:
        setup.refuse(f"needs from {max(1, fixed)} to {space.nodes} nodes in {space!r}")


@source(accepts="graph", prepare=_check_nodes)
def graphs(pop: Population, ctx: Context, size: Size, nodes: Count, edges: Whole) -> Population:
    """Random graphs of so many nodes, and of so many edges where they fit. An acyclic one is also connected."""
    return _each(size, ctx, lambda g: g.random_gene(min(max(nodes, g.inputs + g.outputs), g.nodes), edges, ctx.rng))


@source(accepts="graph")
def minimal(pop: Population, ctx: Context, size: Size) -> Population:
    """Graphs with an edge from each input to each output and no other node, as NEAT starts from."""

    def gene(space: Any) -> Any:
        draft, fixed = space.draft(((), ())), space.inputs + space.outputs
        draft.nodes = {node: draft.label(ctx.rng) for node in range(fixed or 1)}
        for u, v in itertools.product(range(space.inputs), range(space.inputs, fixed)):
            draft.link(u, v, draft.weight(ctx.rng))
        return draft.gene()

    return _each(size, ctx, gene)


@source(prepare=components)
def greedy(pop: Population, ctx: Context, size: Size, share: Probability = 0.3, *, most: Count = 3) -> Population:
    """Solutions built as GRASP does: each component is among the best `share` of those allowed, `most` at most."""
    space: Any = ctx.space

    def pick(candidates: Array, free: Array, rng: Rng) -> Array:
        appeal = space.desirability.take(candidates) * free * (1 + 1e-9 * rng.random(free.shape))  # ties go by chance
        places = rng.random(len(free)) * np.minimum(np.ceil(share * np.add.reduce(free, 1)), most)
        for passed in range(1, int(places.max()) + 1):  # cheaper than sorting
            rows = (places >= passed).nonzero()[0]
            appeal[rows, appeal[rows].argmax(axis=1)] = 0
        return np.asarray(appeal.argmax(axis=1))

    return drawn(size, ctx, lambda n: space.construct(n, pick, ctx.rng))
