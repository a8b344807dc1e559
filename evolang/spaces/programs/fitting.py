"""Least squares for the constants of many formulas at once, and snapping them to simple numbers."""

import math

import numpy as np

from evolang.spaces.programs.batches import Batch
from evolang.spaces.programs.vocabulary import Nodes
from evolang.spaces.programs.writing import FIXED, LINEAR
from evolang.spaces.space import Array

_RIDGE = 1e-13  # the least damping, for constants that repeat one another's effect
_DAMPING = 1e-4  # at the start
_PLAUSIBLE = 6.0  # a constant is rounded if that moves it by a square of at most so many variances


class Fit:
    """The constants of a batch of opened trees, in a table with a row for each tree, and their sums of squares.

    Errors are in units of `scale`. A sum of squares below `floor` is all rounding. Use it with numpy's warnings off.
    """

    def __init__(self, batch: Batch, y: Array, scale: float, floor: float) -> None:
        self._batch, self._y, self._scale, self._floor = batch, y, scale, floor
        at = np.array([i for i in batch.constants.tolist() if batch.nodes[i][0] != FIXED], np.intp)
        counts = np.bincount(batch.tree[at], minlength=len(batch.roots))
        self._held = np.arange(counts.max()) < counts[:, None]
        self._places, self._linear = np.zeros(self._held.shape, np.intp), self._held.copy()
        self._places[self._held] = at
        self._linear[self._held] = [batch.nodes[i][0] == LINEAR for i in at.tolist()]
        self._needed = batch.above(at)
        trees, width = self._held.shape
        self.constants, self.squares = batch.values[self._places, 0] * self._held, np.full(trees, np.inf)
        # The normal equations JᵀJ δ = Jᵀr, with each column of the Jacobian J divided by its length.
        self._normal, self._pull = np.zeros((trees, width, width)), np.zeros((trees, width))
        self._lengths = np.ones((trees, width))
        self._try(np.arange(trees), self.constants, np.inf)

    def _try(self, trees: Array, constants: Array, to_beat: Array | float) -> Array:
        """Give these trees other constants, where that brings their sums of squares below `to_beat`. Say where."""
        batch, held, chosen = self._batch, self._held[trees], np.zeros(len(self.squares), bool)
        batch.values[self._places[trees][held]], chosen[trees] = constants[held][:, None], True
        batch.evaluate(chosen)
        residuals = (self._y - batch.values[batch.roots[trees]]) / self._scale
        squares = np.vecdot(residuals, residuals)
        chosen[trees] = better = squares < to_beat
        trees, held = trees[better], held[better]
        self.constants[trees], self.squares[trees] = constants[better], squares[better]
        batch.differentiate(self._needed & chosen[batch.tree])
        columns = np.zeros((*held.shape, len(self._y)))
        columns[held] = batch.slopes[self._places[trees][held]]
        lengths = np.sqrt(np.vecdot(columns, columns))
        usable = (lengths > 0) & (lengths < np.inf)
        columns[held & ~usable], lengths[~usable] = 0, 1
        self._normal[trees] = columns @ columns.mT / lengths[:, None] / lengths[..., None]
        self._pull[trees] = np.vecdot(columns, residuals[better, None]) / lengths
        self._lengths[trees] = lengths / self._scale
        return np.asarray(better)

    def _damped(self, trees: Array, free: Array, damping: Array) -> Array:
        normal = self._normal[trees] * (free[:, None] & free[..., None])
        return np.asarray(normal + damping[:, None, None] * np.eye(free.shape[1]))

    def _descend(self, going: Array, free: Array, steps: int, tolerance: float, damping: float) -> None:
        """Levenberg (1944) and Marquardt (1963). A tree stops when a step promises less than a share `tolerance`."""
        trees = np.flatnonzero(going & (self.squares < np.inf))
        dampings = np.full(len(trees), damping)
        for _ in range(steps):
            pull = self._pull[trees] * free[trees]
            step = np.linalg.solve(self._damped(trees, free[trees], dampings), pull[..., None])[..., 0]
            worthwhile = np.vecdot(step, pull) > tolerance * np.maximum(self.squares[trees], self._floor)
            trees, step, dampings = trees[worthwhile], step[worthwhile], dampings[worthwhile]
            if not len(trees):
                break
            better = self._try(trees, self.constants[trees] + step / self._lengths[trees], self.squares[trees])
            dampings = np.where(better, np.maximum(dampings / 30, _RIDGE), np.maximum(dampings * 30, _DAMPING))

    def solve(self, steps: int, tolerance: float, *, near: bool = False) -> None:
        """First the linear constants exactly, which includes linear scaling (Keijzer, 2003), and then all.

        Constants that are `near` their best already start with almost no damping.
        """
        everyone = np.ones(len(self.squares), bool)
        self._descend(everyone, self._linear, 1, 0.0, _RIDGE)
        self._descend(everyone, self._held, steps, tolerance, 1e-9 if near else _DAMPING)

    def snap(self, tolerance: float, *, rounding: bool) -> None:
        """Set constants to 0 or ±1, or with `rounding` to any short number, as far as the errors cannot tell.

        One after another is fixed, the simplest first, and the rest make up for it as in Optimal Brain Surgeon
        (Hassibi and Stork, 1993). That is a linear forecast, so a tree for which it fails keeps its constants.
        """
        rows, everyone = len(self._y), np.arange(len(self.squares))
        before, squares, free = self.constants.copy(), self.squares.copy(), self._held.copy()
        variances = np.maximum(squares, self._floor) / np.maximum(rows - free.sum(axis=1), rows / 2)
        inverses = np.linalg.inv(self._damped(everyone, free, np.full(len(free), _RIDGE)))
        constants, allowed = before.copy(), np.maximum(squares, self._floor)
        trees = everyone[squares < np.inf]
        while len(trees):
            simple = _simple_numbers(constants[trees], rounding)
            limits = np.full(len(simple), min(_PLAUSIBLE, rows / 20))  # few rows would allow anything
            limits[:2] = min(2 * math.log(rows + 1), rows / 5)  # these save two nodes, at Schwarz's (1978) price
            spreads = np.abs(inverses[trees].diagonal(0, 1, 2)) * variances[trees, None]
            costs = ((simple - constants[trees]) * self._lengths[trees]) ** 2 / spreads / limits[:, None, None]
            merits = np.where((costs < 1) & free[trees], costs + np.arange(len(simple))[:, None, None], np.inf)
            merits = merits.transpose(1, 0, 2).reshape(len(trees), -1)
            found = np.flatnonzero(merits.min(axis=1) < np.inf)
            (sort, k), trees = np.divmod(merits.argmin(axis=1)[found], free.shape[1]), trees[found]
            column = inverses[trees, k]
            shares = column / inverses[trees, k, k, None]
            moves = (simple[sort, found, k] - constants[trees, k]) * self._lengths[trees, k]
            free[trees, k] = False
            constants[trees] += np.where(free[trees], moves[:, None] * shares / self._lengths[trees], 0)
            constants[trees, k] = simple[sort, found, k]
            inverses[trees] -= shares[..., None] * column[:, None]
            allowed[trees] += limits[sort] * variances[trees]
        snapped = (free != self._held).any(axis=1)
        snapped[snapped] = self._try(everyone[snapped], constants[snapped], np.inf)
        self._descend(snapped, free, 4 if rounding else 2, tolerance, _RIDGE if rounding else _DAMPING)
        failed = self.squares > allowed
        self.constants[failed], self.squares[failed] = before[failed], squares[failed]
        self._trim(free | (self._held & failed[:, None]))

    def _trim(self, free: Array) -> None:
        """Drop the digits that move the formula by far less than its error, unless it has none."""
        errors = np.sqrt(np.where(self.squares > self._floor, self.squares, 0) / len(self._y))
        shifts = 10 ** np.ceil(np.log10(3 * self._lengths / errors[:, None]))
        trimmed = np.round(self.constants * shifts) / shifts
        self.constants = np.where(free & np.isfinite(trimmed) & (trimmed != 0), trimmed, self.constants)

    def trees(self, unsigned: set[str]) -> list[Nodes]:
        """With their present constants. The functions in `unsigned` ignore a sign, and get positive arguments."""
        batch, nodes = self._batch, self._batch.nodes.copy()
        for i, value in zip(self._places[self._held].tolist(), self.constants[self._held].tolist(), strict=True):
            nodes[i] = FIXED, value
        trees = list(map(nodes.__getitem__, map(slice, batch.roots, batch.ends[batch.roots])))
        at = np.sort(np.concatenate([np.empty(0, np.intp), *map(batch.places, unsigned)]))[::-1] + 1
        for i in at[batch.values[at].max(axis=1) < 0]:
            place = i - batch.roots[batch.tree[i]]
            trees[batch.tree[i]][place:place] = "mul", (FIXED, -1.0)
        return list(map(tuple, trees))


def _simple_numbers(constants: Array, rounding: bool) -> Array:
    """Tables of numbers near the constants, from the simplest sort to the least simple."""
    sorts = [np.zeros_like(constants), np.copysign(1.0, constants)]
    if rounding:
        inverse, powers = np.round(1 / constants), 10 ** np.floor(np.log10(np.abs(constants)))
        sorts += [np.where(np.abs(constants) < 20, np.round(2 * constants) / 2, np.nan)]
        sorts += [np.where(np.abs(inverse) <= 12, 1 / inverse, np.nan)]
        sorts += [np.round(constants / powers, digits) * powers for digits in range(1, 6)]
    return np.array(sorts)
