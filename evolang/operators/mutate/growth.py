"""Mutations that add to lists and graphs, and take away."""

from collections.abc import Callable
from typing import Annotated, Any

from evolang.language.parameters import Range
from evolang.operators.mutate.decorator import operator
from evolang.spaces import Array, Graph, Rng, Space
from evolang.spaces.graphs import Draft, value_of
from evolang.spaces.lists import Listing
from evolang.spaces.structure import Varied, anyone, between, genewise


@operator(accepts="list")
def resize(
    x: Array,
    rng: Rng,
    space: Space,
    *,
    onward: Annotated[float, Range("a number from 0 to 0.999", 0, 0.999)] = 0.5,
    at_end: bool = False,
) -> Array:
    """Insert a random item or delete one, and again with probability `onward`: anywhere, or only `at_end`."""
    assert isinstance(space, Listing)

    def changed(parent: Any) -> Any:
        gene, width = parent, space._width
        for _ in range(rng.geometric(1 - onward) * (space.shortest < space.longest)):
            length = space._extent(gene)
            if length < space.longest and (length == space.shortest or rng.random() < 0.5):
                at = width * (length if at_end else between(0, length, rng))
                gene = gene[:at] + space._flat(space._item.sample(1, rng)) + gene[at:]
            else:
                at = width * (length - 1 if at_end else between(0, length - 1, rng))
                gene = gene[:at] + gene[at + width :]
        return space._kept(gene, parent)

    return genewise(changed, x)


def _drafted(change: Callable[[Draft], object], x: Array, space: Space) -> Array:
    assert isinstance(space, Graph)

    def changed(gene: Any) -> Any:
        change(draft := Draft(space, gene))
        return draft.gene()

    return genewise(changed, x)


@operator(accepts="graph")
def add_edge(x: Array, rng: Rng, space: Space) -> Array:
    """Link two nodes that may be linked, with a random weight."""
    return _drafted(lambda draft: draft.link_any(rng), x, space)


@operator(accepts="graph")
def remove_edge(x: Array, rng: Rng, space: Space) -> Array:
    """Remove a random edge."""
    return _drafted(lambda draft: draft.edges and draft.edges.pop(anyone(list(draft.edges), rng)), x, space)


@operator(accepts="graph")
def add_node(x: Array, rng: Rng, space: Space) -> Array:
    """Put a new node into an edge, as NEAT does: the weight into it is 1, and the weight out of it is the old one."""

    def change(draft: Draft) -> None:
        graph, ends = draft.space, anyone(list(draft.edges) or [None], rng)
        if ends is not None and len(draft.edges) == graph.edges:
            return
        node = draft.add(value_of(graph.label, rng, 0), ends)
        if node is not None and ends is not None:
            draft.link(node, ends[1], draft.edges.pop(ends))
            draft.link(ends[0], node, value_of(graph.weight, rng, 1))

    return _drafted(change, x, space)


@operator(accepts="graph")
def remove_node(x: Array, rng: Rng, space: Space) -> Array:
    """Remove a node that is no input or output, with its edges."""

    def change(draft: Draft) -> None:
        hidden = [node for node in draft.nodes if not 0 <= node < draft.space._fixed]
        draft.remove(hidden and [anyone(hidden, rng)])

    return _drafted(change, x, space)


@operator(accepts="custom")
def own(x: Array, rng: Rng, space: Space) -> Array:
    """The mutation that comes with the space: that of an `ev.Custom`, `ev.Subset` or `ev.Productions`."""
    assert isinstance(space, Varied)
    return genewise(lambda gene: space._mutated(gene, rng), x)
