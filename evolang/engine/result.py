"""What a run has found."""

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from evolang.engine.archive import Archive
from evolang.engine.arguments import number
from evolang.engine.best import Finding, finding_of
from evolang.engine.front import FrontPopulation, front_finding, front_rows, trial_id
from evolang.engine.history import History
from evolang.language import fitness as fit
from evolang.language.population import Population, fresh
from evolang.language.sharing import StateNames
from evolang.spaces import Array
from evolang.spaces.distance import Distance, Metric

if TYPE_CHECKING:
    from evolang.engine.importance import Importance

_UNLOGGED = (
    "A run in memory keeps its trials only while they are at most 20,000, with at most 4 MB of genes, and a vectorized "
    "one only with a budget of at most 10,000. Give it store=."
)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Result:
    """The state of a run at one moment. Values are as they were told, in the user's direction.

    - `evaluations`: trials that were told or failed. `failures`: those that failed. Both count each retry.
    - `generations`: steps that are complete; the initial population is not counted.
    - `stop_reason`: a word, or None while the run goes on. `message` says it in a sentence.
    - `history`: a row for the initial population and for each generation, with the columns `generation`,
      `evaluations`, `best` (feasible, so far), and the `mean` and `spread` (largest less smallest) of the population.
    - `population`: that of the last complete generation.
    - `demes`: a result for each island, side or species.
    - `relative`: `x` is the last champion of a game or species, and `f` holds only against those it met.
    """

    evaluations: int
    failures: int = 0
    generations: int
    stop_reason: str | None
    message: str
    seed: int
    history: Array
    population: Population
    demes: "tuple[Result, ...]"
    relative: bool
    _scored: bool  # the members' values are scores, whatever `f` is
    _finding: Finding
    _front: FrontPopulation | None
    _states: dict[str, dict[str, Any]] = attrs.field(factory=dict)  # those that stages share, by their names
    _name_of: Callable[[Any], str] = attrs.field(default=StateNames(()))
    _archive: Callable[[], Archive] | None = None  # few who get a result ask for it, so it is put together only then
    _trials: Any = None  # reads them when they are wanted
    _tolerance: float = fit.TOLERANCE
    _of_a_deme: bool = False

    @property
    def x(self) -> Any:
        """The best point that was evaluated, or None if there is none yet."""
        genes = self._single("x").genes
        return None if genes is None else self.population.space.point(genes)

    @property
    def f(self) -> float:
        """The value of `x`. In the noisy mode it is the mean of `samples` values."""
        finding = self._single("f")
        return finding.cost * float(self.population._task.sign) if finding.status == fit.OK else math.nan

    @property
    def id(self) -> int | None:
        """The trial that `x` came from. Points that were added with their values count down from −1."""
        finding = self._single("id")
        return None if finding.genes is None or self.relative or self._of_a_deme else trial_id(finding.order)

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
    def front(self) -> FrontPopulation:
        """With several objectives, the run's non-dominated points, with their `ids` and `info`: at most 2,000."""
        if self._front is None:
            raise AttributeError("A run with one objective has no front. Use result.x and result.f.")
        return self._front

    @property
    def archive(self) -> Archive:
        """The best feasible point of each cell of the run's archive: `x`, `f`, `measures`, `coverage`, `qd_score`."""
        if self._archive is None:
            raise AttributeError(
                "This result has no archive. Use recipes.map_elites(), recipes.cma_mae() or archive.add, "
                "and read the result of the whole run."
            )
        return self._archive()

    def state_of(self, value: Any) -> dict[str, Any]:
        """The state that stages shared under this value, such as a model's, as it stood for this result."""
        if (name := self._name_of(value)) not in self._states:
            raise ValueError(f"No stage has kept a state under {name}. There is: {', '.join(self._states) or 'none'}.")
        return self._states[name]

    def trials(self) -> dict[str, list[Any]]:
        """Every trial as columns, such as `id`, `x.span` and `f`: `pandas.DataFrame(result.trials())`.

        A stored run's are read from its file as that is now. A run in memory keeps those that have ended, while it is
        short, and of each `info` only the numbers and text.
        """
        columns: dict[str, list[Any]] = self._logged().columns()
        return columns

    def importance(self, objective: int = 0) -> "Importance":
        """Each variable's share in an objective's variation, from a surrogate of the run's trials."""
        from evolang.engine.importance import importance, sampled_rows

        return importance(self._logged().population(self._tolerance, sampled_rows), objective)

    def _logged(self) -> Any:
        if self._trials is None:
            raise ValueError("Only the result of a whole run has its trials." if self._of_a_deme else _UNLOGGED)
        return self._trials

    def history_columns(self) -> dict[str, Array]:
        """The history as flat columns, such as `best[0]`: `pandas.DataFrame(result.history_columns())`."""
        columns: dict[str, Array] = {}
        for name in self.history.dtype.names or ():
            column = self.history[name]
            columns |= {name: column} if column.ndim == 1 else {f"{name}[{i}]": c for i, c in enumerate(column.T)}
        return columns

    def optima(self, radius: float = 0.1, *, within: float = math.inf, distance: Distance = None) -> Population:
        """The distinct optima, best first: `x` and the members that have no better one within `radius`.

        By default distances are shares of the variables' ranges. `within` leaves out those whose value is
        further than that from the best.
        """
        finding, pop = self._single("optimum"), self.population.bare
        finding = finding_of(pop) if self._scored and pop else finding
        if finding.genes is None:
            return pop.take(slice(0))
        told = {"cost": np.array([finding.cost]), "violation": np.array([finding.violation])}
        everyone = fresh(pop._task, finding.genes[None], told).concat(pop._valued(pop._own()))
        status, violation, cost = fit.criteria(everyone._own())
        rows = np.lexsort((cost, violation, status))
        near_enough = cost[rows] <= finding.cost + number("within", within, 0) if within < math.inf else True
        everyone = everyone.take(rows[(status[rows] == fit.OK) & (violation[rows] <= finding.violation) & near_enough])
        radius, first_near = number("radius", radius, 0), np.arange(len(everyone))
        for block, distances in Metric(pop.space, distance).blocks(everyone.inside):
            first_near[block] = (distances <= radius).argmax(axis=1)
        return everyone.take(first_near >= np.arange(len(everyone)))._in_slots(None)

    def _single(self, name: str) -> Finding:
        if self._front is not None:
            raise AttributeError(f"With several objectives there is no single {name}. Use result.front.")
        return self._finding

    def __repr__(self) -> str:
        rows = (f"  {name:<12} " + text.replace("\n", "\n" + " " * 15) for name, text in self._rows().items())
        return "\n".join(["Result", *rows])

    def _repr_html_(self) -> str:
        from html import escape

        style = 'style="text-align: left; white-space: pre-wrap"'
        rows = (
            f"<tr><th {style}>{name}</th><td {style}>{escape(text)}</td></tr>" for name, text in self._rows().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _rows(self) -> dict[str, str]:
        if self._front is not None:
            rows = {"front": f"{len(self._front):,} points"}
        elif self._finding.genes is None:
            rows = {"x": "none yet"}
        else:
            mean = f" (mean of {self.samples})" if self.samples > 1 else ""
            rows = {"f": f"{self.f:.10g}{mean}", "x": _shown(self.x)}
        if self._finding.status == fit.NOT_A_NUMBER:
            rows["no value"] = "every result was NaN"
        if self.relative:
            rows["relative"] = "x is the last champion, and f its score against those it last met"
        if self._finding.status == fit.OK and not self.feasible:
            rows["infeasible"] = f"no point met the constraints; the least violation is {self.violation:.4g}"
        return rows | {
            "evaluations": f"{self.evaluations:,}" + f", of which {self.failures:,} failed" * bool(self.failures),
            "generations": f"{self.generations:,}",
            "stop_reason": f"{self.stop_reason} ({self.message})",
            "seed": str(self.seed),
        }


def deme_results(history: History, common: dict[str, Any]) -> tuple[Result, ...]:
    """A result for each population that the history knows. With several objectives, its front is its members'."""
    results = []
    for deme in history.demes:
        report, pop = deme.report, deme.report.population
        front: Any = None if pop._task.objectives == 1 else pop.take(front_rows(pop._own()))  # it has no ids
        results.append(
            Result(
                evaluations=report.evaluations,
                history=deme.table(),
                population=pop,
                demes=deme_results(deme, common),
                relative=report.relative,
                scored=report.relative,
                finding=deme.finding() if front is None else front_finding(front._own()),
                front=front,
                of_a_deme=True,
                **common,
            )
        )
    return tuple(results)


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


def asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    """It does by returning a true value, or as in scipy by raising StopIteration."""
    try:
        answer = callback(result)
    except StopIteration:
        return True
    if answer and not isinstance(answer, bool | np.bool_):
        message = f"The callback returned {answer!r:.60}, which counts as true and stops the run."
        warnings.warn(f"{message} Return True to stop, and None to go on.", UserWarning, stacklevel=2)
    return bool(answer)
