"""Running many algorithms on many problems, many times."""

import copy
import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from toolz import frequencies

from evolang.analysis import indicators
from evolang.analysis.comparison import Comparison
from evolang.analysis.records import ComparisonFile, Entries, Record
from evolang.driver.minimize import solve
from evolang.driver.progress import wanted
from evolang.engine.arguments import as_algorithm, checked_workers, whole
from evolang.engine.problem import Problem
from evolang.engine.result import Result
from evolang.language.algorithm import Algorithm
from evolang.language.task import Task
from evolang.language.text import Writer
from evolang.store.claim import Claim

T = TypeVar("T")
Indicator = Literal["hypervolume", "igd"]

_FREE = ("on_error", "retries", "timeout", "vectorized")  # options that may change when a comparison is resumed


class _Job(NamedTuple):
    problem: str
    algorithm: str
    run: int


def compare(
    algorithms: Mapping[str, Algorithm] | Sequence[Algorithm] | Algorithm,
    problems: Mapping[str, Problem] | Sequence[Problem] | Problem,
    runs: int = 30,
    *,
    budget: int | None = None,
    workers: Any = 1,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    indicator: Indicator = "hypervolume",
    progress: bool | Literal["auto", "lines"] = "auto",
    **options: Any,
) -> Comparison:
    """Run every algorithm on every problem `runs` times, each run with a seed of its own.

    Give lists, or dicts to choose the names. Further keywords go to `ev.solve`.

    - `workers`: how many processes share out the runs; or an executor or a Dask client.
    - `store`: a file that keeps each finished run. The same call resumes; one with more runs, algorithms
      or problems adds them.
    - `indicator`: what a front is judged by. The problem supplies its `reference` or `front`.

    >>> import evolang as ev
    >>> rivals = {"de": ev.recipes.de(), "luck": ev.recipes.random_search()}
    >>> compare(rivals, ev.problems.sphere(3), runs=8, budget=1000).tests()["better"]
    ['de']
    """
    work = _Work(algorithms, problems, whole("seed", seed, 0), indicator, {"budget": budget, **options})
    workers, runs = checked_workers(workers), whole("runs", runs, 1)
    jobs = [_Job(p, a, run) for run in range(runs) for p in work.problems for a in work.algorithms]
    entries, done = work.entries(), dict[_Job, Record]()
    with ExitStack() as stack:
        file, shown = None, wanted(progress) and progress
        if store is not None:
            stack.callback(Claim(store).release)
            file = stack.enter_context(closing(ComparisonFile(store, create=True)))
            work.follow(file)
            file.adopt(entries := work.entries())
            done = {_Job(*record[:3]): record for record in file.read()[1]}
        left = [job for job in jobs if job not in done]
        finished = stack.enter_context(closing(_finished(work, left, workers)))
        try:
            for record in _counted(finished, len(jobs) - len(left), len(jobs), shown):
                done[_Job(*record[:3])] = record
                if file is not None:
                    file.add(record)
        except (Exception, KeyboardInterrupt) as error:
            vars(error)["comparison"] = Comparison(entries, [done[job] for job in jobs if job in done])
            error.add_note("The runs that were finished are this exception's .comparison")
            raise
    return Comparison(entries, [done[job] for job in jobs])


