"""Trials as flat columns, CSV and JSON lines."""

import csv
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import IO, Any

from toolz import concat, unique

from evolang.store.plain import strict_json
from evolang.store.trials import TOLD

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def columns(
    trials: Iterable[dict[str, Any]], objectives: int, outputs: Sequence[str], whole: Container[str]
) -> dict[str, list[Any]]:
    """Flat columns, such as `x.span` and `inequalities[0]`. Those in `whole` stay so. `outputs` come last."""
    rows = []
    for trial in trials:
        if trial["f"] is None and objectives > 1:
            trial = trial | {"f": [None] * objectives}
        rows.append({k: v for name, value in trial.items() for k, v in _flattened(name, value, whole)})
    order = ["id", "kind", "generation", "status", "x", "f", *TOLD, "violation"]
    last = ["attempts", "asked", "finished", "seconds", "error", "info"]
    names = list(unique(concat(rows))) or [*order[:6], *last]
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
