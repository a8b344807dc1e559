"""Cartesian genetic programming: a fixed vector of choices that describes a circuit."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from evolang.spaces.programs.formulas import formula
from evolang.spaces.programs.trees import Tree, check_plain, spread
from evolang.spaces.space import Array, Space, held
from evolang.spaces.structure import Point, objects

_LONGEST = 60  # nodes of a formula that is printed in one piece


@attrs.frozen(slots=False, repr=False)
class Cartesian(Space):
    """A row of `nodes`, each one of a tree's primitives applied to inputs and earlier nodes, and some `outputs`.

    The objective gets a `Circuit`, which is called as the tree's programs are. Every gene is a choice, and
    changing one that no output depends on costs no evaluation. The tree's constants are not used.

    >>> space = Cartesian(Tree(["add", "mul"], ["x"]), nodes=2)
    >>> space.point(space.encode([0, 0, 0, 1, 1, 0, 2]))
    (x + x) * x
    """

    tree: Tree
    nodes: int = 100
    outputs: int = attrs.field(default=1, kw_only=True)
    kinds = frozenset({"choice"})
    size = math.inf  # too many to count

    def __attrs_post_init__(self) -> None:
        check_plain(self.tree, "Cartesian")
        if self.tree.branches[0].typed or not self.tree.inputs or not self.tree._known:
            raise ValueError(f"Cartesian needs a tree with inputs and primitives, all of one type, not {self.tree!r}.")
        held("nodes", self.nodes, self._width)
        held("outputs", self.outputs)

    @property
    def _length(self) -> int:
        return int(self.nodes * self._width + self.outputs)

    @cached_property
    def _arities(self) -> list[int]:
        return [len(primitive.takes) for primitive in self.tree._known]

    @cached_property
    def _width(self) -> int:
        return 1 + max(self._arities)

    def _limits(self) -> tuple[Array, Array, Array]:
        sources = len(self.tree.inputs) + np.arange(self.nodes + 1)
        counts = sources[:-1, None].repeat(self._width, 1)
        counts[:, 0] = len(self._arities)
        high = np.concatenate([counts.ravel(), [sources[-1]] * self.outputs]) - 0.5
        return np.full(len(high), -0.5), high, np.ones(len(high), bool)

    def _active(self, genome: list[int]) -> dict[int, list[int]]:
        """The nodes that an output depends on, in order, each with its function's number and its sources."""
        first, width, found, waiting = len(self.tree.inputs), self._width, {}, genome[-self.outputs :]
        while waiting:
            if (node := waiting.pop()) >= first and node not in found:
                at = (node - first) * width
                found[node] = genes = genome[at : at + 1 + self._arities[genome[at]]]
                waiting += genes[1:]
        return dict(sorted(found.items()))

    def _canonical(self, genes: Array) -> Array:
        whole, first = self.rounded(genes).astype(np.intp), len(self.tree.inputs)
        expressed = np.full_like(whole, -1)
        expressed[:, -self.outputs :] = whole[:, -self.outputs :]
        for row, genome in zip(expressed, whole.tolist(), strict=True):
            for node, own in self._active(genome).items():
                row[(at := (node - first) * self._width) : at + len(own)] = own
        return expressed

    def decode(self, genes: Array) -> Any:
        return objects([Circuit(self, genome) for genome in map(tuple, self.rounded(genes).astype(np.intp).tolist())])

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._numbers(point._gene if isinstance(point, Circuit) else point, (self.length,))
        if (self.rounded(row) != row).any():
            raise self._outside(point, "each gene must be the number of a primitive, or of an input or earlier node")
        return row

    def _record(self, point: Any) -> Any:
        return str(point)

    def sizes(self, genes: Array) -> Array:
        return np.array([len(circuit) for circuit in self.decode(genes)], np.intp)

    def __repr__(self) -> str:
        return f"Cartesian({self.tree!r}, {self.nodes})"


class Circuit(Point):
    """Call it with the inputs, for its output or a tuple of them. `len` counts the nodes that those depend on."""

    _space: Cartesian

    @cached_property
    def _active(self) -> dict[int, list[int]]:
        return self._space._active(list(self._gene))

    def __call__(self, *inputs: Any, **named: Any) -> Any:
        tree = self._space.tree
        given = tree._given(inputs, named)
        values = {i: given[name] for i, name in enumerate(tree.inputs)}
        with np.errstate(all="ignore"):
            for node, (function, *sources) in self._active.items():
                values[node] = tree._known[function].function(*[values[source] for source in sources])
        outputs = tuple(spread(values[node], given) for node in self._gene[-self._space.outputs :])
        return outputs[0] if len(outputs) == 1 else outputs

    def __len__(self) -> int:
        return len(self._active)

    def __str__(self) -> str:
        """Nodes that are used twice are written twice, which can double the length at each. Long parts get names."""
        tree, lines = self._space.tree, []
        trees: dict[int, tuple[str, ...]] = {i: (name,) for i, name in enumerate(tree.inputs)}
        for node, (function, *sources) in self._active.items():
            trees[node] = (tree._known[function].name, *(each for source in sources for each in trees[source]))
            if len(trees[node]) > _LONGEST:
                lines.append(f"node{node} = {formula(trees[node], tree.branches[0])}")
                trees[node] = (f"node{node}",)
        outputs = (formula(trees[node], tree.branches[0]) for node in self._gene[-self._space.outputs :])
        return "; ".join([*lines, ", ".join(outputs)])
