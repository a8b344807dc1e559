"""The contract that every algorithm keeps, as a check that you can run on your own."""

import random
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from evolang.driver.minimize import solve
from evolang.engine.arguments import as_algorithm
from evolang.engine.problem import Problem
from evolang.engine.result import Result
from evolang.engine.trials import Batch
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside
from evolang.language.errors import PipelineError
from evolang.language.genes import points_of
from evolang.language.parser import parse
from evolang.language.task import Task
from evolang.runs.run import Run
from evolang.spaces import (
    Bits,
    Choice,
    Grammar,
    Graph,
    Integer,
    List,
    Permutation,
    Real,
    Rules,
    Space,
    SpaceLike,
    Subset,
    Tour,
    Tree,
    as_space,
)
from evolang.testing.objectives import Bowls, Given, Objective
from evolang.testing.tracing import Recorder, Traced

_SPACES: tuple[SpaceLike, ...] = (
    Real(-5, 5, dim=4),
    Real(1e-3, 10, log=True),
    Integer(-3, 12, dim=5),
    Bits(24),
    Permutation(8),
    {
        "length": Real([0, 500, 2], [10, 20_000, 2]),
        "count": Integer(1, 9),
        "material": Choice(["steel", "oak", None]),
        "switches": Bits(3),
        "order": Permutation(4),
    },
)
_STRUCTURES: tuple[SpaceLike, ...] = (
    Tree(["add", "mul", "sin"], ["x", "y"], constants=Real(-1, 1), nodes=30),
    List(Integer(0, 9), 1, 12),
    Grammar("<e> ::= x | y | (<e> + <e>) | f(<e>)", 5, 20),
    Graph(8, 12, inputs=2, outputs=1, acyclic=True, label=Real(-1, 1)),
    Rules(Real(0, 1, dim=2), Choice(["left", "right"]), longest=8),
    Subset(12, (2, 6)),
    Tour(np.random.default_rng(0).random((12, 12))),
)


def check_algorithm(
    algorithm: Algorithm,
    space: SpaceLike | Problem | None = None,
    *,
    problem: Problem | None = None,
    budget: int = 503,
    seed: int = 0,
    stored: bool = True,
    objectives: int = 1,
    constraints: bool = False,
) -> None:
    """Raise AssertionError if the algorithm breaks the engine's contract.

    - Its text parses back to an equal algorithm.
    - `minimize`, whole batches, and shuffled single tells give the same run; so does −f in the other direction.
    - It spends its budget exactly, or says why it stopped. A larger budget continues the same run.
    - Outside games and species, no stage asks for more `evaluations` than it declares.
    - Every point is in the space, and outside games every value belongs to its point.
    - With `stored`, a run file that is reopened after every tell gives the same run, for the first 20 tells.
    - It leaves the global random generators alone.

    Without a `space` it is checked on each of several kinds of vector that it accepts, or else of structure. The
    objective has as many values as `objectives`, and with `constraints` an inequality and an equality. For an
    archive or `rank.novelty` it also has two measures, from 0 to 1.

    Given an `ev.Problem`, in the place of the space or as `problem`, it is checked on that objective, with all that
    its outcomes hold. Each new point is evaluated twice, and a ValueError says if the objective does not repeat.

    >>> import evolang as ev
    >>> check_algorithm(ev.recipes.de(), ev.Real(-1, 1, dim=3))
    >>> check_algorithm(ev.recipes.ga(), ev.problems.one_max(20), budget=200)
    """
    if problem is not None and (space is not None or not isinstance(problem, Problem)):
        raise TypeError("check_algorithm takes a space, or an ev.Problem, which has its own.")
    subject, algorithm = space if problem is None else problem, as_algorithm(algorithm, two_sided=False)
    _require(parse(str(algorithm), algorithm.labels()) == algorithm, "its text does not parse back to it")
    if inside(algorithm) is not None:
        raise ValueError("An asynchronous run depends on the order of its results. Check the algorithm inside it.")
    makers: list[Callable[..., Objective]]
    if isinstance(subject, Problem):
        if constraints:
            raise ValueError("constraints=True is for the standard objective. A problem brings its own constraints.")
        makers = [partial(Given, subject, algorithm, objectives, {})]
    else:
        spaces = _accepted(algorithm, objectives) if subject is None else [as_space(subject)]
        makers = [partial(Bowls, each, algorithm, objectives, constraints, {}) for each in spaces]
    for made in makers:
        try:
            _check(algorithm, made, budget, seed, stored=stored and made is makers[-1])
        except AssertionError as error:
            raise AssertionError(f"In {made().space!r}, {error}\nThe algorithm: {algorithm}") from None


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(f"{complaint}.")


def _accepted(algorithm: Algorithm, objectives: int) -> list[Space]:
    accepted, refusals = list[Space](), []
    for spaces in (_SPACES, _STRUCTURES):
        for space in () if accepted else map(as_space, spaces):
            try:
                algorithm._compile(Task.of(space, objectives=objectives))
                accepted.append(space)
            except PipelineError as error:
                refusals.append(error)
    if not accepted:
        refusals[0].add_note("None of the standard spaces suits this algorithm. Give check_algorithm one that does.")
        raise refusals[0]
    return accepted


