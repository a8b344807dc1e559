"""Points and results from a data frame."""

import re
import warnings
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.outcome import Outcome
from evolang.spaces import Array, Space

_INDEXED = re.compile(r"(.*?)((?:\[\d{1,6}\])*)", re.DOTALL)
_BOOKKEEPING = {"id", "kind", "generation", "status", "violation", "attempts", "asked", "finished", "seconds", "error"}
_RESULTS = {"f", "info", *fit.OUTCOMES}


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 2


def rows_of(frame: Any, space: Space, *, valued: bool = False) -> tuple[Array, list[Outcome | None]]:
    """The genomes of a frame, and the result in each row, if it has one or is `valued` elsewhere.

    Columns are named as in `result.trials()`, where the "x." may be left out.
    """
    if len(set(columns := list(map(str, frame.columns)))) < len(columns):
        raise ValueError(f"The table has two columns named {max(columns, key=columns.count)!r}.")
    example, stems = space.point(space.sample(1, np.random.default_rng(0))[0]), [_path(name)[0] for name in columns]
    names = set(map(str, space.variables)) if isinstance(example, dict) else {"x"}
    own = {f"x.{name}": name for name in names} | {name: name for name in names if f"x.{name}" not in stems}
    others = [name for name, stem in zip(columns, stems, strict=True) if stem not in {*own, *_BOOKKEEPING, *_RESULTS}]
    by_place = not isinstance(example, dict) and "x" not in stems
    if by_place and len(others) != np.size(example):
        raise ValueError(f"The table needs {np.size(example)} columns for the point, or x[0], x[1], ...: not {others}.")
    if others and not (by_place or valued or "f" in stems):
        message = f"The columns {others} are not used, so these points will be evaluated. Name a column of results f."
        warnings.warn(message, UserWarning, stacklevel=4)
    genes, results = [], []
    for label, *cells in frame.astype(object).where(frame.notna(), None).itertuples(name=None):
        row = dict(zip(columns, cells, strict=True))
        fields = _nested({name: cell for name, cell in row.items() if cell is not None or _path(name)[1]})
        if fields.get("status") in ("pending", "failed") and "status" not in own and not valued:
            continue
        point = {own[stem]: value for stem, value in fields.items() if stem in own}
        try:
            result = None if valued else _outcome({k: v for k, v in fields.items() if k not in own})
            given = np.reshape([row[n] for n in others], np.shape(example)).tolist() if by_place else point.get("x")
            genes.append(space.encode(point if isinstance(example, dict) else given, exact=valued or bool(result)))
        except (ValueError, TypeError) as error:
            hint = f" The columns {others} are not used; an item of a vector is named as in twist[0]."
            raise ValueError(f"In row {label!r} of the table: {error}{hint * bool(others and not by_place)}") from None
        results.append(result)
    return np.array(genes) if genes else space._encode_all([]), results


def _path(name: str) -> tuple[str, list[int]]:
    match = _INDEXED.fullmatch(name)
    assert match is not None
    return match[1], list(map(int, re.findall(r"\d+", match[2])))


def _nested(cells: dict[str, Any]) -> dict[str, Any]:
    """With lists in the place of a[0], a[1] and so on."""
    fields: dict[str, Any] = {}
    for (stem, places), cell in sorted(zip(map(_path, cells), cells.values(), strict=True), key=lambda pair: pair[0]):
        holder, key = fields, stem
        for place in places:
            holder, key = holder.setdefault(key, _Items()), place  # type: ignore[assignment]
        holder[key] = cell
    return {stem: _listed(value) for stem, value in fields.items()}


class _Items(dict[int, Any]):
    pass


def _listed(value: Any) -> Any:
    return [_listed(value.get(i)) for i in range(max(value) + 1)] if type(value) is _Items else value


def _outcome(fields: dict[str, Any]) -> Outcome | None:
    """None for a row whose f is empty, unless its status says that NaN was told."""
    numbers = {}
    for name in fields.keys() & {"f", *fit.OUTCOMES}:
        try:
            numbers[name] = np.array(fields[name], float)
        except ValueError:
            raise ValueError(f"its column {name} must hold numbers, not {fields[name]!r:.80}.") from None
    if np.isnan(value := numbers.pop("f", np.nan)).all():
        return Outcome(np.nan) if fields.get("status") in ("told", "added") else None
    return Outcome(value, info=fields.get("info"), **numbers)
