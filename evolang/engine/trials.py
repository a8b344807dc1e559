"""What `ask` hands out."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from evolang.spaces import Array, Space


class Trial:
    """One point to evaluate: its `id`, and the point `x`, which is yours to change."""

    __slots__ = ("_run_seed", "id", "x")

    def __init__(self, id: int, x: Any, run_seed: int) -> None:
        self.id, self.x, self._run_seed = id, x, run_seed

    @property
    def kind(self) -> str:
        """What is asked for: "point", the value of one point."""
        return "point"

    @property
    def seed(self) -> int:
        """A 31-bit seed for a random simulator, fixed by the run's seed and this trial's id."""
        return int(np.random.SeedSequence(self._run_seed, spawn_key=(self.id,)).generate_state(1)[0] >> 1)

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, x={self.x!r})"


class Batch:
    """Trials as columns, `ids` and `x`. Iterating or indexing gives single trials."""

    __slots__ = ("_genes", "_ids", "_run_seed", "_space", "_x")

    def __init__(self, ids: Sequence[int], genes: Array, space: Space, run_seed: int) -> None:
        self._ids, self._genes, self._space, self._run_seed = ids, genes, space, run_seed
        self._x: Any = None

    @property
    def ids(self) -> Array:
        return np.array(self._ids, np.int64)

    @property
    def x(self) -> Any:
        """The points: an array with a leading axis, or a dict of them."""
        if self._x is None:
            self._x = self._space.decode(self._genes)
        return self._x

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Trial]:
        points, seed = self._space.split(self._space.decode(self._genes)), self._run_seed
        return iter([Trial(id, x, seed) for id, x in zip(self._ids, points, strict=True)])

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Trial | Batch":
        if isinstance(index, slice):
            return Batch(self._ids[index], self._genes[index], self._space, self._run_seed)
        return Trial(self._ids[index], self._space.point(self._genes[index]), self._run_seed)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} trials{': ' if self._ids else ''}{listing(self._ids)}>"


def listing(ids: Sequence[int]) -> str:
    """Ids for a message."""
    return ", ".join(map(str, ids[:10])) + (f" and {len(ids) - 10} more" if len(ids) > 10 else "")


def ids_of(trials: Any) -> tuple[Sequence[int], bool]:
    """The ids that the first argument of `tell` or `fail` names, and whether it names many."""
    if type(trials) is Batch:
        return trials._ids, True
    if isinstance(trials, list | tuple | range) or (isinstance(trials, np.ndarray) and trials.ndim):
        return [_id_of(trial) for trial in trials], True
    return [_id_of(trials)], False


def _id_of(trial: Any) -> int:
    if isinstance(trial, Trial):
        return trial.id
    if isinstance(trial, bool) or not isinstance(trial, int | np.integer):
        raise TypeError(f"Expected a batch, a trial, an id or a list of them, not {trial!r}.")
    return int(trial)