def _check(algorithm: Algorithm, made: Callable[..., Objective], budget: int, seed: int, *, stored: bool) -> None:
    objective, states, recorder = made(), _global_states(), Recorder()
    result = solve(
        Problem(objective, objective.space, direction=objective.directions),
        Traced(algorithm.init, algorithm.step, recorder),
        budget=budget,
        horizon=budget,
        seed=seed,
        progress=False,
        callback=lambda r: _check_values(r, objective),
    )
    # An assessment also judges remembered individuals again, which no declared cost counts.
    names = {term.name for part in algorithm._inner() for term in part._walk()}
    if not algorithm.plays and "ev.species" not in names and (call := recorder.overspent()):
        raise AssertionError(
            f"{call.place}, {call.step.title}, declares at most {call.step.cost} evaluations, but asked for "
            f"{call.evaluations}. Declare the most that it can spend, or None if that is unknown."
        )
    _require(states == _global_states(), "it uses a global random generator, and not the rng that it is given")
    _require(result.evaluations == len(objective.keys) <= budget, "it does not count its evaluations")
    _require(result.evaluations == budget or result.stop_reason == "stalled", "it does not spend its budget")
    _check_values(result, objective)

    def run(f: Objective, limit: int = budget, store: Path | None = None) -> Run:
        return Run(f.space, algorithm, direction=f.directions, budget=limit, horizon=budget, seed=seed, store=store)

    drivers: dict[str, Callable[[Objective], Result]] = {
        "telling one by one in a shuffled order": lambda f: _shuffled(run(f), f),
        "optimising -f the other way, in whole batches,": lambda f: _in_batches(run(f), f),
        "raising the budget from 1 and asking for whole batches": lambda f: _continued(run(f, 1), f, budget),
    }
    for name, drive in drivers.items():
        other = drive(again := made(-1 if "-f" in name else 1))
        same = again.keys == objective.keys and _summary(other) == _summary(result)
        _require(same, f"{name} gives another run than minimize: a stage may keep state outside ctx.state")
    if stored:
        other = _reopened(lambda path: run(objective, store=path), again := made())
        whole = other.stop_reason == "stalled" or len(again.keys) == budget
        expected = result if whole else _in_batches(run(objective, len(again.keys)), made())
        same = again.keys == objective.keys[: len(again.keys)] and _summary(other)[::3] == _summary(expected)[::3]
        _require(
            same, "reopening its file after every tell gives another run: a stage may keep state outside ctx.state"
        )


def _check_values(result: Result, objective: Objective) -> None:
    population, front = result.population, result._front
    if result.relative or (front is None and result.x is None):
        return
    for group in [population] if front is None else [population, front]:
        told = map(objective.gave, points_of(group.x), group.f.tolist())
        _require(all(told), "a member has another point's value: a stage that sets a fitness must evaluate again")
    own, sign = population._valued(population._own()), population._task.sign
    own = own.take(~np.isnan(own.cost).reshape(len(own), -1).any(axis=1))
    rivals = own.cost[own.violation == result.violation]
    if front is None:
        best = objective.gave(result.x, result.f) and not (rivals < sign * result.f).any()
    else:
        best = bool((sign * front.f <= rivals[:, None]).all(axis=2).any(axis=1).all())
    _require(best and not (own.violation < result.violation).any(), "the result is not the best that was evaluated")


def _global_states() -> tuple[Any, ...]:
    _, key, *rest = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), rest


def _summary(result: Result) -> tuple[Any, ...]:
    if result._front is not None:
        best: Any = sorted(zip(map(repr, result.front.genes.tolist()), np.abs(result.front.f).tolist(), strict=True))
    else:
        best = None if result.x is None else (result.population.space.encode(result.x).tolist(), abs(result.f))
    return repr(best), result.generations, result.stop_reason, result.population.genes.tolist()


def _results(objective: Objective, batch: Batch) -> Any:
    """Plain values go as one array, so that they cannot be taken for columns."""
    results = [objective.of(trial) for trial in batch]
    return np.array(results) if all(type(result) in (np.ndarray, np.float64) for result in results) else results


def _in_batches(run: Run, objective: Objective) -> Result:
    while not run.done:
        batch = run.ask()
        run.tell(batch, _results(objective, batch))
    return run.result()


def _shuffled(run: Run, objective: Objective) -> Result:
    rng = np.random.default_rng(0)
    out: list[tuple[Any, Any]] = []
    while not run.done:
        out += [(trial, objective.of(trial)) for trial in run.ask(int(rng.integers(1, 6)))]
        run.tell(*out.pop(rng.integers(len(out))))
    return run.result()


def _reopened(opened: Callable[[Path], Run], objective: Objective) -> Result:
    """Each time, tell a part of what is asked and abandon the rest, as a process that is killed would."""
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(20):
            with opened(Path(folder, "run.db")) as run:
                batch = run.ask()
                part = batch[: max(2 * len(batch) // 3, 10)]
                if part:
                    run.tell(part, _results(objective, part))
                result = run.result()
            if not part:
                break
    return result


def _continued(run: Run, objective: Objective, budget: int) -> Result:
    _require(_in_batches(run, objective).evaluations == 1, "it does not keep to a budget of 1")
    run.budget = budget
    return _in_batches(run, objective)
