"""Series and data frames, whose labels say what their positions may no longer say."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from evolang.engine.trials import Batch
from evolang.language.outcome import Outcome

_FIELDS = [name for name in attrs.fields_dict(Outcome) if name != "info"]


def check_rows(trials: Any, ids: Sequence[int], *given: Any) -> None:
    """The tables of one tell are read from the top. One that has been sorted would give its rows to other trials."""
    if not (indices := [list(table.index) for table in _tables([trials, *given]) if len(table) == len(ids)]):
        return
    if any(index != indices[0] and set(index) == set(indices[0]) for index in indices[1:]):
        raise ValueError("These columns have the same index in different orders. Sort them alike, as by sort_index().")
    own = list(ids), list(range(len(ids)))
    if type(trials) is Batch and indices[0] not in own and set(indices[0]) in map(set, own):
        message = "The table's index is in another order than the batch, and its rows are taken as they stand. "
        warnings.warn(f"{message}Sort it back, or give tell that table's own column of ids.", UserWarning, stacklevel=2)


def _tables(values: Sequence[Any], *, fields: bool = False) -> Iterator[Any]:
    """Those that have a row for each trial. Only the fields of an `Outcome` may be lists of them."""
    for value in values:
        if value is None or type(value) is np.ndarray or (type(value) is tuple and not value):
            continue
        if hasattr(value, "iloc"):
            yield value
        elif isinstance(value, Outcome):
            yield from _tables([getattr(value, name) for name in _FIELDS], fields=True)
        elif type(value) is dict:
            yield from _tables(list(value.values()))
        elif fields and isinstance(value, list | tuple):
            yield from _tables(value)


class ColumnOrder:
    """Keeps named objectives and constraints in the order in which they were first told."""

    def __init__(self) -> None:
        self._first: dict[str, list[str]] = {}

    def __call__(self, field: str, value: Any, ndim: int) -> Any:
        """`ndim` is 1 for one result, whose series is named by its index, and 2 for a batch's frame."""
        if not hasattr(value, "iloc") or value.ndim < ndim:
            return value
        names = list(value.axes[-1])
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            return value
        first = self._first.setdefault(field, names)
        return value[first] if set(first) == set(names) else value
