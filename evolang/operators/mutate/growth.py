"""Mutations that add to lists and graphs, and take away."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from evolang import Stage

from ..arrays import Array, Rng, genewise
from ..decorators import Operator
from ..draw import anyone, between
from ..parameters import BelowOne
from .decorator import mutation


@mutation(accepts="list")
def resize(x: Array, rng: Rng, space: Any, *, onward: BelowOne = 0.5, at_end: bool = False) -> Array:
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


def _on_a_draft(change: Callable[[Any, Rng, Any], None]) -> Operator[[], Stage]:
    """A mutation from a function that changes the draft of one graph."""

    @wraps(change)
    def mutated(x: Array, rng: Rng, space: Any) -> Array:
        def changed(gene: Any) -> Any:
            change(draft := space.draft(gene), rng, space)
            return draft.gene()

        return genewise(changed, x)

    return mutation(accepts="graph")(mutated)


@_on_a_draft
def add_edge(draft: Any, rng: Rng, space: Any) -> None:
    """Link two nodes that may be linked, with a random weight."""
    draft.link_at_random(rng)


@_on_a_draft
def remove_edge(draft: Any, rng: Rng, space: Any) -> None:
    """Remove a random edge."""
    if draft.edges:
        del draft.edges[anyone(list(draft.edges), rng)]


@_on_a_draft
def add_node(draft: Any, rng: Rng, space: Any) -> None:
    """Put a new node into an edge, as NEAT does: the weight into it is 1, and the weight out of it is the old one."""
    ends = anyone(list(draft.edges) or [None], rng)
    if ends is not None and len(draft.edges) == space.edges:
        return
    node = draft.add(draft.label(rng, 0), ends)
    if node is not None and ends is not None:
        draft.link(node, ends[1], draft.edges.pop(ends))
        draft.link(ends[0], node, draft.weight(rng, 1))


@_on_a_draft
def remove_node(draft: Any, rng: Rng, space: Any) -> None:
    """Remove a node that is no input or output, with its edges."""
    hidden = [node for node in draft.nodes if not 0 <= node < space.inputs + space.outputs]
    draft.remove(hidden and [anyone(hidden, rng)])


@mutation(accepts="custom")
def own(x: Array, rng: Rng, space: Any) -> Array:
    """The mutation that comes with the space: that of an `ev.Custom`, `ev.Subset` or `ev.Productions`."""
    return genewise(lambda gene: space.mutated(gene, rng), x)
