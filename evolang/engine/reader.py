"""How what is told becomes fitness."""

import warnings
from collections.abc import Mapping, Sequence, Set
from operator import attrgetter, itemgetter
from typing import Any

import attrs
import numpy as np
from toolz import valmap

from evolang.engine.detaching import detached, share_an_array
from evolang.engine.labels import ColumnOrder
from evolang.engine.numbers import floats, is_empty, lists_arrays, parts, row
from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.genes import points_of
from evolang.language.outcome import Outcome
from evolang.language.task import Task
from evolang.spaces import Array
from evolang.spaces.values import unmasked

_CONSTRAINTS = ("inequalities", "equalities")
_EXTRAS = ("cases", "scores", "gradient", "measures", "usage")
_FIELDS = _CONSTRAINTS + _EXTRAS
_GIVEN, _UNSET = attrgetter(*_FIELDS), ()  # there is only one empty tuple


class Reader:
    """Turns told values into fitness, or refuses them whole. The first results fix the constraints' number."""

    def __init__(self, task: Task, tolerance: float) -> None:
        self._sign, self._objectives, self._tolerance = task.sign, task.objectives, tolerance
        self._space, self._ordered = task.space, ColumnOrder()
        self._widths: dict[str, int] = {}
        self._by_column: dict[str, bool] = {}
        self._accepted: list[Any] = []  # the columns and shapes of the last results that all had values
        self.plain = False  # whether results are known to be bare numbers

    def one(self, value: Any) -> tuple[Fitness, list[Any] | None]:
        """The fitness of one value, and its info."""
        outcome = _scored(value) if isinstance(value, Outcome) else Outcome(value)
        values = row(self._ordered("value", outcome.value, 1), "A value")
        if values.size != self._objectives:
            if not (values.size == 1 and np.isnan(values[0])):
                raise ValueError(self._wrong_count(f"The value {outcome.value!r:.200}", values.size))
            values = np.full(self._objectives, np.nan)
        columns = {
            name: row(self._ordered(name, given, 1), name.capitalize(), truth=name in _EXTRAS)[None]
            for name, given in _fields(outcome)
        }
        return self._fitness(values[None], columns), None if outcome.info is None else [outcome.info]

    def many(self, values: Any, n: int) -> tuple[Fitness, list[Any] | None]:
        """The fitness of n values: an array, a list of single values, or an `Outcome` of arrays."""
        if isinstance(values, Outcome):
            return self._vectorised(_scored(values), n)
        if type(values) is not np.ndarray and getattr(values, "ndim", None):  # a data frame would give its headings
            values = unmasked(self._ordered("value", values, 2))
        if type(values) is not np.ndarray or values.dtype.kind == "O":
            if isinstance(values, str | bytes | Mapping | Set) or not hasattr(values, "__iter__"):
                raise TypeError(f"A batch of {n} needs a list or array of {n} values, not {values!r}.")
            if type(values) is tuple and 1 < n == self._objectives and all(type(v) is np.ndarray for v in values):
                raise ValueError(
                    f"The values could be {n} rows or {n} columns. Give one array with a row for each trial."
                )
            values = list(values if hasattr(values, "__len__") else map(detached, values))
            if len(values) != n:
                hint = f" np.column_stack makes an ({n}, objectives) array from columns." * (self._objectives > 1)
                raise ValueError(f"A batch of {n} needs {n} values, not {len(values)}.{hint}")
            if not all(isinstance(value, float | int) for value in values) or self._objectives > 1:
                return self._listed(values)
        return self._fitness(self._table(values, n), {}), None

    def each(self, values: Any, n: int) -> list[Any]:
        """The values of a batch, one by one."""
        fitness, infos = self.many(values, n)
        told = {name: fitness[name] for name in _FIELDS if name in fitness} | {"value": fitness["cost"] * self._sign}
        return [Outcome(info=infos and infos[i], **valmap(itemgetter(i), told)) for i in range(n)]

    def accept(self, fitness: Fitness) -> None:
        """Check fitness against the results so far, and note what it shows of those to come."""
        form = [(name, column.shape[1:]) for name, column in fitness.items()]
        if form == self._accepted:
            return
        self._widths, self._accepted = _agreed(self._widths, fitness), [] if "status" in fitness else form
        self.plain = bool(self._widths) and not any(self._widths.values())

    def saved(self) -> dict[str, Any]:
        return {"widths": self._widths}

    def restore(self, saved: dict[str, Any]) -> None:
        self._widths, self._accepted, self.plain = saved["widths"], [], False

    @property
    def constraints(self) -> tuple[int, int]:
        """How many inequalities and equalities the results so far have had."""
        return self._widths.get("inequalities", 0), self._widths.get("equalities", 0)

    def changed_points(self, x: Any, n: int) -> Array:
        """The genomes of the points that a simulator used in the place of those that it was asked for."""
        genes = self._space._encode_all(points_of(x), exact=True)
        if len(genes) != n:
            raise ValueError(f"x must hold {n} points, one for each trial, not {len(genes)}.")
        return genes

    def _table(self, values: Any, n: int) -> Array:
        table = floats(values, "Values")
        if table.shape[:1] != (n,) and not (self._objectives == 1 and table.shape == (1, n)):
            raise ValueError(f"A batch of {n} needs {n} values, not an array of shape {table.shape}.")
        if table.size != n * self._objectives:
            raise ValueError(self._wrong_count("Each value", table.size // n))
        self._note_rows(values, n)
        return table.reshape(n, self._objectives)

    def _note_rows(self, values: Any, n: int) -> None:
        """Arrays in a list are rows. With as many rows as objectives that is a guess, unless earlier lists show it."""
        if self._objectives == 1 or not lists_arrays(values):
            return
        if n == self._objectives and "value" not in self._by_column:
            message = (
                f"The {n} arrays for {n} trials and {n} objectives are taken as rows, one for each trial. "
                "If they are columns, one for each objective, give np.column_stack(values) instead."
            )
            warnings.warn(message, UserWarning, stacklevel=2)
        self._by_column["value"] = False

    def _vectorised(self, outcome: Outcome, n: int) -> tuple[Fitness, list[Any] | None]:
        columns = {name: self._columns(name, self._ordered(name, given, 2), n) for name, given in _fields(outcome)}
        info = outcome.info
        if info is not None and not (isinstance(info, Sequence | np.ndarray) and len(info) == n):
            raise ValueError(f"For a batch of {n}, info must be a list of {n} items.")
        fitness = self._fitness(self._table(self._ordered("value", outcome.value, 2), n), columns)
        return fitness, None if info is None else list(info)

    def _columns(self, name: str, given: Any, n: int) -> Array:
        """A batch's field as (n, k): from an array, from a row for each trial, or from blocks of columns."""
        blocks = parts(given, name.capitalize(), truth=name in _EXTRAS)
        if not any(block.size for block in blocks):
            return np.empty((n, 0))
        if len(blocks) == 1 and lists_arrays(given) and self._lists_columns(name, blocks[0].shape[:2], n):
            blocks = [blocks[0].swapaxes(0, 1)]
        for block in blocks:
            if block.shape[:1] != (n,):
                raise ValueError(
                    f"For a batch of {n}, {name} must have shape ({n}, k), not {block.shape}. "
                    "np.column_stack makes that from a list of columns."
                )
        return blocks[0].reshape(n, -1) if len(blocks) == 1 else np.hstack([block.reshape(n, -1) for block in blocks])

    def _lists_columns(self, name: str, shape: tuple[int, ...], n: int) -> bool:
        """Whether a list of arrays has one for each constraint, as the code for one point would, or each point."""
        if shape != (n, n):
            self._by_column[name] = shape[1] == n
        elif n > 1 and name not in self._by_column:
            raise ValueError(f"{name} could be {n} rows or {n} columns. Give one array of shape ({n}, k).")
        return self._by_column.get(name, False)

    def _listed(self, values: list[Any]) -> tuple[Fitness, list[Any] | None]:
        if not values:
            return fit.missing(0, self._objectives, fit.OK), None
        rows, infos = zip(*map(self.one, values), strict=True)
        widths: dict[str, int] = {}
        for each in rows:
            widths = _agreed(widths, each)
        self._note_rows(values, len(values))
        if len(values) > 1 and share_an_array(values[0], values[-1]):
            message = "Several of these results hold the very same array. If the objective fills it at each call, "
            warnings.warn(f"{message}only the last is right: copy it, or tell each at once.", UserWarning, stacklevel=2)
        return fit.concatenate(rows), [info and info[0] for info in infos] if any(infos) else None

    def _fitness(self, values: Array, columns: dict[str, Array]) -> Fitness:
        fitness = fit.of_cost((values.reshape(-1) if self._objectives == 1 else values) * self._sign)
        if not columns:
            return fitness
        own = {name: column.copy() for name, column in columns.items() if column.size}
        return fitness | fit.of_constraints(own, self._tolerance)

    def _wrong_count(self, what: str, count: int) -> str:
        return (
            f"{what} holds {count} number(s), but the run has {self._objectives} objective(s). "
            "A sequence always means objectives: set objectives= or direction=[...] for several, "
            "and use ev.Outcome for constraints or two players' scores."
        )


class MatchReader(Reader):
    """Checks the results of matches."""

    def __init__(self, task: Task, tolerance: float) -> None:
        super().__init__(task, tolerance)
        self.plain = task.objectives == 1

    def accept(self, fitness: Fitness) -> None:
        if "violation" in fitness:
            raise ValueError("A match has scores, and no constraints. Give those with the external fitness.")

    def changed_points(self, x: Any, n: int) -> Array:
        raise ValueError("The players of a match cannot be changed with x=.")


def _scored(outcome: Outcome) -> Outcome:
    """With its scores as one array, and the first player's as its value. A pair of arrays has one for each player."""
    given = outcome.scores
    if is_empty(given):
        return outcome
    scores = floats(given, "Scores")
    if type(given) is tuple and len(given) == 2:
        scores = scores.T
    if scores.shape[-1:] != (2,):
        raise ValueError(f"scores must hold the two players' scores, not {given!r:.200}.")
    return attrs.evolve(outcome, value=scores[..., 0] if outcome.value is None else outcome.value, scores=scores)


def _fields(outcome: Outcome) -> list[tuple[str, Any]]:
    """Those that hold numbers, and were given."""
    pairs = zip(_FIELDS, _GIVEN(outcome), strict=True)
    return [(name, given) for name, given in pairs if given is not _UNSET and given is not None]


def _agreed(widths: dict[str, int], fitness: Fitness) -> dict[str, int]:
    """The columns' widths with these results counted in. A bare NaN says nothing of constraints."""
    shown = {name: fitness[name].shape[1] for name in _FIELDS if name in fitness}
    if "violation" in fitness or "status" not in fitness or not fitness["status"].all():
        shown = dict.fromkeys(_CONSTRAINTS, 0) | shown
    for name, width in shown.items():
        if widths.get(name, width) != width:
            raise ValueError(
                f"This result has {width} {name}, but earlier ones had {widths[name]}. "
                f"Always return the same {'constraints' if name in _CONSTRAINTS else name}, "
                "or a bare NaN for a point that has no value. "
                "If the earlier ones are the wrong ones and are in a run file, begin a new file."
            )
    return widths | shown
