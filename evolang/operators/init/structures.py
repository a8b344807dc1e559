"""First populations of trees, lists, graphs and constructed solutions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from evolang.language.flow import Flow, known
from evolang.language.parameters import Count, Positive, Probability, Size, Whole
from evolang.language.plan import Plan
from evolang.language.stage import primitive
from evolang.operators.components import components_of
from evolang.operators.init.decorator import source
from evolang.spaces import Array, Graph, Rng
from evolang.spaces.graphs import Draft, value_of
from evolang.spaces.lists import Listing
from evolang.spaces.programs.trees import Branching
from evolang.spaces.programs.vocabulary import Nodes, Vocabulary
from evolang.spaces.structure import between, column


def _each(flow: Flow, size: int, gene: Callable[..., Any]) -> Plan:
    """`gene` gets the generator, and the stage's other arguments at their present values."""
    assert flow.term is not None
    arguments = flow.arguments([name for name in flow.term.arguments if name != "size"])
    return source(flow, size, lambda n, ctx: column([gene(ctx.rng, **now) for now in [arguments(ctx)] * n]))


def _trees(flow: Flow, size: int, tree: Callable[..., Nodes]) -> Plan:
    flow.accept(["tree"])
    space = flow.space
    assert isinstance(space, Branching)
    return _each(flow, size, lambda rng, **now: tuple(tree(words, rng, **now) for words in space._branches))


def _check_range(flow: Flow, least: str, most: str) -> None:
    assert flow.term is not None
    low, high = known(flow.term.arguments[least]), known(flow.term.arguments[most])
    if low and high and low > high:
        flow.refuse(f"needs {least} to be at most {most}")


@primitive("init", breeds=True)
def grow(flow: Flow, size: Size, depth: Count = 5) -> Plan:
    """Trees of random nodes, with only leaves at `depth`."""
    return _trees(flow, size, lambda words, rng, depth: words.whole(depth, rng, full=False))


@primitive("init", breeds=True)
def full(flow: Flow, size: Size, depth: Count = 4) -> Plan:
    """Trees that have all their leaves at `depth`."""
    return _trees(flow, size, lambda words, rng, depth: words.whole(depth, rng, full=True))


@primitive("init", breeds=True)
def ramped(flow: Flow, size: Size, shallowest: Count = 2, deepest: Count = 6) -> Plan:
    """Ramped half-and-half: each tree is grown or full, to a random depth in this range."""
    _check_range(flow, "shallowest", "deepest")

    def tree(words: Vocabulary, rng: Rng, shallowest: int, deepest: int) -> Nodes:
        return words.whole(between(min(shallowest, deepest), deepest, rng), rng, full=rng.random() < 0.5)

    return _trees(flow, size, tree)


@primitive("init", breeds=True)
def ptc2(flow: Flow, size: Size, least: Count = 3, most: Count = 30) -> Plan:
    """Trees of a random number of nodes in this range, or of up to one function's children more."""
    _check_range(flow, "least", "most")

    def tree(words: Vocabulary, rng: Rng, least: int, most: int) -> Nodes:
        return words.sized(min(between(min(least, most), most, rng), words.nodes), rng)

    return _trees(flow, size, tree)


@primitive("init", breeds=True)
def lists(flow: Flow, size: Size, length: Positive = 10) -> Plan:
    """Lists with geometrically distributed lengths, of about this mean. Under `init.uniform` all are as likely."""
    flow.accept(["list"])
    space = flow.space
    assert isinstance(space, Listing)

    def gene(rng: Rng, length: float) -> Any:
        more = rng.geometric(1 / (1 + max(length - space.shortest, 0))) - 1
        return space._drawn(min(space.shortest + more, space.longest), rng)

    return _each(flow, size, gene)


@primitive("init", breeds=True)
def graphs(flow: Flow, size: Size, nodes: Count, edges: Whole) -> Plan:
    """Random graphs of so many nodes, and of so many edges where they fit. An acyclic one is also connected."""
    flow.accept(["graph"])
    space = flow.space
    assert isinstance(space, Graph)
    if not space._fixed <= (known(nodes) or space.nodes) <= space.nodes:
        flow.refuse(f"needs from {max(1, space._fixed)} to {space.nodes} nodes in {space!r}")

    def gene(rng: Rng, nodes: int, edges: int) -> Any:
        return space._with_counts(min(max(nodes, space._fixed), space.nodes), edges, rng)

    return _each(flow, size, gene)


@primitive("init", breeds=True)
def minimal(flow: Flow, size: Size) -> Plan:
    """Graphs with an edge from each input to each output and no other node, as NEAT starts from."""
    flow.accept(["graph"])
    space = flow.space
    assert isinstance(space, Graph)

    def gene(rng: Rng) -> Any:
        draft = Draft(space, ([(node, value_of(space.label, rng)) for node in range(space._fixed or 1)], ()))
        for u in range(space.inputs):
            for v in range(space.inputs, space._fixed):
                draft.link(u, v, value_of(space.weight, rng))
        return draft.gene()

    return _each(flow, size, gene)


@primitive("init", breeds=True)
def greedy(flow: Flow, size: Size, share: Probability = 0.3, *, most: Count = 3) -> Plan:
    """Solutions built as GRASP does: each component is among the best `share` of those allowed, `most` at most."""
    space, arguments = components_of(flow), flow.arguments(["share", "most"])

    def pick(components: Array, free: Array, rng: Rng, share: float, most: int) -> Array:
        appeal = space._appeal.take(components) * free * (1 + 1e-9 * rng.random(free.shape))  # ties go by chance
        places = rng.random(len(free)) * np.minimum(np.ceil(share * np.add.reduce(free, 1)), most)
        for passed in range(1, int(places.max()) + 1):  # cheaper than sorting
            rows = (places >= passed).nonzero()[0]
            appeal[rows, appeal[rows].argmax(axis=1)] = 0
        return np.asarray(appeal.argmax(axis=1))

    return source(flow, size, lambda n, ctx: space._built(n, partial(pick, **arguments(ctx)), ctx.rng))
