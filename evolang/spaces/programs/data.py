"""The table that the formulas of a space are meant to fit, and what operators may do with it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evolang.spaces.programs.algebra import ROUNDING
from evolang.spaces.programs.batches import Batch, in_batches
from evolang.spaces.programs.fitting import Fit
from evolang.spaces.programs.grafting import Blocks, grafted, library
from evolang.spaces.programs.primitives import Primitive
from evolang.spaces.programs.vocabulary import Nodes, Vocabulary
from evolang.spaces.programs.writing import Writer
from evolang.spaces.space import Array, Rng
from evolang.spaces.structure import column

_LIBRARY_ROWS = 256
_POLISHING_ROWS = 10_000


class Data:
    """The inputs and the target of a regression. Operators read it, as those of tours read the distances."""

    def __init__(
        self, inputs: Mapping[str, Array], y: Array, primitives: Sequence[Primitive], words: Vocabulary
    ) -> None:
        self._inputs, self._y, self._primitives, self._words = inputs, y, primitives, words
        self._writer = Writer(primitives, {name for name, own in inputs.items() if own.min() > 0})
        self._scale = float(np.abs(y).max()) or 1.0
        self._floor = ROUNDING**2 * (float(np.mean((y / self._scale) ** 2)) or 1.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Data, (self._inputs, self._y, self._primitives, self._words)  # without the library, which is large

    def _at(self, rows: Array) -> tuple[dict[str, Array], Array]:
        return {name: own[rows] for name, own in self._inputs.items()}, self._y[rows]

    def _spread_rows(self, most: int) -> Array:
        """So many rows, evenly spread over the order of the target."""
        count = len(self._y)
        return self._y.argsort(kind="stable")[np.linspace(0, count - 1, min(most, count)).round().astype(np.intp)]

    def _legal(self, nodes: Nodes, otherwise: Nodes) -> Nodes:
        short = self._writer.simplified(nodes)
        return short if short and self._words._fits(short) else otherwise

    def _fitted(self, trees: Sequence[Nodes], rows: Array, steps: int, *, final: bool) -> tuple[list[Nodes], Array]:
        """The fitted trees, and the logarithms of their errors. A `final` fit is more exact, and rounds."""
        (inputs, y), writer = self._at(rows), self._writer
        opened = [writer.opened(tree, linear=not final) for tree in trees]
        made, squares, tolerance = list[Nodes](), list[float](), (0.01 if final else 0.1) / len(y)
        for part in in_batches(opened, len(y)):
            fit = Fit(Batch(opened[part], writer.primitives, inputs), y, self._scale, self._floor * len(y))
            fit.solve(steps, tolerance, near=final)
            fit.snap(tolerance, rounding=final)
            made += fit.trees(writer.known & {"sqrt", "log"})
            squares += fit.squares.tolist()
        return list(map(self._legal, made, trees)), np.log(np.maximum(squares, self._floor * len(y)))

    @np.errstate(all="ignore")
    def fitted(self, genes: Array, steps: int, rows: int, rng: Rng) -> Array:
        """The genomes simplified, and with their constants fitted: see `learn.least_squares`."""
        given = [gene[0] for gene in genes[:, 0].tolist()]
        distinct, count = list(dict.fromkeys(given)), len(self._y)
        some = _sample(count, rows, rng)
        trees, errors = self._fitted(distinct, some, steps, final=False)
        # By the Bayesian information criterion, the best get a second fit, which may cost half as much as the first.
        scores = errors + np.array(list(map(len, trees))) * math.log(len(some)) / len(some)
        polished = self._polishing_rows if count > rows else some
        best = np.unique(scores.round(6), return_index=True)[1]
        best = best[: math.ceil(len(trees) * min(0.1, 0.5 * rows / len(polished)))].tolist()
        for i, tree in zip(best, self._fitted([trees[i] for i in best], polished, steps, final=True)[0], strict=True):
            trees[i] = tree
        became = dict(zip(distinct, trees, strict=True))
        return column([(became[tree],) for tree in given])

    @cached_property
    def _polishing_rows(self) -> Array:
        return self._spread_rows(_POLISHING_ROWS)

    @cached_property
    @np.errstate(all="ignore")
    def _library(self) -> tuple[Array, Blocks]:
        rows = self._spread_rows(_LIBRARY_ROWS)
        return rows, library(self._writer, self._at(rows)[0])

    @np.errstate(all="ignore")
    def grafted(self, genes: Array, rows: int, rng: Rng) -> Array:
        """The genomes with a change that their errors suggest: see `mutate.semantic`."""
        (known, blocks), trees = self._library, [gene[0] for gene in genes[:, 0].tolist()]
        made: list[Nodes] = []
        for part in in_batches(trees, _LIBRARY_ROWS, least=30):  # each tree also has a score for each block
            some = _sample(len(known), rows, rng)
            made += grafted(trees[part], self._writer, *self._at(known[some]), blocks, some, rng)
        fits = self._words._fits
        return column([(new if fits(new) else self._legal(new, old),) for new, old in zip(made, trees, strict=True)])


def _sample(count: int, most: int, rng: Rng) -> Array:
    return np.arange(count) if count <= most else rng.choice(count, most, replace=False)
