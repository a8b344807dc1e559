"""The table of trials: its rows as they are written and read."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from evolang.language.fitness import Fitness
from evolang.store.plain import strict_json

SELECT = (
    "SELECT id, kind, generation, x, status, outcome, info, error, attempts, asked, finished FROM trials ORDER BY id"
)

TOLD = ("inequalities", "equalities", "cases", "scores", "gradient", "measures")


def outcomes(fitness: Fitness, sign: Any) -> Iterator[str]:
    """Each row as it was told."""
    columns = {"f": fitness["cost"] * sign, **{name: fitness[name] for name in (*TOLD, "violation") if name in fitness}}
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
