"""Fitness as columns.

"cost" is always there: the objective values, negated where they are maximised, (n,) or (n, objectives).
Other columns appear only when needed, which keeps the common case fast:

- "status": one of the constants below. All but `OK` have a NaN cost.
- "violation": the total by which the constraints are broken.
- "samples": how many values a noisy cost is the mean of.
- "context": for relative fitness, the number of the context that it holds in.
- "inequalities", "equalities", "cases", "scores", "gradient", "measures", "usage": as told.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from evolang.spaces import Array

Fitness: TypeAlias = dict[str, Array]

OK, NOT_A_NUMBER, FAILED, UNKNOWN = range(4)
TOLERANCE = 1e-4  # how far from 0 an equality may be, unless a run says otherwise

OUTCOMES = ("inequalities", "equalities", "cases", "scores", "gradient", "measures", "usage")
_ABSENT = {"status": OK, "violation": 0.0, "samples": 1}


def missing(n: int, objectives: int, status: int) -> Fitness:
    """Rows that have no value."""
    shape = (n,) if objectives == 1 else (n, objectives)
    return {"cost": np.full(shape, np.nan), "status": np.full(n, status, np.int8)}


def of_cost(cost: Array) -> Fitness:
    """Fitness from costs that may hold NaN."""
    if not cost.size or (lowest := cost.item(cost.argmin())) == lowest:  # argmin finds a NaN, if there is one
        return {"cost": cost}
    nan = np.isnan(cost) if cost.ndim == 1 else np.isnan(cost).any(axis=1)
    return {"cost": cost, "status": np.where(nan, NOT_A_NUMBER, OK).astype(np.int8)}


def absent(name: str, n: int, like: Array) -> Array:
    """What a column holds for rows that came without it."""
    return np.full((n, *like.shape[1:]), _ABSENT.get(name, np.nan), like.dtype)


def take(fitness: Fitness, rows: Any) -> Fitness:
    if len(fitness) == 1 and (cost := fitness["cost"]).ndim == 1:
        return {"cost": cost[rows]}
    if type(rows) is np.ndarray and rows.dtype.kind == "i":
        return {name: column.take(rows, 0) for name, column in fitness.items()}
    return {name: column[rows] for name, column in fitness.items()}


def concatenate(parts: Sequence[Fitness]) -> Fitness:
    if len(parts) == 2 and (a := parts[0]).keys() == (b := parts[1]).keys():
        return {name: np.concatenate((a[name], b[name])) for name in a}
    parts = _aligned(parts)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def put(fitness: Fitness, rows: Array, other: Fitness) -> Fitness:
    """A copy in which `rows` hold `other`."""
    if len(fitness) > 1 or len(other) > 1:
        fitness, other = _aligned((fitness, other))
    merged = {}
    for name, column in fitness.items():
        merged[name] = copy = column.copy()
        copy[rows] = other[name]
    if "status" in merged and not merged["status"].any():
        del merged["status"]
    return merged


def merged(fitness: Fitness, mask: Array, other: Fitness) -> Fitness:
    """A copy that has the masked rows from `other`, which is as long."""
    if len(fitness) == 1 == len(other) and (cost := fitness["cost"]).ndim == 1:
        return {"cost": np.where(mask, other["cost"], cost)}
    rows = mask.nonzero()[0]
    if fitness.keys() != other.keys() or "status" in fitness:
        return put(fitness, rows, take(other, rows))
    return {name: mixed(column, rows, other[name]) for name, column in fitness.items()}


def mixed(own: Array, rows: Array, other: Array) -> Array:
    """A copy that has these rows from `other`. On a table it takes half the time of `np.where`."""
    new = own.copy() if own.dtype is other.dtype else own.astype(np.result_type(own, other))
    new[rows] = other.take(rows, 0)
    return new


def _aligned(parts: Sequence[Fitness]) -> Sequence[Fitness]:
    names = parts[0].keys()
    for part in parts:
        if part.keys() != names:
            break
    else:
        return parts
    like = {name: column for part in parts for name, column in part.items()}
    return [
        {name: part[name] if name in part else absent(name, len(part["cost"]), like[name]) for name in like}
        for part in parts
    ]


def plain(fitness: Fitness) -> bool:
    """Whether every row is feasible and a number, so that cost alone orders them."""
    return "status" not in fitness and "violation" not in fitness


def essence(fitness: Fitness) -> Fitness:
    """The columns that the default order reads."""
    return {name: fitness[name] for name in ("cost", "status", "violation") if name in fitness}


def table(cost: Array) -> Array:
    """Costs with a column for each objective, even if there is one."""
    return cost[:, None] if cost.ndim == 1 else cost


def of_constraints(columns: Fitness, tolerance: float) -> Fitness:
    """The columns, with the total violation if they hold constraints."""
    if "inequalities" not in columns and "equalities" not in columns:
        return columns
    return {"violation": _total(excesses(columns, tolerance)), **columns}


_total = np.errstate(over="ignore")(partial(np.add.reduce, axis=1))


def excesses(fitness: Fitness, tolerance: float) -> Array:
    """By how much each constraint is broken, (n, constraints): the inequalities first. NaN counts as infinite."""
    parts = [fitness["inequalities"]] if "inequalities" in fitness else []
    if "equalities" in fitness:
        parts.append(np.abs(fitness["equalities"]) - tolerance)
    if not parts:
        return np.zeros((len(fitness["cost"]), 0))
    excess: Array = np.maximum(parts[0] if len(parts) == 1 else np.concatenate(parts, 1), 0.0, order="C")
    return np.fmin(excess, np.inf, excess)


def unbounded(violation: Array) -> bool:
    """Whether any violation is infinite."""
    return len(violation) > 0 and bool(violation.item(violation.argmax()) == np.inf)


def undefined(fitness: Fitness) -> Array:
    """For each row with an infinite violation, how many of its constraints are NaN or infinite; else 0."""
    if "violation" not in fitness or not unbounded(fitness["violation"]):
        return np.zeros(len(fitness["cost"]))
    return np.where(fitness["violation"] == np.inf, np.isinf(excesses(fitness, 0.0)).sum(axis=1), 0.0)


def comparable(fitness: Fitness) -> Fitness:
    """The fitness of one objective as it is ranked: where the violation is infinite, `undefined` stands for the cost.

    The cost would draw a search deeper into a region where nothing shows the way back.
    """
    if "violation" not in fitness or not unbounded(fitness["violation"]):
        return fitness
    return fitness | {"cost": np.where(fitness["violation"] == np.inf, undefined(fitness), fitness["cost"])}


def valueless(fitness: Fitness) -> Array:
    """Which rows were evaluated in vain. A point that a cheap constraint ruled out was not: its violation guides."""
    status, violation, cost = criteria(fitness)
    untold = ~np.isfinite(excesses(fitness, 0.0)).any(axis=1)
    ruled_out = (status == NOT_A_NUMBER) & (violation > 0) & untold
    infinite = (table(cost) == np.inf).any(axis=1)
    return np.asarray((violation == np.inf) | (infinite & ~ruled_out & (status != UNKNOWN)))


def lost(fitness: Fitness) -> bool:
    """Whether no row has a value, and not only because of cheap constraints. The first row nearly always decides."""
    cost = fitness["cost"]
    if not len(cost):
        return False
    first = cost.item(0) if cost.ndim == 1 else sum(cost[0].tolist())
    if first < np.inf and ("violation" not in fitness or fitness["violation"].item(0) < np.inf):
        return False
    vain = valueless(fitness)
    return bool(vain.any() and (vain | (fitness.get("status", OK) == NOT_A_NUMBER)).all())


def criteria(fitness: Fitness) -> tuple[Array, Array, Array]:
    """Status, violation and cost: the default order compares them in turn, and none is NaN."""
    cost, status, violation = fitness["cost"], fitness.get("status"), fitness.get("violation")
    violation = np.zeros(len(cost)) if violation is None else violation
    if status is None:
        return np.zeros(len(cost), np.int8), violation, cost
    return status, violation, np.fmin(cost, np.inf)
