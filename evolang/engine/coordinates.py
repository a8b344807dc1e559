"""A run's trials as named variables, as coordinates for a model, and as groups of near-copies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evolang.spaces import Array, Simplex, Space


def variables_of(space: Space, genes: Array) -> dict[str, Array]:
    """Each variable's values, under the name that exports give it, less the "x.". They are masked where absent."""
    return dict(_flattened("", space.decode(space.cast(genes))))


def _flattened(name: str, values: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(values, dict):
        for key, item in values.items():
            yield from _flattened(f"{name}.{key}" if name else key, item)
    elif isinstance(values, np.ndarray):
        for place in np.ndindex(values.shape[1:]):
            yield (name or "x") + "".join(f"[{i}]" for i in place), values[:, *place]


def names_of(space: Space) -> list[str]:
    """The variable that each gene stands for, or an error if the genes are not variables."""
    named = [(i, name) for i, name in enumerate(space.variables) if isinstance(name, str)]
    parts = {f"{name!r}, which is ": space.part([i])[0] for i, name in named} or {"": space}
    for label, part in {**parts, "": space}.items():
        flat = part.genome in ("numbers", "bits")
        names = list(variables_of(part, part.sample(1, np.random.default_rng(0)))) if flat else []
        if len(names) != part.length:
            raise ValueError(
                f"Importance needs reals, integers, choices and bits, each with a gene of its own. "
                f"It cannot vary one part at a time of {label}{part!r:.200}."
            )
    return names


def mixture_with(space: Space, gene: int) -> Array:
    """The genes of the simplex that this gene is a share of, or none."""
    for i in range(len(space.variables)):
        part, columns = space.part([i])
        if isinstance(part, Simplex) and gene in columns:
            return columns
    return np.empty(0, int)


class Coordinates:
    """A number has a column from -1/2 to 1/2, and a label has one for each option that these genomes have.

    The region is the space, and for an unbounded gene the range that they span. `varied` are the genes that have
    columns, `owners` has each column's place among them, and `tried` is the width that each gene spans.
    """

    def __init__(self, space: Space, genes: Array, among: Array) -> None:
        self.space, self._first = space, genes[0]
        self._conditional = any(np.ma.getmaskarray(values).any() for values in variables_of(space, genes).values())
        told = self._told(genes)
        low, high = np.fmin.reduce(told), np.fmax.reduce(told)
        self.varied, self.tried = among[(low < high)[among]], high - low + space.whole
        self._low, self._high = np.where(space.bounded, (space.low, space.high), (low, high))
        self._options = {j: np.unique(told[told[:, j] >= 0, j]) for j in self.varied if space.unordered[j]}
        options = (self._options.get(j, np.array([np.nan])) for j in self.varied)
        labels = [each[1:] if len(each) == 2 else each for each in options]  # two options need only one column
        self.owners = np.repeat(np.arange(len(labels)), np.array(list(map(len, labels)), int))
        self._labels = np.concatenate([[], *labels])
        self.numeric: Array = np.isnan(self._labels)

    def _told(self, genes: Array) -> Array:
        """The genes as they count: rounded, and NaN where the point lacks the variable."""
        rounded = np.asarray(self.space.rounded(self.space.cast(genes)), float)
        if not self._conditional:
            return rounded
        lacking = np.column_stack([np.ma.getmaskarray(values) for values in variables_of(self.space, genes).values()])
        return np.where(lacking, np.nan, rounded)

    def __call__(self, genes: Array) -> Array:
        columns = self.varied[self.owners]
        told, low, high = self._told(genes)[:, columns], self._low[columns], self._high[columns]
        places = np.where(self.numeric, (told - low) / (high - low), told == self._labels)
        return np.where(np.isnan(told), 0, places - 0.5)

    def genes(self, unit: Array) -> Array:
        """The genomes at these places in the region, which have a number from 0 to 1 for each gene that varied."""
        genes = np.tile(self._first, (len(unit), 1))
        for j, places in zip(self.varied, unit.T, strict=True):
            if j in self._options:
                genes[:, j] = self._options[j][(places * len(self._options[j])).astype(int)]
            else:
                genes[:, j] = self._low[j] + places * (self._high[j] - self._low[j])
        return genes

    def grid(self, gene: int, n: int) -> Array:
        """Every option of a label, or at most n values of a number from end to end."""
        low, high = self._low[gene], self._high[gene]
        numbers = (
            np.rint(np.linspace(low + 0.5, high - 0.5, n)) if self.space.whole[gene] else np.linspace(low, high, n)
        )
        return np.unique(self._options.get(gene, numbers))


def spread_out(x: Array, radius: float, least: int, most: int) -> tuple[Array, Array]:
    """Rows that each lie furthest from those before (Gonzalez, 1985), and the nearest of them to every row.

    It stops when no row is further than `radius` from them and there are `least`, or when there are `most`.
    """
    squares, rows = np.vecdot(x, x), [0]
    gaps, nearest = np.full(len(x), np.inf), np.zeros(len(x), int)
    while True:
        apart = squares + squares[rows[-1]] - 2 * (x @ x[rows[-1]])
        nearest[apart < gaps] = len(rows) - 1
        gaps = np.minimum(gaps, apart)
        if len(rows) == most or gaps.max() <= (radius**2 if len(rows) >= least else 1e-10):
            return np.array(rows), nearest
        rows.append(int(gaps.argmax()))
