"""Mutations that add to lists and graphs, and take away."""

from collections.abc import Callable
from typing import Any

from ..arrays import Array, Rng, genewise
from ..draw import anyone, between
from ..parameters import BelowOne
from .decorator import mutation


@mutation(accepts="list")
def resize(
    x: Array,
    rng: Rng,
    space: Any,
    *,
    onward: BelowOne = 0.5,
    at_end: bool = False,
) -> Array:
    """Insert a random item or delete one, and again with probability `onward`: anywhere, or only `at_end`."""

    def changed(parent: Any) -> Any:
        gene, width = parent, space.item.length
        for _ in range(rng.geometric(1 - onward) * (space.shortest < space.longest)):
            length = len(gene) // space.item.length
            if length < space.longest and (length == space.shortest or rng.random() < 0.5):
                at = width * (length if at_end else between(0, length, rng))
                gene = gene[:at] + space.pack(space.item.sample(1, rng)) + gene[at:]
            else:
                at = width * (length - 1 if at_end else between(0, length - 1, rng))
                gene = gene[:at] + gene[at + width :]
        return space.legal_or(gene, parent)

    return genewise(changed, x)


def _drafted(change: Callable[[Any], object], x: Array, space: Any) -> Array:

    def changed(gene: Any) -> Any:
        change(draft := space.draft(gene))
        return draft.gene()

    return genewise(changed, x)


@mutation(accepts="graph")
def add_edge(x: Array, rng: Rng, space: Any) -> Array:
    """Link two nodes that may be linked, with a random weight."""
    return _drafted(lambda draft: draft.link_at_random(rng), x, space)


@mutation(accepts="graph")
def remove_edge(x: Array, rng: Rng, space: Any) -> Array:
    """Remove a random edge."""
    return _drafted(lambda draft: draft.edges and draft.edges.pop(anyone(list(draft.edges), rng)), x, space)


@mutation(accepts="graph")
def add_node(x: Array, rng: Rng, space: Any) -> Array:
    """Put a new node into an edge, as NEAT does: the weight into it is 1, and the weight out of it is the old one."""

    def change(draft: Any) -> None:
        ends = anyone(list(draft.edges) or [None], rng)
        if ends is not None and len(draft.edges) == space.edges:
            return
        node = draft.add(draft.label(rng, 0), ends)
        if node is not None and ends is not None:
            draft.link(node, ends[1], draft.edges.pop(ends))
            draft.link(ends[0], node, draft.weight(rng, 1))

    return _drafted(change, x, space)


@mutation(accepts="graph")
def remove_node(x: Array, rng: Rng, space: Any) -> Array:
    """Remove a node that is no input or output, with its edges."""

    def change(draft: Any) -> None:
        hidden = [node for node in draft.nodes if not 0 <= node < space.inputs + space.outputs]
        draft.remove(hidden and [anyone(hidden, rng)])

    return _drafted(change, x, space)


@mutation(accepts="custom")
def own(x: Array, rng: Rng, space: Any) -> Array:
    """The mutation that comes with the space: that of an `ev.Custom`, `ev.Subset` or `ev.Productions`."""
    return genewise(lambda gene: space.mutated(gene, rng), x)
