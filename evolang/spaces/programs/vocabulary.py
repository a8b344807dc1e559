"""The nodes that one tree may hold, and how to grow, measure and cut such trees.

A tree is a flat tuple in prefix order. A function or input is its name, and a constant is a pair: type and value.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from evolang.spaces.programs.shortest import shortest_ways
from evolang.spaces.space import Rng, Space
from evolang.spaces.structure import anyone

Nodes: TypeAlias = tuple[Any, ...]

_TRIES = 10  # random trees that may be too large, before the depth is lowered


class Signature(NamedTuple):
    takes: tuple[str, ...]
    gives: str


class Vocabulary:
    """Depth counts nodes, so that a lone leaf has depth 1."""

    def __init__(
        self, signatures: Mapping[str, Signature], constants: Mapping[str, Space], gives: str, depth: int, nodes: int
    ) -> None:
        self.signatures, self.constants, self.gives, self.depth, self.nodes = signatures, constants, gives, depth, nodes
        self.arity = {name: len(signature.takes) for name, signature in signatures.items()}
        types = {gives, *constants, *(each for s in signatures.values() for each in (*s.takes, s.gives))}
        self.typed = len(types) > 1
        ways: dict[str, list[tuple[str, ...]]] = {each: [()] * (each in constants) for each in types}
        for takes, own in signatures.values():
            ways[own].append(takes)
        found = shortest_ways(ways, max, len(types))
        self.shallowest = {each: found[each][0] if each in found else math.inf for each in types}
        needed = {gives: "the tree"} | {each: name for name, s in signatures.items() for each in s.takes}
        for each, name in needed.items():
            if self.shallowest[each] > depth:
                raise ValueError(
                    f"No {each!r} can be made within depth {depth}, but {name} needs one. "
                    "Add an input, a constant or a primitive of that type."
                )
        self._known_options: dict[tuple[str, int], tuple[list[Any], list[str]]] = {}

    def _depth_with(self, takes: Sequence[str]) -> float:
        return 1 + max((self.shallowest[each] for each in takes), default=0)

    def _options(self, type: str, depth: int) -> tuple[list[Any], list[str]]:
        """The leaves, with None for a constant, and the functions that can be completed within a depth."""
        if (found := self._known_options.get((type, depth))) is None:
            room = max(depth, self.shallowest[type])
            own = [name for name, s in self.signatures.items() if s.gives == type and self._depth_with(s.takes) <= room]
            leaves = [name for name in own if not self.arity[name]] + [None] * (type in self.constants)
            found = self._known_options[type, depth] = leaves, [name for name in own if self.arity[name]]
        return found

    def random_constant(self, type: str, rng: Rng) -> tuple[str, Any]:
        space = self.constants[type]
        return constant(type, space.point(space.sample(1, rng)[0]))

    def grow(self, type: str, depth: int, rng: Rng, *, full: bool = False, room: float = math.inf) -> Nodes:
        """Koza's grow or full method. Once the tree has used its `room`, it is finished as soon as can be."""
        nodes, waiting = list[Any](), [(type, depth)]
        while waiting:
            type, depth = waiting.pop()
            leaves, functions = self._options(type, depth if len(nodes) + len(waiting) < room else 1)
            option = anyone(functions if full and functions else leaves + functions, rng)
            nodes.append(option or self.random_constant(type, rng))
            if option is not None:
                waiting += [(each, depth - 1) for each in reversed(self.signatures[option].takes)]
        return tuple(nodes)

    def random_tree(self, depth: int, rng: Rng, *, full: bool) -> Nodes:
        """A tree within the limits."""
        for reach in range(min(depth, self.depth), 0, -1):
            for _ in range(_TRIES):
                if self._fits(nodes := self.grow(self.gives, reach, rng, full=full, room=self.nodes)):
                    return nodes
        raise ValueError(f"No tree of these primitives was found that has at most {self.nodes} nodes.")

    def ptc2(self, size: int, rng: Rng) -> Nodes:
        """Luke's PTC2: fill random open places with functions up to `size` nodes, and then the rest with leaves."""
        root: list[Any] = []
        places, count = [(root, self.gives, self.depth)], 1
        while places:
            at = int(rng.random() * len(places))
            places[at], places[-1] = places[-1], places[at]
            place, type, depth = places.pop()
            leaves, functions = self._options(type, depth if count < size else 1)
            option = anyone(functions or leaves, rng)
            place.append(option or self.random_constant(type, rng))
            for each in self.signatures[option].takes if functions else ():
                place.append(child := list[Any]())
                places.append((child, each, depth - 1))
                count += 1
        if self._fits(tuple(nodes := in_prefix_order(root))):
            return tuple(nodes)
        return self.ptc2(size - 1, rng) if size > 1 else self.random_tree(1, rng, full=False)

    def type_of(self, node: Any) -> str:
        return self.signatures[node].gives if type(node) is str else node[0]

    def end(self, nodes: Nodes, start: int) -> int:
        """Where the subtree that begins at `start` ends."""
        arity, missing = self.arity.get, 1
        while missing:
            missing += arity(nodes[start], 0) - 1
            start += 1
        return start

    def pick(self, nodes: Nodes, leaves: float, rng: Rng, type: str | None = None) -> int | None:
        """A random place: of a leaf with probability `leaves` and else of a function, as far as there are both."""
        arity, leaf = self.arity.get, rng.random() < leaves
        if type is not None and self.typed:
            places = [i for i, node in enumerate(nodes) if self.type_of(node) == type]
            places = [i for i in places if (not arity(nodes[i])) == leaf] or places
            return anyone(places, rng) if places else None
        while True:
            at = int(rng.random() * len(nodes))
            if (not arity(nodes[at])) == leaf or len(nodes) == 1:
                return at

    def _depth_of(self, nodes: Nodes) -> int:
        depths: list[int] = []
        for arity in map(self.arity.get, reversed(nodes), repeat(0)):
            if arity == 1:
                depths[-1] += 1
            elif arity:
                deepest = depths.pop()
                for _ in range(arity - 2):
                    deepest = max(deepest, depths.pop())
                depths[-1] = (deepest if deepest > depths[-1] else depths[-1]) + 1
            else:
                depths.append(1)
        return depths[0]

    def _fits(self, nodes: Nodes) -> bool:
        if len(nodes) <= self.depth:
            return len(nodes) <= self.nodes
        # A tree is no deeper than its leaves leave room for, and that is quicker to count.
        shallow = sum(map(bool, map(self.arity.get, nodes))) < self.depth
        return len(nodes) <= self.nodes and (shallow or self._depth_of(nodes) <= self.depth)

    def graft(self, nodes: Nodes, start: int, stop: int, subtree: Nodes) -> Nodes:
        """The tree with another subtree in one place, if that keeps within the limits."""
        child = nodes[:start] + subtree + nodes[stop:]
        return child if (len(subtree) == 1 or self._fits(child)) else nodes


def in_prefix_order(root: list[Any]) -> list[Any]:
    """The nodes of a tree that is nested lists, each a node and then its children."""
    nodes, waiting = [], [root]
    while waiting:
        node, *children = waiting.pop()
        nodes.append(node)
        waiting += reversed(children)
    return nodes


def constant(type: str, value: Any) -> tuple[str, Any]:
    return type, tuple(value.tolist()) if isinstance(value, np.ndarray) else value
