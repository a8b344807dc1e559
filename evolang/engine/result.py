"""What a run has found."""

import math
from typing import Any

import attrs
import numpy as np

from evolang.engine.best import Finding
from evolang.language import fitness as fit
from evolang.language.population import Frame, Population
from evolang.spaces import Array, read_only


class History:
    """A row for each generation. Rows are worked out in blocks, which costs far less than one at a time."""

    def __init__(self, frame: Frame) -> None:
        shape = () if frame.objectives == 1 else (frame.objectives,)
        columns = [("generation", int), ("evaluations", int), ("best", float, shape), ("mean", float, shape)]
        self._sign, self._table, self._length = frame.sign, np.empty(0, columns), 0
        self._waiting: list[tuple[int, Any, Array]] = []

    def record(self, evaluations: int, best: Any, cost: Array) -> None:
        self._waiting.append((evaluations, best, cost))
        if len(self._waiting) * (len(cost) + 100) > 12_000:
            self._work_out()

    def table(self) -> Array:
        """A view of the table, which doubles as it fills so that no result needs a copy."""
        if self._waiting:
            self._work_out()
        return read_only(self._table[: self._length])

    def _work_out(self) -> None:
        (evaluations, best, costs), self._waiting = zip(*self._waiting, strict=True), []
        start, self._length = self._length, self._length + len(costs)
        if self._length > len(self._table):
            self._table, old = np.empty(2 * self._length, self._table.dtype), self._table
            self._table[:start] = old[:start]
        sizes = np.array([len(cost) for cost in costs])
        cost, firsts = np.concatenate(costs), sizes.cumsum() - sizes
        with np.errstate(invalid="ignore", over="ignore"):
            mean = (np.add.reduceat(cost, firsts).T / sizes).T
            for row in np.flatnonzero(np.isnan(mean).reshape(len(mean), -1).any(axis=1)):  # leave NaN out
                mean[row] = np.nansum(costs[row], axis=0) / np.count_nonzero(~np.isnan(costs[row]), axis=0)
        rows = self._table[start : self._length]
        rows["generation"], rows["evaluations"] = np.arange(start, self._length), evaluations
        rows["best"], rows["mean"] = np.multiply(best, self._sign), mean * self._sign


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """The state of a run at one moment. Values are as they were told, in the user's direction.

    - `evaluations`: trials that were told or failed.
    - `generations`: steps that are complete; the initial population is not counted.
    - `stop_reason`: a word, or None while the run goes on. `message` says it in a sentence.
    - `history`: a row for the initial population and for each generation, with the columns `generation`,
      `evaluations`, `best` (so far) and `mean` (of the population).
    - `population`: that of the last complete generation.
    """

    evaluations: int
    generations: int
    stop_reason: str | None
    message: str
    seed: int
    history: Array
    population: Population
    _finding: Finding
    _front: Population | None

    @property
    def x(self) -> Any:
        """The best point that was evaluated, or None if there is none yet."""
        genes = self._single("x").genes
        return None if genes is None else self.population.space.point(genes)

    @property
    def f(self) -> float:
        """The value of `x`. In the noisy mode it is the mean of `samples` values."""
        finding = self._single("f")
        return finding.cost * float(self.population._frame.sign) if finding.status == fit.OK else math.nan

    @property
    def feasible(self) -> bool:
        """Whether the best point has a value and meets its constraints."""
        return self._finding.status == fit.OK and self._finding.violation == 0

    @property
    def violation(self) -> float:
        """The total by which the best point breaks its constraints."""
        return self._finding.violation

    @property
    def info(self) -> Any:
        """The `info` that was told with `x`."""
        return self._single("info").info

    @property
    def samples(self) -> int:
        """How many values `f` is the mean of."""
        return self._single("samples").samples

    @property
    def front(self) -> Population:
        """With several objectives, the non-dominated points of the whole run: at most 2,000."""
        if self._front is None:
            raise AttributeError("A run with one objective has no front. Use result.x and result.f.")
        return self._front

    def _single(self, name: str) -> Finding:
        if self._front is not None:
            raise AttributeError(f"With several objectives there is no single {name}. Use result.front.")
        return self._finding

    def __repr__(self) -> str:
        if self._front is not None:
            rows = {"front": f"{len(self._front):,} points"}
        elif self._finding.genes is None:
            rows = {"x": "none yet"}
        else:
            mean = f" (mean of {self.samples})" if self.samples > 1 else ""
            rows = {"f": f"{self.f:.10g}{mean}", "x": _shown(self.x)}
        if self._finding.status == fit.OK and not self.feasible:
            rows["infeasible"] = f"no point met the constraints; the least violation is {self.violation:.4g}"
        rows |= {
            "evaluations": f"{self.evaluations:,}",
            "generations": f"{self.generations:,}",
            "stop_reason": f"{self.stop_reason} ({self.message})",
            "seed": str(self.seed),
        }
        return "\n".join(["Result", *(f"  {name:<12} {text}" for name, text in rows.items())])


def _shown(point: Any) -> str:
    if isinstance(point, dict):
        return "{" + ", ".join(f"{name!r}: {_shown(value)}" for name, value in point.items()) + "}"
    if not isinstance(point, np.ndarray):
        return f"{point:.6g}" if isinstance(point, float) else repr(point)
    if point.dtype == bool:
        bits = "".join(map(str, point.astype(int)))
        return bits if len(bits) <= 100 else f"{bits[:80]}... ({len(bits)} bits)"
    shown = [_shown(value) for value in point.tolist()]
    return f"[{', '.join(shown if len(shown) <= 12 else [*shown[:8], '...', *shown[-2:]])}]"