class _Work:
    """All that a worker needs for any run. Whatever cannot work is refused here, before the first."""

    def __init__(self, algorithms: Any, problems: Any, seed: int, indicator: str, options: dict[str, Any]) -> None:
        if indicator not in ("hypervolume", "igd"):
            raise ValueError(f"indicator must be 'hypervolume' or 'igd', not {indicator!r}.")
        self.seed, self.indicator, self.options = seed, indicator, options
        self.problems = _named("problem", problems, _checked_problem, lambda problem: problem.name)
        self.algorithms = _named("algorithm", algorithms, partial(as_algorithm, two_sided=False), _title)
        for name, problem in self.problems.items():
            task, needed = self._task(problem), "reference" if indicator == "hypervolume" else "front"
            if task.objectives > 1 and getattr(problem, needed) is None:
                raise ValueError(f"{name} has several objectives, so for its {indicator} it needs Problem({needed}=).")
            if task.objectives > 1:
                self._indicated(problem, [[0.0] * task.objectives])
            for title, algorithm in self.algorithms.items():
                try:
                    algorithm._compile(task)
                except ValueError as error:
                    error.add_note(f"This is the algorithm {title!r} on the problem {name!r}.")
                    raise

    def _task(self, problem: Problem) -> Task:
        direction = self.options.get("direction", problem.direction)
        return Task.of(problem.space, direction, self.options.get("objectives", 1))

    def follow(self, file: ComparisonFile) -> None:
        """A problem whose runs were made before choices had an order goes on without one, so that runs compare."""
        with file.transaction(write=False):
            if file.is_new():
                return
        stored, records = file.read()
        for name, problem in self.problems.items() if records else ():
            unordered = problem.space._unordered_choices()
            meaning = stored.get(("problem", name))
            if isinstance(meaning, dict) and meaning.get("space") == Writer().write(unordered):
                self.problems[name] = copy.copy(problem)  # it may be of a subclass, with arguments of its own
                object.__setattr__(self.problems[name], "space", unordered)

    def entries(self) -> Entries:
        """What the results depend on, as far as that can be written down."""
        given = {
            name: Writer().write(value)
            for name, value in sorted(self.options.items())
            if value is not None and name not in _FREE
        }
        if self.options["budget"] is not None:
            given["budget"] = str(whole("budget", self.options["budget"], 1))
        entries: Entries = {("setting", "seed"): self.seed, ("setting", "options"): given}
        entries |= {("algorithm", name): a._recipe or str(a._unobserved()) for name, a in self.algorithms.items()}
        for name, problem in self.problems.items():
            task = self._task(problem)
            lower = task.sign > 0 if task.objectives == 1 else self.indicator == "igd"
            meaning = {"name": problem.name, "space": Writer().write(problem.space)}
            meaning |= {"version": problem.version} if problem.version else {}
            if task.objectives > 1:
                goal = np.array(problem.front if lower else problem.reference, float)
                target = f"{len(goal)} points that sum to {goal.sum():.6g}" if lower else goal.tolist()
                meaning["indicator"] = f"{self.indicator} to {target}, with signs {task.sign.tolist()}"
            entries["problem", name] = meaning | {"better": "lower" if lower else "higher"}
        return entries

    def __call__(self, job: _Job) -> Record:
        # The seed follows from the names, so that a run is the same whatever else is compared.
        seed = int.from_bytes(hashlib.sha256(json.dumps([self.seed, *job]).encode()).digest()[:6])
        problem, start = self.problems[job.problem], time.perf_counter()
        try:
            result = solve(problem, self.algorithms[job.algorithm], seed=seed, progress=False, **self.options)
        except Exception as error:
            error.add_note(f"This is run {job.run} of {job.algorithm!r} on {job.problem!r}, with seed={seed}.")
            raise
        value = result.f if result._front is None else self._indicated(problem, result) if result.feasible else math.nan
        seconds = time.perf_counter() - start
        return Record(*job, seed, value, result.feasible, float(result.violation), result.evaluations, seconds)

    def _indicated(self, problem: Problem, front: Result | list[list[float]]) -> float:
        if self.indicator == "igd":
            return indicators.igd(front, problem.front)
        return indicators.hypervolume(front, problem.reference)


def _named(kind: str, given: Any, checked: Callable[[Any], T], title: Callable[[T], str]) -> dict[str, T]:
    if isinstance(given, Mapping):
        pairs = [(name, checked(item)) for name, item in given.items()]
    else:
        items = map(checked, given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
        pairs = [(title(item), item) for item in items]
    names = [name for name, _ in pairs]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"compare needs at least one {kind}, and names that are text, not {names}.")
    for name, count in frequencies(names).items():
        if count > 1:
            raise ValueError(f"Two {kind}s are named {name!r}. Give a dict, with a name for each.")
    return dict(pairs)


def _checked_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"compare needs each problem as an ev.Problem, such as ev.problems.g01(), not {problem!r}.")
    return problem


def _title(algorithm: Algorithm) -> str:
    return algorithm._recipe.removeprefix("recipes.").removesuffix("()") if algorithm._recipe else str(algorithm)


def _finished(work: _Work, jobs: list[_Job], workers: Any) -> Generator[Record, None, None]:
    if workers == 1 or not jobs:
        yield from map(work, jobs)
        return
    from evolang.driver.pools.executors import pool_for

    waiting = jobs[::-1]
    with closing(pool_for(work, min(workers, len(jobs)) if type(workers) is int else workers, None, None)) as pool:
        while waiting or pool.busy:
            while waiting and pool.free > 0:
                pool.submit(waiting[-1], waiting.pop())
            for job, record, failure in pool.collect():
                if failure is not None:
                    raise RuntimeError(f"Run {job.run} of {job.algorithm!r} on {job.problem!r} failed: {failure}")
                yield record


def _counted(records: Iterable[T], done: int, total: int, progress: bool | str) -> Iterator[T]:
    if not progress:
        yield from records
        return
    from tqdm import tqdm

    looks: dict[str, Any] = {"mininterval": 10, "bar_format": "{n_fmt} of {total_fmt} runs, {remaining} left\n"}
    yield from tqdm(
        records, initial=done, total=total, unit=" runs", smoothing=0, **looks if progress == "lines" else {}
    )
