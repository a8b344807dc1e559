"""The table of trials: its rows as they are written, and as people read them."""

import csv
import json
import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import IO, Any

import numpy as np

from evolang.language.fitness import Fitness

SELECT = (
    "SELECT id, kind, generation, x, status, outcome, info, error, attempts, asked, finished FROM trials ORDER BY id"
)

_TOLD = ("inequalities", "equalities", "cases", "scores", "gradient")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def plain(value: Any, other: Callable[[Any], str] = repr, depth: int = 0) -> Any:
    """A value as JSON can hold it. What it cannot hold is given to `other`, to be turned into text."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf":
            return value.tolist()
        value = value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple) and depth < 20:
        return [plain(item, other, depth + 1) for item in value]
    if isinstance(value, Mapping) and depth < 20:
        return {str(key): plain(item, other, depth + 1) for key, item in value.items()}
    return other(value)


def strict_json(value: Any) -> str:
    """JSON that any reader takes: NaN is null, and infinity is a number too large for a float."""
    if isinstance(value, float) and not math.isfinite(value):
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"
    if isinstance(value, list):
        return f"[{', '.join(map(strict_json, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {strict_json(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def outcomes(fitness: Fitness, sign: Any) -> Iterator[str]:
    """Each row as it was told."""
    columns = {
        "f": fitness["cost"] * sign,
        **{name: fitness[name] for name in (*_TOLD, "violation") if name in fitness},
    }
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield strict_json(dict(zip(columns, row, strict=True)))


def fitness_of(outcome: str, sign: Any) -> Fitness:
    """One told row again, as far as a repeated tell is compared with it."""
    told = {name: np.array(value, float) for name, value in json.loads(outcome).items()}
    return told | {"cost": told["f"] * sign}


def records(rows: Iterable[Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Rows of `SELECT` as nested dicts."""
    for id, kind, generation, x, status, outcome, info, error, attempts, asked, finished in rows:
        yield {
            "id": id,
            "kind": kind,
            "generation": generation,
            "status": status,
            "x": json.loads(x),
            "f": None,
            **json.loads(outcome or "{}"),
            "attempts": attempts,
            "asked": _moment(asked),
            "finished": _moment(finished),
            "seconds": None if None in (asked, finished) else round(finished - asked, 6),
            "error": error,
            "info": json.loads(info or "null"),
        }


def _moment(time: float | None) -> str | None:
    return None if time is None else datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")


def columns(
    trials: Iterable[dict[str, Any]], objectives: int, outputs: Sequence[str], whole: Container[str]
) -> dict[str, list[Any]]:
    """Flat columns, such as `x.span` and `inequalities[0]`. Those in `whole` stay so. `outputs` come last."""
    rows = []
    for trial in trials:
        if trial["f"] is None and objectives > 1:
            trial = trial | {"f": [None] * objectives}
        rows.append({k: v for name, value in trial.items() for k, v in _flattened(name, value, whole)})
    order = ["id", "kind", "generation", "status", "x", "f", *_TOLD, "violation"]
    last = ["attempts", "asked", "finished", "seconds", "error", "info"]
    names = {name: None for row in rows for name in row} or dict.fromkeys([*order[:6], *last])
    place = {name: i for i, name in enumerate(order + last)}
    ordered = sorted(names, key=lambda name: place.get(name.partition(".")[0].partition("[")[0], len(place)))
    table = {name: [row.get(name) for row in rows] for name in ordered}
    infos = [info if isinstance(info, dict) else {} for info in table["info"]]
    return table | {name: [info.get(name) for info in infos] for name in outputs if name not in table}


def _flattened(name: str, value: Any, whole: Container[str]) -> Iterator[tuple[str, Any]]:
    if name in whole or not isinstance(value, dict | list):
        yield name, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item, whole)
    else:
        for i, item in enumerate(value):
            yield from _flattened(f"{name}[{i}]", item, whole)


def write_csv(table: Mapping[str, Sequence[Any]], stream: IO[str], line_end: str = "\r\n") -> None:
    writer = csv.writer(stream, lineterminator=line_end)
    writer.writerow(map(_cell, table))
    writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula, so such text gets an apostrophe before it."""
    if isinstance(value, list | dict):
        return strict_json(value)
    risky = isinstance(value, str) and (value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS))
    return f"'{value}" if risky else value


def write_json_lines(trials: Iterable[dict[str, Any]], stream: IO[str]) -> None:
    stream.writelines(f"{strict_json(trial)}\n" for trial in trials)
