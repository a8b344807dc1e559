"""Directed graphs whose structure varies."""

import zlib
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from evolang.spaces.discrete import Choice
from evolang.spaces.networks import Network
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.space import Rng, Space, held, positive_count
from evolang.spaces.structure import OverLimit, Structure, anyone, between

_TRIES = 20  # to find a pair of nodes that may be linked


@attrs.frozen(slots=False, repr=False)
class Graph(Structure):
    """Directed graphs of at most so many `nodes` and `edges`, with at most one edge from a node to another.

    Each edge has a `weight` and each node a `label`: one `Real`, `Integer` or `Choice`, or None. The first nodes are
    the `inputs`, which no edge enters, and the `outputs`. They are always there. The objective gets a `Network`.

    >>> space = Graph(5, inputs=2, outputs=1, acyclic=True)
    >>> network = space.point(space.encode({"nodes": [[0, None], [1, None], [2, None]], "edges": [[0, 2, 0.5]]}))
    >>> float(network(4, 1, activation=abs))
    2.0
    """

    genome = "graph"
    nodes: int = 20
    edges: int = 100
    inputs: int = attrs.field(default=0, kw_only=True)
    outputs: int = attrs.field(default=0, kw_only=True)
    acyclic: bool = attrs.field(default=False, kw_only=True)
    weight: Space | None = attrs.field(default=Real(-1, 1), kw_only=True)
    label: Space | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not all(isinstance(count, Integral) and count >= 0 for count in (self.inputs, self.outputs)):
            raise ValueError(f"inputs and outputs are counts, not {self.inputs!r} and {self.outputs!r}.")
        if positive_count("nodes", self.nodes) < self._fixed:
            raise ValueError(f"nodes counts the inputs and outputs too, so it must be at least {self._fixed}.")
        held("inputs + outputs", self._fixed or 1)
        positive_count("edges", self.edges)
        for name, space in (("weight", self.weight), ("label", self.label)):
            if space is not None and not (isinstance(space, Real | Integer | Choice) and space.dim is None):
                raise ValueError(f"{name} must be None, or a Real, Integer or Choice without dim, not {space!r}.")

    @property
    def _fixed(self) -> int:
        return self.inputs + self.outputs

    def random_gene(self, nodes: int, edges: int, rng: Rng) -> Any:
        """Luke's builders. In an acyclic graph each node first gets an edge from an earlier one, so it is connected."""
        draft = Draft(self, ((), ()))
        draft.nodes = {node: _value_of(self.label, rng) for node in range(nodes)}
        if self.acyclic:
            order = [*range(self.inputs), *range(self._fixed, nodes), *range(self.inputs, self._fixed)]
            for place, node in enumerate(order[1:], 1):
                draft.link(anyone(order[:place], rng), node, _value_of(self.weight, rng))
        for _ in range(edges - len(draft.edges)):
            draft.link_at_random(rng)
        return draft.gene()

    def draft(self, gene: Any) -> "Draft":
        """A graph to change, which stays within the space."""
        return Draft(self, gene)

    def _random(self, rng: Rng) -> Any:
        nodes = between(max(1, self._fixed), min(self.nodes, self._fixed + 10), rng)
        return self.random_gene(nodes, between(0, 2 * nodes, rng), rng)

    def _shown(self, gene: Any) -> Any:
        nodes, edges = gene
        labels, weights = _points(self.label, nodes), _points(self.weight, edges)
        linked = [(u, v, weight) for (u, v, _), weight in zip(edges, weights, strict=True)]
        return Network(self, gene, dict(zip((node for node, _ in nodes), labels, strict=True)), linked)

    def _read(self, point: Any) -> Any:
        draft = Draft(self, ((), ()))
        try:
            for node, label in point["nodes"].items() if isinstance(point["nodes"], Mapping) else point["nodes"]:
                draft.nodes[node.__index__()] = _gene(self.label, label)
            edges = [(u.__index__(), v.__index__(), _gene(self.weight, weight)) for u, v, weight in point["edges"]]
        except (TypeError, LookupError, AttributeError):
            raise ValueError(
                'it must be a dict of "nodes", as [id, label], and "edges", as [from, to, weight]'
            ) from None
        if not (1 <= len(draft.nodes) <= self.nodes and len(edges) <= self.edges):
            raise OverLimit(f"it must have 1 to {self.nodes} nodes, and at most {self.edges} edges")
        if not set(range(self._fixed)) <= draft.nodes.keys():
            raise ValueError(f"it must have its inputs and outputs, the nodes 0 to {self._fixed - 1}")
        for u, v, weight in edges:
            if not draft.link(u, v, weight):
                raise ValueError(f"it may not have the edge from {u} to {v}")
        return draft.gene()

    def _extent(self, gene: Any) -> int:
        return len(gene[0]) + len(gene[1])

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        """As NEAT's compatibility: which genes are shared, and how far their values differ."""
        for space, items in zip((self.label, self.weight), gene, strict=True):
            numeric = isinstance(space, Real | Integer)
            unit = 2 / (float(space.span[0]) or 1) if space and numeric else 0.0
            for *place, value in items:
                yield (*place, None if numeric else value), 1.0
                if unit:
                    yield tuple(place), value * unit

    def __repr__(self) -> str:
        options = {"inputs": self.inputs, "outputs": self.outputs, "acyclic": self.acyclic}
        return f"Graph({self.nodes}, {self.edges}{''.join(f', {k}={v}' for k, v in options.items() if v)})"


