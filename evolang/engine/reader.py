"""How what is told becomes fitness."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.outcome import Outcome
from evolang.language.population import Frame
from evolang.spaces import Array

_CONSTRAINTS = ("inequalities", "equalities")
_EXTRAS = ("cases", "scores", "gradient", "usage")


class Reader:
    """Turns told values into fitness, or refuses them whole. The first results fix the constraints' number."""

    def __init__(self, frame: Frame, tolerance: float) -> None:
        self._sign, self._objectives, self._tolerance = frame.sign, frame.objectives, tolerance
        self._widths: dict[str, int] = {}
        self._by_column: dict[str, bool] = {}
        self.plain = False  # whether results are known to be bare numbers

    def one(self, value: Any) -> tuple[Fitness, list[Any] | None]:
        """The fitness of one value, and its info."""
        outcome = _scored(value) if isinstance(value, Outcome) else Outcome(value)
        values = _floats(outcome.value, "A value")
        if values.ndim > 1 or values.size != self._objectives:
            if not (values.ndim == 0 and np.isnan(values)):
                raise ValueError(self._wrong_count(f"The value {outcome.value!r}", values.size))
            values = np.full(self._objectives, np.nan)
        columns = {name: column.reshape(1, -1) for name, column in _columns(outcome).items()}
        return self._fitness(values.reshape(1, -1), columns), None if outcome.info is None else [_kept(outcome.info)]

    def many(self, values: Any, n: int) -> tuple[Fitness, list[Any] | None]:
        """The fitness of n values: an array, a list of single values, or an `Outcome` of arrays."""
        if isinstance(values, Outcome):
            return self._vectorised(_scored(values), n)
        if type(values) is not np.ndarray or values.dtype.kind == "O":
            if isinstance(values, str | bytes | dict | set) or not hasattr(values, "__iter__"):
                raise TypeError(f"A batch of {n} needs a list or array of {n} values, not {values!r}.")
            if type(values) is tuple and 1 < n == self._objectives and all(type(v) is np.ndarray for v in values):
                raise ValueError(
                    f"The values could be {n} rows or {n} columns. Give one array with a row for each trial."
                )
            values = list(values)
            if len(values) != n:
                hint = f" np.column_stack makes an ({n}, objectives) array from columns." * (self._objectives > 1)
                raise ValueError(f"A batch of {n} needs {n} values, not {len(values)}.{hint}")
            if not all(isinstance(value, float | int) for value in values) or self._objectives > 1:
                return self._listed(values)
        return self._fitness(self._table(values, n), {}), None

    def accept(self, fitness: Fitness) -> None:
        """Check fitness against the results so far, and note what it shows of those to come."""
        if self.plain and len(fitness) == 1:
            return
        self._widths = _agreed(self._widths, fitness)
        self.plain = self._objectives == 1 and bool(self._widths) and not any(self._widths.values())

    def saved(self) -> dict[str, Any]:
        return {"widths": self._widths}

    def restore(self, saved: dict[str, Any]) -> None:
        self._widths, self.plain = saved["widths"], False

    @property
    def constraints(self) -> tuple[int, int]:
        """How many inequalities and equalities the results so far have had."""
        return self._widths.get("inequalities", 0), self._widths.get("equalities", 0)

    def accept_match(self, fitness: Fitness) -> None:
        if "violation" in fitness:
            raise ValueError("A match has scores, and no constraints. Give those with the external fitness.")

    def _table(self, values: Any, n: int) -> Array:
        table = _floats(values, "Values")
        if table.shape[:1] != (n,) or table.ndim > 2:
            raise ValueError(f"A batch of {n} needs {n} values, not an array of shape {table.shape}.")
        if table.size != n * self._objectives:
            raise ValueError(self._wrong_count("Each value", table.size // n))
        return table

    def _vectorised(self, outcome: Outcome, n: int) -> tuple[Fitness, list[Any] | None]:
        columns = _columns(outcome)
        for name, column in columns.items():
            given = getattr(outcome, name)
            if isinstance(given, list | tuple) and column.ndim == 2 and isinstance(given[0], np.ndarray):
                column = column.T if self._lists_columns(name, column.shape, n) else column
            if column.shape[:1] != (n,):
                raise ValueError(
                    f"For a batch of {n}, {name} must have shape ({n}, k), not {column.shape}. "
                    "np.column_stack makes that from a list of columns."
                )
            columns[name] = column.reshape(n, -1)
        info = outcome.info
        if info is not None and not (isinstance(info, Sequence | np.ndarray) and len(info) == n):
            raise ValueError(f"For a batch of {n}, info must be a list of {n} items.")
        return self._fitness(self._table(outcome.value, n), columns), None if info is None else list(map(_kept, info))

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
        for row in rows:
            widths = _agreed(widths, row)
        return fit.concatenate(rows), [info and info[0] for info in infos] if any(infos) else None

    def _fitness(self, values: Array, columns: dict[str, Array]) -> Fitness:
        fitness = fit.of_cost((values.reshape(-1) if self._objectives == 1 else values) * self._sign)
        if not columns:
            return fitness
        return fitness | fit.of_constraints({name: column.copy() for name, column in columns.items()}, self._tolerance)

    def _wrong_count(self, what: str, count: int) -> str:
        return (
            f"{what} holds {count} number(s), but the run has {self._objectives} objective(s). "
            "A sequence always means objectives: set objectives= or direction=[...] for several, "
            "and use ev.Outcome for constraints or two players' scores."
        )


def _kept(info: Any) -> Any:
    """Info that is safe from an objective which fills the same dict or list each time."""
    return info.copy() if isinstance(info, dict | list | np.ndarray) else info


def _scored(outcome: Outcome) -> Outcome:
    """With its scores as one array, and the first player's as its value. A pair of arrays has one for each player."""
    given = outcome.scores
    if given is None or (type(given) is tuple and not given):
        return outcome
    scores = _floats(given, "Scores")
    if type(given) is tuple and len(given) == 2:
        scores = scores.T
    if scores.shape[-1:] != (2,):
        raise ValueError(f"scores must hold the two players' scores, not {given!r:.200}.")
    return attrs.evolve(outcome, value=scores[..., 0] if outcome.value is None else outcome.value, scores=scores)


def _columns(outcome: Outcome) -> dict[str, Array]:
    columns = {}
    for name in (*_CONSTRAINTS, *_EXTRAS):
        value = getattr(outcome, name)
        if value is None or (type(value) is tuple and not value):
            continue
        column = _floats(value, name.capitalize(), truth=name not in _CONSTRAINTS)
        if column.size:
            columns[name] = column
    return columns


def _floats(value: Any, what: str, *, truth: bool = True) -> Array:
    """Numbers as an array of floats. Text and None are refused, though numpy would convert them."""
    if type(value) is np.ndarray and value.dtype.char == "d":
        return value
    try:
        array = np.asarray(value.astype(float).filled(np.nan) if hasattr(value, "filled") else value)  # masked: NaN
        listed = value if isinstance(value, list | tuple) else [array]
        if not truth and any(np.asarray(item).dtype == bool for item in listed):
            raise TypeError(f"{what} must be numbers, such as stress - limit, not True or False.")
        numeric = array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        if numeric or array.dtype.kind in "biuf":
            return array.astype(float, copy=False)
    except (ValueError, OverflowError):
        pass
    hint = " If there is no result, tell NaN or use run.fail()." if value is None else ""
    raise TypeError(f"{what} must be made of real numbers, not {value!r:.200}.{hint}")


def _agreed(widths: dict[str, int], fitness: Fitness) -> dict[str, int]:
    """The columns' widths with these results counted in. A bare NaN says nothing of constraints."""
    shown = {name: fitness[name].shape[1] for name in (*_CONSTRAINTS, *_EXTRAS) if name in fitness}
    if "violation" in fitness or "status" not in fitness or not fitness["status"].all():
        shown = dict.fromkeys(_CONSTRAINTS, 0) | shown
    for name, width in shown.items():
        if widths.get(name, width) != width:
            raise ValueError(
                f"This result has {width} {name}, but earlier ones had {widths[name]}. "
                "Always return the same constraints, or a bare NaN for a point that has no value. "
                "If the earlier ones are the wrong ones and are in a run file, begin a new file."
            )
    return widths | shown
