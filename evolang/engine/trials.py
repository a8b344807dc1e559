"""What `ask` hands out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from types import FunctionType
from typing import Any, NamedTuple, overload

import numpy as np

from evolang.language.aliases import alias
from evolang.language.parameters import parameters_of
from evolang.spaces import Array, Space


class Origin(NamedTuple):
    """What trials of one kind from one run share."""

    kind: str
    space: Space
    seed: int


class Trial:
    """One thing to evaluate: its `id`, and the point or pair `x`, which is yours to change."""

    __slots__ = ("_batch", "_origin", "id", "x")
    kind: str = alias("_origin.kind", """What is asked for: a "point"'s value, or the first score of a "match".""")

    def __init__(self, id: int, x: Any, batch: "Batch") -> None:
        self.id, self.x, self._batch, self._origin = id, x, batch, batch._origin

    def __reduce__(self) -> tuple[Any, ...]:
        slots = {"id": self.id, "x": self.x, "_origin": self._origin}
        return object.__new__, (Trial,), (None, slots | ({"_batch": alone} if (alone := self._alone()) else {}))

    def _alone(self) -> "Batch":
        """A batch of this trial only. It has the genome as it was asked, whatever has become of `x`."""
        if not hasattr(self, "_batch"):  # an earlier release pickled it
            return Batch([], np.empty((0, 0)), self._origin)
        row = self._batch._ids.index(self.id)
        return self._batch[row : row + 1]

    @property
    def seed(self) -> int:
        """A 31-bit seed for a random simulator, fixed by the run's seed and this trial's id."""
        return int(np.random.SeedSequence(self._origin.seed, spawn_key=(self.id,)).generate_state(1)[0] >> 1)

    def __repr__(self) -> str:
        return f"Trial(id={self.id}, x={self.x!r})"


class Batch:
    """Trials of one `kind` as columns, `ids` and `x`. Iterating or indexing gives single trials."""

    __slots__ = ("_genes", "_ids", "_origin", "_x")
    kind: str = alias("_origin.kind")

    def __init__(self, ids: Sequence[int], genes: Array, origin: Origin) -> None:
        self._ids, self._genes, self._origin = ids, genes, origin
        self._x: Any = None

    @property
    def ids(self) -> Array:
        return np.array(self._ids, np.int64)

    @property
    def x(self) -> Any:
        """The points: an array with a leading axis, or a dict of them. For matches, a pair of those."""
        if self._x is None:
            self._x = self._origin.space.decode(self._genes)
        return self._x

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Trial]:
        points = self._origin.space._split(self._origin.space.decode(self._genes))
        return iter(list(map(Trial, self._ids, points, repeat(self))))

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Trial | Batch":
        if isinstance(index, slice):
            return Batch(self._ids[index], self._genes[index], self._origin)
        return Trial(self._ids[index], self._origin.space.point(self._genes[index]), self)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} trials{': ' if self._ids else ''}{listing(self._ids)}>"


def wanted_by(objective: Any) -> Sequence[str]:
    """Which of its trial's `id` and `seed` an objective asks for, by a keyword-only parameter that has no value."""
    if type(objective) is FunctionType and vars(objective).get("_blockwise") is objective:
        objective = vars(objective)["__wrapped__"]
    if type(objective) is FunctionType and not (objective.__code__.co_kwonlyargcount or vars(objective)):
        return ()  # without the cost of its signature
    try:
        parameters = parameters_of(objective)
    except (ValueError, TypeError):
        return ()
    required = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and (p.default is p.empty or p.default is None)]
    return [name for name in ("id", "seed") if name in getattr(objective, "_wants", required)]


def listing(ids: Sequence[int]) -> str:
    """Ids for a message."""
    return ", ".join(map(str, ids[:10])) + (f" and {len(ids) - 10} more" if len(ids) > 10 else "")


def ids_of(trials: Any, seed: int) -> tuple[Sequence[int], bool]:
    """The ids that the first argument of `tell` or `fail` names, and whether it names many."""
    if isinstance(trials, Batch | Trial) and trials._origin.seed != seed:
        raise ValueError(f"{trials!r} comes from another run.")
    if type(trials) is Batch:
        return trials._ids, True
    if isinstance(trials, list | tuple | range) or getattr(trials, "ndim", None):
        return [ids_of(trial, seed)[0][0] if isinstance(trial, Trial) else _id_of(trial) for trial in trials], True
    return [_id_of(trials)], False


def genomes_from_elsewhere(trials: Any, own: Mapping[str, Origin]) -> list[tuple[int, Array]]:
    """The ids and genomes of the trials that another `Run` object handed out: a copy, or a run with the same seed."""
    found: list[tuple[int, Array]] = []
    for each in trials if isinstance(trials, list | tuple) else [trials]:
        if isinstance(each, Batch | Trial) and each._origin is not own.get(each.kind):
            batch = each if isinstance(each, Batch) else each._alone()
            found += zip(batch._ids, batch._genes, strict=True)
    return found


def _id_of(trial: Any) -> int:
    if isinstance(trial, Trial):
        return trial.id
    if isinstance(trial, bool) or not isinstance(trial, int | np.integer):
        raise TypeError(f"Expected a batch, a trial, an id or a list of them, not {trial!r}.")
    return int(trial)