def _value_of(space: Space | None, rng: Rng, near: float | None = None) -> float:
    if space is None:
        return 0.0
    if near is None or not isinstance(space, Real) or space.log or space.step:
        return float(space.sample(1, rng)[0, 0])
    return float(min(max(near, space.low[0]), space.high[0]))


def _gene(space: Space | None, point: Any) -> float:
    return 0.0 if space is None else float(space.encode(point)[0])


def _points(space: Space | None, items: tuple[tuple[Any, ...], ...]) -> list[Any]:
    if space is None or not items:
        return [None] * len(items)
    return space.points(np.array([item[-1:] for item in items], float))


class Draft:
    """A graph that is being changed, and stays within its space."""

    def __init__(self, space: Graph, gene: Any) -> None:
        self.space = space
        self.nodes: dict[int, float] = dict(gene[0])
        self.edges: dict[tuple[int, int], float] = {(u, v): weight for u, v, weight in gene[1]}

    def gene(self) -> Any:
        return tuple(sorted(self.nodes.items())), tuple(sorted((*ends, weight) for ends, weight in self.edges.items()))

    def label(self, rng: Rng, near: float | None = None) -> float:
        """For a new node: a random one, unless it can be `near` a number."""
        return _value_of(self.space.label, rng, near)

    def weight(self, rng: Rng, near: float | None = None) -> float:
        """As `label`, for a new edge."""
        return _value_of(self.space.weight, rng, near)

    def link(self, u: int, v: int, weight: float) -> bool:
        """Add an edge, if it is allowed."""
        space = self.space
        if u not in self.nodes or v not in self.nodes or 0 <= v < space.inputs or (u, v) in self.edges:
            return False
        if len(self.edges) >= space.edges or (space.acyclic and self._reaches(v, u)):
            return False
        self.edges[u, v] = weight
        return True

    def link_at_random(self, rng: Rng) -> None:
        nodes, weight = list(self.nodes), self.weight(rng)
        any(self.link(anyone(nodes, rng), anyone(nodes, rng), weight) for _ in range(_TRIES))

    def add(self, label: float, origin: Hashable) -> int | None:
        """A new node, if there is room. Those of one `origin` get one id in all graphs: their innovation number."""
        if len(self.nodes) >= self.space.nodes:
            return None
        node = zlib.crc32(repr(origin).encode()) >> 1
        while node in self.nodes:
            node += 1
        self.nodes[node] = label
        return node

    def remove(self, nodes: Iterable[int]) -> None:
        """Without these nodes and their edges. The fixed nodes stay, and so does the last."""
        for node in nodes:
            if not 0 <= node < self.space._fixed and len(self.nodes) > 1:
                del self.nodes[node]
        self.edges = {(u, v): weight for (u, v), weight in self.edges.items() if u in self.nodes and v in self.nodes}

    def _reaches(self, start: int, goal: int) -> bool:
        seen, front = {start}, {start}
        while front and goal not in seen:
            front = {v for u, v in self.edges if u in front} - seen
            seen |= front
        return goal in seen
