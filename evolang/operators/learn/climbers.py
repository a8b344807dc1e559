"""What the local searches share: many climbers at once, each with its own best point and its own memory."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow
from evolang.language.ordering import Rank, ordering
from evolang.language.population import Population
from evolang.operators.scouting import anywhere, valueless
from evolang.spaces import Array

_NO_LEVEL = 1e299  # an infinite violation, and a row with no value, lie beyond it
_NOBODY = np.empty(0, np.intp)


class Climbers:
    """A population that tries points, row by row. `pop` holds the best that each row has met, and `level` its cost."""

    def __init__(self, flow: Flow, by: Rank | None, shared: str | None = None) -> None:
        """`shared` names a state that several stages work on."""
        flow.accept(["numbers"])
        flow.need(1, flow.size)
        self.order, self._evaluate, self._place = ordering(flow, by), flow.evaluator(), shared or flow.place

    def __call__(self, pop: Population, ctx: Context) -> "Climb":
        return Climb(pop, ctx, self)


class Climb:
    def __init__(self, pop: Population, ctx: Context, climbers: Climbers) -> None:
        self.pop, self.level = pop, climbers.order.levels(pop, ctx)
        self.ctx, self._climbers, self.state = ctx, climbers, ctx._state_at(climbers._place)

    @property
    def x(self) -> Array:
        return self.pop._inside()

    def looked(self, rows: Array, genes: Array) -> Suspended[tuple[Population, Array]]:
        """These rows with other genes, evaluated, and their levels. Nobody moves."""
        seen = yield from self._climbers._evaluate(self.pop.take(rows)._bred(genes), self.ctx)
        return seen, self._climbers.order.levels(seen, self.ctx)

    def tried(self, rows: Array, genes: Array) -> Suspended[Array]:
        """The levels of these genes. A row moves to the best of its own, if that is strictly better."""
        if not len(rows):
            return np.empty(0)
        seen, levels = yield from self.looked(rows, genes)
        if len(better := (levels < self.level[rows]).nonzero()[0]):
            better = better[(-levels[better]).argsort(kind="stable")]  # of several for one row, the last counts
            self.level = self.level.copy()
            self.level[rows[better]] = levels[better]
            moved = seen.take(better[-1:]) if len(self.pop) == 1 else self.pop.put(rows[better], seen.take(better))
            self.pop = moved._in_slots(self.pop._slots)
        return levels

    def lost(self) -> Array:
        """The rows with no value to improve on. Steps from there show nothing, so they `scout` instead."""
        if self.level.item(self.level.argmax()) < _NO_LEVEL:
            return _NOBODY
        return np.flatnonzero((self.level >= _NO_LEVEL) & valueless(self.pop._judged()))

    def scout(self) -> Suspended[Population]:
        """End a stage as `done` does, but each lost row then tries a random point. If it moves, it is a stranger."""
        self.done()
        if len(rows := self.lost()):
            yield from self.tried(rows, anywhere(self.pop.space, self.x[rows], self.ctx.rng))
        return self.pop

    def strangers(self, blank: Callable[[int], dict[str, Array]], known: Any = None) -> Array:
        """The rows that are not where `done` left them, or that are not `known`. Their state is made blank."""
        state, x = self.state, self.x
        if len(state.get("at", ())) != len(x):
            state.update(blank(len(x)), at=x)
            return np.arange(len(x))
        rows = np.flatnonzero((state["at"] != x).any(axis=1) if known is None else ~known(state))
        for name, column in blank(len(rows)).items() if len(rows) else ():
            state[name] = state[name].copy()
            state[name][rows] = column
        return rows

    def done(self) -> Population:
        self.state["at"] = self.x
        return self.pop
