"""Mutations of trees. With automatically defined functions, each changes one of the trees, picked at random."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from evolang import Integer, Real

from ..arrays import Array, Rng, genewise
from ..draw import anyone, between
from ..parameters import Count, NonNegative, Probability
from .decorator import mutation

Nodes: TypeAlias = Any  # a tree in prefix order: names, and constants as (type, value)


def _in_a_branch(change: Callable[[Nodes, Any], Nodes], x: Array, rng: Rng, space: Any) -> Array:

    def changed(gene: Any) -> Any:
        i = between(0, len(gene) - 1, rng)
        return (*gene[:i], change(gene[i], space.branches[i]), *gene[i + 1 :])

    return genewise(changed, x)


def _children(nodes: Nodes, start: int, words: Any) -> list[slice]:
    at = start + 1
    return [slice(at, at := words.end(nodes, at)) for _ in range(words.arity[nodes[start]])]


def _exchanged(nodes: Nodes, words: Any, pairs: list[tuple[slice, slice]], rng: Rng) -> Nodes:
    """The tree with the subtrees of one of these pairs exchanged. They must not overlap, and be in order."""
    pairs = [(a, b) for a, b in pairs if words.type_of(nodes[a.start]) == words.type_of(nodes[b.start])]
    if not pairs:
        return nodes
    a, b = anyone(pairs, rng)
    return words.graft(nodes, a.start, b.stop, nodes[b] + nodes[a.stop : b.start] + nodes[a])


@mutation(accepts="tree")
def subtree(x: Array, rng: Rng, space: Any, depth: Count = 5, *, leaves: Probability = 0.1) -> Array:
    """Replace a subtree by one that is grown to at most `depth`. It is a leaf with probability `leaves`."""

    def change(nodes: Nodes, words: Any) -> Nodes:
        at = words.pick(nodes, leaves, rng) or 0
        grown = words.grow(words.type_of(nodes[at]), depth, rng, room=words.nodes)
        return words.graft(nodes, at, words.end(nodes, at), grown)

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def node(x: Array, rng: Rng, space: Any) -> Array:
    """Replace one node by another that takes and gives the same types."""

    def change(nodes: Nodes, words: Any) -> Nodes:
        old = nodes[at := between(0, len(nodes) - 1, rng)]
        own = words.signatures.get(old, ((), kind := words.type_of(old)))
        others: list[str | None] = [name for name, other in words.signatures.items() if other == own and name != old]
        others += [None] * (not own[0] and kind in words.constants)
        new = (anyone(others, rng) or words.random_constant(kind, rng)) if others else old
        return (*nodes[:at], new, *nodes[at + 1 :])

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def hoist(x: Array, rng: Rng, space: Any) -> Array:
    """Replace a function by one of the subtrees below it, which makes the tree smaller."""

    def change(nodes: Nodes, words: Any) -> Nodes:
        at = words.pick(nodes, 0, rng) or 0
        stop, kind = words.end(nodes, at), words.type_of(nodes[at])
        below = [i for i in range(at + 1, stop) if words.type_of(nodes[i]) == kind]
        if not below:
            return nodes
        return nodes[:at] + nodes[(start := anyone(below, rng)) : words.end(nodes, start)] + nodes[stop:]

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def swap_children(x: Array, rng: Rng, space: Any) -> Array:
    """Exchange two children of one function."""

    def change(nodes: Nodes, words: Any) -> Nodes:
        forks = [i for i, each in enumerate(nodes) if words.arity.get(each, 0) > 1]
        spans = _children(nodes, anyone(forks, rng), words) if forks else []
        return _exchanged(nodes, words, [(a, b) for i, a in enumerate(spans) for b in spans[i + 1 :]], rng)

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def swap_subtrees(x: Array, rng: Rng, space: Any) -> Array:
    """Exchange two subtrees, of which neither lies inside the other."""

    def change(nodes: Nodes, words: Any) -> Nodes:
        places = np.sort(rng.integers(len(nodes), size=(8, 2))).tolist()
        pairs = [(slice(i, words.end(nodes, i)), slice(j, words.end(nodes, j))) for i, j in places]
        return _exchanged(nodes, words, [(a, b) for a, b in pairs if a.stop <= b.start], rng)

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def term(x: Array, rng: Rng, space: Any, depth: Count = 3) -> Array:
    """Add 0 times a new subtree to the whole, or multiply a subtree by 1: no change until the constant is tuned.

    It does nothing where the space lacks add, mul or real constants.
    """

    def change(nodes: Nodes, words: Any) -> Nodes:
        source = words.constants.get(words.gives)
        arithmetic = all(words.signatures.get(name) == ((words.gives,) * 2, words.gives) for name in ("add", "mul"))
        if not (arithmetic and isinstance(source, Real) and source.dim is None):
            return nodes
        if rng.random() < 0.25:
            at = words.pick(nodes, 0.1, rng, words.gives) or 0
            return words.graft(nodes, at, at, ("mul", (words.gives, 1.0)))
        new = words.grow(words.gives, between(1, depth, rng), rng, full=True, room=words.nodes)
        return words.graft(nodes, 0, len(nodes), ("add", *nodes, "mul", (words.gives, 0.0), *new))

    return _in_a_branch(change, x, rng, space)


@mutation(accepts="tree")
def constants(x: Array, rng: Rng, space: Any, scale: NonNegative = 0.1, *, rate: Probability = 1.0) -> Array:
    """Change each constant with probability `rate`: a real by normal noise, and a whole number by a new draw.

    `scale` is a share of the range that constants are drawn from, which a real may leave.
    """

    def changed(old: Any, words: Any) -> Any:
        if type(old) is str or rng.random() >= rate:
            return old
        if isinstance(source := words.constants[old[0]], Integer):
            return words.random_constant(old[0], rng)
        noise = scale * source.span * rng.standard_normal(source.length)
        new = np.array(old[1]) * np.exp(noise) if source.logarithmic[0] else old[1] + noise
        return old[0], tuple(new.tolist()) if type(old[1]) is tuple else new.item()

    def each(gene: Any) -> Any:
        branches = zip(gene, space.branches, strict=True)
        return tuple(tuple(changed(old, words) for old in nodes) for nodes, words in branches)

    return genewise(each, x)
