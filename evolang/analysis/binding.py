"""The part of a report that says which constraints and bounds hold the answer back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evolang.analysis.markup import paragraph, table
from evolang.engine.coordinates import variables_of
from evolang.runs.trials import Record
from evolang.spaces import Array, Space

_TIGHT = 0.01  # of a constraint's usual size, or of a variable's range
_EARLY = 30  # so many first trials show the usual size; later ones crowd at the limits
_RELATIONS = {"max": "≤", "min": "≥", "equals": "="}


def _told(records: Sequence[Record], field: str) -> Array:
    """A column for each constraint, with NaN where a trial told none."""
    width = max(len(record.get(field, ())) for record in records)
    return np.array([record.get(field) or [None] * width for record in records], float).reshape(len(records), width)


def _limits(named: Mapping[str, Mapping[str, float]], counts: Sequence[int]) -> list[tuple[str, str, float]]:
    """Each constraint's output, relation and limit, with the inequalities first."""
    limits = [(name, key, limit) for name, each in named.items() for key, limit in each.items()]
    if len(limits) == sum(counts):
        return sorted(limits, key=lambda limit: limit[1] == "equals")
    unnamed = [(f"inequalities[{i}]", "max", 0.0) for i in range(counts[0])]
    return unnamed + [(f"equalities[{i}]", "equals", 0.0) for i in range(counts[1])]


def constraints(
    records: Sequence[Record], best: Array, named: Mapping[str, Any], signs: Array, tolerance: float
) -> str:
    """`records` have values, and `best` are the rows of the best point or of the front."""
    parts = [_told(records, "inequalities"), _told(records, "equalities")]
    told, limits = np.hstack(parts), _limits(named, [part.shape[1] for part in parts])
    if not limits:
        return ""
    broken = ~np.hstack([parts[0] <= 0, abs(parts[1]) <= tolerance])
    alone, rows = broken & (broken.sum(axis=1, keepdims=True) == 1), []
    costs = np.array([record["f"] for record in records], float).reshape(len(records), -1) * signs
    for i, (name, key, limit) in enumerate(limits):
        early = abs(told[np.isfinite(told[:, i]), i][:_EARLY])
        tight = (told[best, i] >= -_TIGHT * np.median(early if len(early) else 0)) | (key == "equals")
        without = costs[alone[:, i]]
        costly = any(((without <= cost).all(axis=1) & (without < cost).any(axis=1)).any() for cost in costs[best])
        state = "is broken" if broken[best, i].any() else "binds" if tight.any() or costly else "has room"
        row: list[Any] = [f"{name} {_RELATIONS[key]} {limit:.8g}", state]
        if len(signs) > 1:
            row += [f"{tight.sum():,} of {len(best):,}"]
        else:
            row += [float(limit + told[best[0], i] * (-1 if key == "min" else 1))]
            row += [float(without.min() * signs[0]) if costly else "no better"]
        rows.append([*row, f"{broken[:, i].mean():.0%}"])
    titles = ["points at the limit"] if len(signs) > 1 else ["at the best", "best value seen without it"]
    rows.sort(key=lambda row: ["is broken", "binds", "has room"].index(row[1]))
    return table(rows, ["constraint", "state", *titles, "trials that break it"])


def bounds(space: Space, genes: Array) -> str:
    """The numbers that are at the same bound in all these genomes. Each gene is a variable."""
    genes, remarks = np.asarray(space.rounded(genes), float), []
    free = ~space.unordered & (space.span > 2 * space.whole)
    room = np.maximum(_TIGHT * space.span * space.bounded, space.whole / 2)
    for end, gaps in {"lower": genes - space.low, "upper": space.high - genes}.items():
        columns = zip(variables_of(space, genes).items(), free & (gaps <= room).all(axis=0), strict=True)
        if names := [name for (name, values), there in columns if there and not np.ma.is_masked(values)]:
            more = f" and {len(names) - 20:,} more" * (len(names) > 20)
            remarks.append(paragraph(f"At or near the {end} bound: {', '.join(names[:20])}{more}."))
    return "".join(remarks)
