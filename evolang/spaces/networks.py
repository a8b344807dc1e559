"""A graph as the objective gets it."""

from collections.abc import Callable
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from evolang.spaces.space import Array, Space
from evolang.spaces.structure import Point, is_table
from evolang.spaces.tables import by_position
from evolang.spaces.values import floats


class Network(Point):
    """A graph: `nodes` maps each node's id to its label, and `edges` lists (from, to, weight)."""

    _editable = True

    def __init__(self, space: Space, gene: Any, nodes: dict[int, Any], edges: list[tuple[int, int, Any]]) -> None:
        super().__init__(space, gene)
        self.nodes, self.edges = nodes, edges

    def matrix(self) -> Array:
        """The weight from each node to each, in the order of `nodes`; or 1 for an edge whose weight is no number."""
        places, matrix = {node: i for i, node in enumerate(self.nodes)}, np.zeros((len(self.nodes),) * 2)
        for u, v, weight in self.edges:
            matrix[places[u], places[v]] += weight if isinstance(weight, int | float) else 1
        return matrix

    def __call__(self, *inputs: Any, activation: Callable[[Any], Any] = np.tanh, steps: int = 1) -> Any:
        """As a neural network, with labels as biases: the value of its output, or a tuple of them.

        An input may be a column of cases, and a table gives the inputs in the order of its columns. With cycles, the
        nodes start at 0 and are updated in turn, `steps` times.
        """
        space = self._space
        if len(inputs) == 1 and is_table(inputs[0]):
            inputs = tuple(inputs[0][name] for name in inputs[0])
        elif len(inputs) == 1 and hasattr(space, "inputs"):
            inputs = tuple(by_position(inputs[0], space.inputs) or inputs)
        if not getattr(space, "outputs", 0) or len(inputs) != space.inputs:
            raise TypeError(f"A network of {space!r} needs outputs, and an argument for each input, not {len(inputs)}.")
        given = [np.asarray(each, float) if _is_plain(each) else floats("An input", each) for each in inputs]
        zero = np.zeros(np.broadcast_shapes(*(each.shape for each in given)))[()]
        values = dict.fromkeys(self.nodes, zero) | dict(enumerate(given))
        for node, sources in self._order * steps:
            total = zero + (self.nodes[node] or 0)
            for source, weight in sources:
                total = total + (1 if weight is None else weight) * values[source]
            values[node] = activation(total)
        outputs = tuple(values[node] for node in range(space.inputs, space._fixed))
        return outputs[0] if len(outputs) == 1 else outputs

    @cached_property
    def _order(self) -> list[tuple[int, list[tuple[int, Any]]]]:
        sources: dict[int, list[tuple[int, Any]]] = {node: [] for node in self.nodes}
        for u, v, weight in self.edges:
            sources[v].append((u, weight))
        if self._space.acyclic:
            order = list(TopologicalSorter({v: [u for u, _ in each] for v, each in sources.items()}).static_order())
        else:
            order = sorted(sources, key=lambda node: node < self._space._fixed)
        return [(node, sources[node]) for node in order if not 0 <= node < self._space.inputs]

    def _written(self) -> Any:
        return {"nodes": list(self.nodes.items()), "edges": self.edges}

    def __str__(self) -> str:
        names = {node: i for i, node in enumerate(self.nodes)}
        edges = (f"{names[u]}->{names[v]}{_beside(weight)}" for u, v, weight in self.edges)
        return f"<Network of {len(self.nodes)} nodes: {', '.join(edges) or 'no edges'}>"


def _is_plain(value: Any) -> bool:
    return isinstance(value, float | int) or (type(value) is np.ndarray and value.dtype.kind in "biuf")


def _beside(weight: Any) -> str:
    return "" if weight is None else f" ({weight:.3g})" if isinstance(weight, float) else f" ({weight!r})"
