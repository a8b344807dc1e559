"""Edge encoding: a tree that grows a graph."""

from functools import cached_property
from typing import Any

import attrs

from evolang.spaces.networks import Network
from evolang.spaces.programs.formulas import formula
from evolang.spaces.programs.trees import Branching
from evolang.spaces.programs.vocabulary import Signature, Vocabulary
from evolang.spaces.space import positive_count

_OPERATORS = {"double": 2, "split": 2, "bud": 2, "loop": 2, "reverse": 1, "cut": 0}


@attrs.frozen(slots=False, repr=False)
class EdgeEncoding(Branching):
    """Trees that grow a graph from one edge, from node 0 to node 1. The objective gets the graph, as a `Network`.

    A node of the tree changes its edge, and hands an edge to each child: double, split, bud, loop and reverse. A leaf
    is one of the `labels`, which becomes the edge's weight, or cut, which removes it. One of the `marks` is added
    to the set that is the label of the edge's head.

    >>> space = EdgeEncoding(["resistor", "coil"])
    >>> space.point(space.encode("double(coil, split(resistor, coil))")).edges
    [(0, 1, 'coil'), (0, 2, 'resistor'), (2, 1, 'coil')]
    """

    labels: tuple[str, ...] = attrs.field(default=("edge",), converter=tuple)
    marks: tuple[str, ...] = attrs.field(default=(), converter=tuple)
    depth: int = attrs.field(default=17, kw_only=True)
    nodes: int = attrs.field(default=200, kw_only=True)

    def __attrs_post_init__(self) -> None:
        names = [*self.labels, *self.marks, *_OPERATORS]
        words = {name for name in names if isinstance(name, str) and name.isidentifier()}
        if not self.labels or len(words) < len(names):
            raise ValueError(f"Labels and marks are lists of distinct words, other than {', '.join(_OPERATORS)}.")
        positive_count("depth", self.depth)
        positive_count("nodes", self.nodes)

    @cached_property
    def branches(self) -> tuple[Vocabulary, ...]:  # type: ignore[override]
        arities = _OPERATORS | dict.fromkeys(self.labels, 0) | dict.fromkeys(self.marks, 1)
        signatures = {name: Signature(("edge",) * arity, "edge") for name, arity in arities.items()}
        return (Vocabulary(signatures, {}, "edge", self.depth, self.nodes),)

    def _shown(self, gene: Any) -> Any:
        nodes: dict[int, set[str]] = {0: set(), 1: set()}
        edges, waiting = [], [(0, 1)]
        for word in gene[0]:
            (tail, head), new = waiting.pop(), len(nodes)
            if word in ("split", "bud"):
                nodes[new] = set()
            if word in self.marks:
                nodes[head].add(word)
            if word in self.labels:
                edges.append((tail, head, word))
            handed = {
                "double": [(tail, head), (tail, head)],
                "split": [(tail, new), (new, head)],
                "bud": [(tail, head), (head, new)],
                "loop": [(tail, head), (head, head)],
                "reverse": [(head, tail)],
            }
            waiting += reversed(handed.get(word, [(tail, head)] * (word in self.marks)))
        return Grown(self, gene, nodes, edges)

    def _read(self, point: Any) -> Any:
        if not isinstance(point, str):
            raise ValueError("it must be a graph of this space, or its tree as text")
        return self._within_limits([point])

    def __repr__(self) -> str:
        return f"EdgeEncoding({list(self.labels)}, {list(self.marks)})"


class Grown(Network):
    """A graph, and the `tree` that grew it."""

    @property
    def tree(self) -> str:
        return formula(self._gene[0], self._space.branches[0])

    def _written(self) -> Any:
        return self.tree
