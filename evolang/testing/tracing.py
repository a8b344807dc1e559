"""What each stage does to the population, in a real run."""

import textwrap
from collections.abc import Iterator, Sequence
from html import escape
from time import perf_counter
from typing import Any

import attrs
import numpy as np
from toolz import concat, groupby

from evolang.driver.minimize import solve
from evolang.engine.arguments import as_algorithm, whole
from evolang.engine.problem import Problem
from evolang.engine.result import Result
from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm, Compiled
from evolang.language.asynchronous import inside
from evolang.language.context import Context
from evolang.language.evaluation import Matches, Suspended
from evolang.language.plan import Plan, Step
from evolang.language.population import Population
from evolang.language.stage_input import RunProperties, StageInput
from evolang.language.task import Task
from evolang.spaces import Sides
from evolang.spaces.distance import Metric

_PAIRED = 64  # the most individuals that a spread is measured on
_WIDEST = 64  # columns for a stage's text
_HEADINGS = ("", "calls", "in", "out", "changed", "best", "violation", "spread", "evaluations", "ms")


def trace(
    algorithm: Algorithm, problem: Problem, generations: int = 1, *, seed: int | None = 0, **options: Any
) -> "Trace":
    """Run the init and so many generations, and show what each stage did, those inside other stages included.

    It is the run that `ev.solve` makes with the same seed and options. Print it, or read it as rows, one for each call
    of a stage: `pandas.DataFrame(trace(...))`. An error carries the trace so far, in a note and as its `trace`.

    - `generation`, `stage`, `place`, `depth`: when and what. Generation 0 is the init.
    - `before`, `after`: the populations, and `size_in`, `size_out` their sizes. An unfinished call has no `after`.
    - `changed`: how many rows that went out have another point than the row that they came from, or came from none.
    - `best`, `violation`: the best value that went out, or each objective's, among those with the least violation.
    - `spread`: the mean distance between two that went out, with each variable as a share of its range.
    - `evaluations`, `seconds`: its own and those of the stages inside it. The objective's time is left out.

    >>> import evolang as ev
    >>> steps = trace(ev.recipes.de(20), ev.problems.sphere(3))
    >>> [(row["stage"], row["evaluations"]) for row in steps][-3:]
    [('crossover.binomial(0.9)', 0), ('(evaluate)', 20), ('join.pairwise()', 0)]
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"trace needs an ev.Problem, such as ev.Problem(objective, space), not {problem!r}.")
    algorithm = as_algorithm(algorithm, two_sided=isinstance(problem.space, Sides))
    if inside(algorithm) is not None:
        raise ValueError("An asynchronous run has no generations to trace. Trace the algorithm inside it.")
    if options.get("store") is not None:
        raise ValueError("A trace is of a new run in memory. Leave out store=.")
    recorder = Recorder()
    options = {"progress": False, **options, "generations": whole("generations", generations, 0), "seed": seed}
    try:
        result = solve(problem, Traced(algorithm.init, algorithm.step, recorder), **options)
    except (Exception, KeyboardInterrupt) as error:
        if recorder.calls:
            vars(error)["trace"] = so_far = Trace(recorder.calls, None)
            error.add_note(f"The trace so far:\n{so_far}")
        raise
    return Trace(recorder.calls, result)


@attrs.define(eq=False)
class _Call:
    """One stage at work on one population. Nothing is measured until the run is over."""

    step: Step
    place: str
    within: str  # such as "island 2, "
    generation: int
    before: Population
    after: Population | None = None
    evaluations: int = 0
    seconds: float = 0.0
    inner: "list[_Call]" = attrs.Factory(list)


class Recorder:
    def __init__(self) -> None:
        self.calls: list[_Call] = []
        self._running: list[_Call] = []  # outermost first; branches take turns, so a suspended call is not here
        self._generation = -1

    def counting(self, plan: Plan) -> Plan:
        """The plan of a whole generation."""

        def count(pop: Population, ctx: Context) -> Population:
            self._generation += 1
            return pop

        return Plan((Step(count, False, "", None), *plan.steps), plan.outgoing)

    def overspent(self) -> _Call | None:
        """A call that asked for more evaluations than its stage declares. One inside another is the cause of both."""
        calls = [call for call, _ in _walked(self.calls, 0) if call.step.title and call.step.cost is not None]
        return next((call for call in reversed(calls) if call.evaluations > (call.step.cost or 0)), None)

    def __call__(self, step: Step, incoming: StageInput) -> Step:
        if not step.title and step.cost == 0 and not step.suspends:
            return step

        def recorded(pop: Population, ctx: Context) -> Suspended[Population]:
            call = _Call(step, incoming.place, incoming.within, self._generation, pop)
            (self._running[-1].inner if self._running else self.calls).append(call)
            running = Plan((step,), incoming).run(pop, ctx)
            reply: Any = None
            while True:
                self._running.append(call)
                start = perf_counter()
                try:
                    request = running.send(reply)
                except StopIteration as finished:
                    call.after = after = finished.value
                    return after  # type: ignore[no-any-return]
                finally:
                    call.seconds += perf_counter() - start
                    self._running.pop()
                call.evaluations += len(request.genes if isinstance(request, Matches) else request)
                reply = yield request

        return step._replace(call=recorded, suspends=True, blockwise=None)


@attrs.frozen(repr=False)
class Traced(Algorithm):
    """The same algorithm, compiled with a recorder around each call."""

    recorder: Recorder

    def _compile(self, task: Task, properties: RunProperties | None = None, **how: Any) -> Compiled:
        init, step, traits = super()._compile(
            task, (properties or RunProperties())._replace(tracer=self.recorder), **how
        )
        return Compiled(self.recorder.counting(init), self.recorder.counting(step), traits)


class Trace(list[dict[str, Any]]):
    """A dict for each call of a stage, with those inside it after it. `result` is that of the run.

    In print, the calls that one stage gets in a generation share a line: their sums, their best and their mean spread.
    """

    def __init__(self, calls: list[_Call], result: Result | None) -> None:
        self.result, self._calls = result, calls
        self._rows = {call: _row(call, depth) for call, depth in _walked(calls, 0)}
        super().__init__(self._rows.values())

    def __repr__(self) -> str:
        lines: list[Sequence[str]] = [_HEADINGS]
        for generation, calls in groupby(lambda call: call.generation, self._calls).items():
            lines += [[f"generation {generation}" if generation else "init", *[""] * (len(_HEADINGS) - 1)]]
            lines += self._lines(calls, 1, "")
        titles, *columns = zip(*lines, strict=True)
        idle = {"calls": {"", "1"}, "violation": {"", "0"}}
        columns = [cells for cells in columns if cells[0] not in idle or not set(cells[1:]) <= idle[cells[0]]]
        aligned = [_aligned(titles, "<"), *(_aligned(cells, ">") for cells in columns)]
        return "\n".join("  ".join(line).rstrip() for line in zip(*aligned, strict=True))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _lines(self, calls: list[_Call], depth: int, within: str) -> Iterator[list[str]]:
        for alike in groupby(lambda call: (call.within, call.place, _name(call)), _by_owner(calls)).values():
            first, rows = alike[0], [self._rows[call] for call in alike]
            owner = first.within.removeprefix(within).removesuffix(", ")
            title = textwrap.shorten(f"{owner}{': ' * bool(owner)}{rows[0]['stage']}", _WIDEST, placeholder=" ...")
            best, violation = _best([call.after for call in alike if call.after])
            spreads = [row["spread"] for row in rows if row["spread"] is not None]
            sums = [_sum(rows, name) for name in ("size_in", "size_out", "changed")]
            spread, spent = np.mean(spreads) if spreads else None, _sum(rows, "evaluations") or None
            cells = map(_cell, [len(rows), *sums, best, violation, spread, spent])
            ended = "" if alike[-1].after is not None else " (unfinished)"
            yield ["  " * depth + title + ended, *cells, f"{1000 * _sum(rows, 'seconds'):.2f}"]
            yield from self._lines(list(concat(call.inner for call in alike)), depth + 1, first.within)


def _by_owner(calls: list[_Call]) -> list[_Call]:
    """Populations that run side by side take turns, but are read one after another."""
    return list(concat(groupby(lambda call: (call.generation, call.within), calls).values()))


def _walked(calls: list[_Call], depth: int) -> Iterator[tuple[_Call, int]]:
    for call in _by_owner(calls):
        yield call, depth
        yield from _walked(call.inner, depth + 1)


def _name(call: _Call) -> str:
    return str(call.step.title) or "(evaluate)"


def _row(call: _Call, depth: int) -> dict[str, Any]:
    before, after = call.before, call.after
    best, violation = _best([after] if after else [])
    return {
        "generation": call.generation,
        "stage": _name(call),
        "place": call.place,
        "depth": depth,
        "size_in": len(before),
        "size_out": None if after is None else len(after),
        "changed": None if after is None else _changed(before, after),
        "best": best,
        "violation": violation,
        "spread": _spread(after) if after else None,
        "evaluations": call.evaluations,
        "seconds": call.seconds,
        "before": before,
        "after": after,
    }


def _changed(before: Population, after: Population) -> int:
    def rows(pop: Population) -> Iterator[tuple[int, bytes]]:
        return zip(pop.slots.tolist(), pop.space.hashes(pop.inside) if pop else (), strict=True)

    known = set(rows(before))
    return sum(row not in known for row in rows(after))


def _best(populations: list[Population]) -> tuple[Any, float | None]:
    """The best value among the least violated, and that violation; None if nobody has a value."""
    if not populations:
        return None, None
    fitness = fit.concatenate([fit.essence(pop._own()) for pop in populations])
    valued = ~np.isnan(fit.table(fitness["cost"])).any(axis=1)
    if not valued.any():
        return None, None
    cost, violation = fitness["cost"][valued], fitness.get("violation", np.zeros(len(fitness["cost"])))[valued]
    best = cost[violation == violation.min()].min(axis=0) * populations[0]._task.sign
    return tuple(best.tolist()) if best.ndim else float(best), float(violation.min())


def _spread(pop: Population) -> float:
    genes = pop.inside[np.linspace(0, len(pop) - 1, min(len(pop), _PAIRED)).astype(np.intp)]
    first, second = np.triu_indices(len(genes), 1)
    with np.errstate(all="ignore"):
        return float(Metric(pop.space).paired(genes, first, genes, second).mean()) if len(first) else 0.0


def _sum(rows: list[dict[str, Any]], name: str) -> Any:
    known = [row[name] for row in rows if row[name] is not None]
    return sum(known) if known else None


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_cell, value))
    return "" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.4g}"


def _aligned(cells: Sequence[str], side: str) -> list[str]:
    width = max(map(len, cells))
    return [f"{cell:{side}{width}}" for cell in cells]
