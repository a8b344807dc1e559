"""What an archive holds: an elite and a threshold for each cell that has been reached."""

from typing import Any

import numpy as np

from evolang import PipelineError, Population

from ..arrays import Array
from ..costs import side_by_side

# What the state has for each cell, and its value for a new one. A threshold is `unearned` times that of an
# empty cell plus `earned`, so that it stays right when the threshold of an empty cell moves.
_COLUMNS = {"row": -1, "violation": np.inf, "cost": np.inf, "unearned": 1.0, "earned": 0.0}


class Elites:
    """A view of an archive's state. Its columns are in the order of the cells' numbers.

    A population is read-only, so to replace one elite is to copy them all. New ones therefore gather in
    `recent`, and join the `settled` now and then. `row` counts through both.
    """

    def __init__(self, archive: Any, state: dict[str, Any]) -> None:
        self.archive, self.state = archive, state
        if not state:
            if not hasattr(archive, "cells_of"):
                raise PipelineError(f"An archive is needed, such as archive.grid(bins, ranges), not {archive!r}.")
            state.update({name: np.full(0, new) for name, new in _COLUMNS.items()}, cell=np.zeros(0, np.intp))

    def __len__(self) -> int:
        return len(self.state["cell"])

    def placed(self, pop: Population) -> tuple[Array, Array]:
        """The rows that have a value and finite measures, and their cells."""
        if pop.cost.ndim > 1:
            raise PipelineError(
                f"{self.archive} keeps the best by one objective, but the run has {pop.cost.shape[1]}.\n"
                "Return one value, and the others as measures; or try recipes.nsga2()."
            )
        if (measures := pop.outcomes.get("measures")) is None:
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        if measures.shape[1] != (wanted := len(self.archive.low)):
            raise PipelineError(
                f"{self.archive} has ranges for {wanted} measures, but the results have {measures.shape[1]}.\n"
                "Give it a (low, high) for each measure."
            )
        usable, finite = pop.cost < np.inf, np.isfinite(measures)
        rows = (usable if finite.all() else usable & finite.all(axis=1)).nonzero()[0]
        return rows, self.archive.cells_of(measures.take(rows, 0))

    def require_measures(self, pop: Population) -> None:
        """Refuse values that all came without measures, unless earlier ones had them."""
        if not self and "measures" not in pop.outcomes and (pop.cost < np.inf).any():
            raise PipelineError(
                f"{self.archive} places results by their measures, but these have none.\n"
                "Return ev.Outcome(value, measures=[...]), in a new run."
            )

    def offer(self, pop: Population, rows: Array, cells: Array) -> None:
        """Each of these rows takes its cell if it is better than the elite: by violation, and then by value."""
        state, violation, cost = self.state, pop.violation[rows], pop.cost[rows]
        at = self._opened(cells)
        held = state["violation"][at]
        better = np.flatnonzero(np.where(violation == held, cost < state["cost"][at], violation < held))
        if not len(better):
            return
        better = better[np.lexsort((cost[better], violation[better]))]
        at, first = np.unique(at[better], return_index=True)
        winners = pop.take(rows[better[first]])
        if "settled" not in state:
            state["settled"] = state["recent"] = winners.take(slice(0))
        settled, recent = state["settled"], state["recent"]
        state["row"][at] = len(settled) + len(recent) + np.arange(len(at))
        state["violation"][at], state["cost"][at] = winners.violation, winners.cost
        state["recent"] = side_by_side(recent, winners)
        if len(recent) ** 2 >= 4 * len(settled) * len(winners):  # the two kinds of copying then cost the same
            state.update(settled=self.members(), recent=winners.take(slice(0)), row=np.arange(len(self)))

    def _opened(self, cells: Array) -> Array:
        """Where these cells are in the columns, which gain those that they lack."""
        state, (at, known) = self.state, self._found(cells)
        if known.all():
            return at
        new = np.array(sorted(set(cells[~known].tolist())))
        everyone = np.concatenate([state["cell"], new])
        order = everyone.argsort(kind="stable")
        state["cell"] = everyone[order]
        for name, value in _COLUMNS.items():
            state[name] = np.concatenate([state[name], np.full(len(new), value)])[order]
        return np.asarray(at + new.searchsorted(cells))

    def _found(self, cells: Array) -> tuple[Array, Array]:
        held = self.state["cell"]
        at = held.searchsorted(cells)
        return at, held.take(at, mode="clip") == cells if len(held) else np.zeros(len(cells), bool)

    def members(self) -> Population:
        """All elites, in the order of their cells. There must be one."""
        return side_by_side(self.state["settled"], self.state["recent"]).take(self.state["row"])

    def at(self, places: Array) -> Population:
        """Some of `members`, without the cost of copying the others."""
        settled, recent, rows = self.state["settled"], self.state["recent"], self.state["row"][places]
        old = rows < len(settled)
        both = side_by_side(settled.take(rows[old]), recent.take(rows[~old] - len(settled)))
        return both.take((~old).argsort(kind="stable").argsort())

    def thresholds(self, cells: Array) -> Array:
        """The cost to beat in each of these cells. Where nothing anneals, it is that of a feasible elite."""
        state, (at, known) = self.state, self._found(cells)
        if "empty" in state:
            empty = state["empty"]
            own = state["unearned"][at[known]] * empty + state["earned"][at[known]]
        else:
            usable = (state["violation"] == 0) & np.isfinite(state["cost"])
            empty = state["cost"][usable].max() if usable.any() else 0.0
            own = np.where(usable, state["cost"], empty)[at[known]]
        thresholds = np.full(len(cells), empty, float)
        thresholds[known] = own
        return thresholds

    def anneal(self, cost: Array, cells: Array, rate: float, empty: float | None) -> None:
        """t ← (1 − α)ᵏ t + (1 − (1 − α)ᵏ) c, where k costs with the mean c beat a cell's threshold t.

        That is the batch rule of Fontaine and Nikolaidis. The cells must have been offered these results.
        """
        state = self.state
        state["empty"] = float(cost.max(initial=state.get("empty", -np.inf)) if empty is None else empty)
        passed = cost < self.thresholds(cells)
        at, group, k = np.unique(self._found(cells[passed])[0], return_inverse=True, return_counts=True)
        kept = (1 - rate) ** k
        state["unearned"][at] *= kept
        state["earned"][at] = kept * state["earned"][at] + (1 - kept) * np.bincount(group, cost[passed]) / k
