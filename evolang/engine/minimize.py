"""The loop over `Run` for an objective that is a Python function."""

import inspect
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any, Literal, TypedDict, Unpack

import attrs

from evolang.engine.arguments import whole
from evolang.engine.problem import Problem
from evolang.engine.progress import Bar, wanted
from evolang.engine.result import Result
from evolang.engine.run import DEFAULT_HORIZON, Run
from evolang.engine.screen import CheapConstraint
from evolang.engine.trials import Batch, Trial
from evolang.evaluators import Processes, Serial
from evolang.language.algorithm import Algorithm
from evolang.language.errors import did_you_mean
from evolang.spaces import SpaceLike

Objective = Callable[[Any], Any]

_STOPS = ("budget", "generations", "target", "seconds", "stagnation")


class Options(TypedDict, total=False):
    """The keywords of `minimize`: its own, then those of `Run`."""

    vectorized: bool
    workers: int
    on_error: Literal["raise", "retry"]
    progress: bool | Literal["auto"]
    direction: str | Sequence[str]
    budget: float | None
    generations: int | None
    target: float | None
    seconds: float | None
    stagnation: int | None
    callback: Callable[[Result], object] | None
    seed: int | None
    x0: Any
    objectives: int
    retries: int
    tolerance: float
    cheap_constraints: CheapConstraint | Sequence[CheapConstraint] | None
    cache: bool
    noisy: bool
    horizon: int | None
    external: Objective | None
    finalists: int


def minimize(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Result:
    """Find the point of the space with the lowest value. With no stop given, it ends at 10,000 evaluations.

    It takes the keywords of `Run`, and these:

    - `vectorized=False`: if true, the objective gets a whole batch and returns an array.
    - `workers=1`: how many processes evaluate.
    - `on_error="raise"`: an exception from the objective is raised, with the point as its `x` and the
      best so far as its `result`. With "retry" it counts as a failed trial. Ctrl-C also carries `result`.
    - `external=None`: in a game the objective plays matches, and this function gives a player's external fitness.
    - `progress="auto"`: a bar on a terminal or in a notebook.

    >>> import evolang as ev
    >>> minimize(lambda x: abs(x - 3), ev.Integer(0, 100), budget=500, seed=1).x
    3
    """
    return _Loop(objective, space, algorithm, **_directed("min", options)).finish()


def maximize(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Result:
    """As `minimize`, for the highest value."""
    return _Loop(objective, space, algorithm, **_directed("max", options)).finish()


def solve(problem: Problem, algorithm: Algorithm | None = None, **options: Unpack[Options]) -> Result:
    """As `minimize`, for a `Problem`.

    >>> import evolang as ev
    >>> solve(ev.problems.one_max(30), target=30, seed=1).f
    30.0
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"solve needs an ev.Problem, such as ev.problems.sphere(10), not {problem!r}.")
    given: dict[str, Any] = {"direction": problem.direction, "vectorized": problem.vectorized, **options}
    return _Loop(problem.objective, problem.space, algorithm, **given).finish()


def iterate(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Iterator[Result]:
    """As `minimize`, giving the result after the initial population and after each generation.

    If the run stops within a generation, one more result follows.

    >>> import evolang as ev
    >>> [result.generations for result in iterate(abs, ev.Real(-1, 1), generations=2)]
    [0, 1, 2]
    """
    ended: deque[Result] = deque()
    callback = options.get("callback")

    def collect(result: Result) -> object:
        ended.append(result)
        if callback and callback(result):
            ended[-1] = attrs.evolve(result, stop_reason="callback", message=loop.run._stops.explain("callback"))
            return True
        return False

    options["callback"] = collect
    loop = _Loop(objective, space, algorithm, **options)

    def results() -> Iterator[Result]:
        last = None
        for _ in loop.batches():
            while ended:
                yield (last := ended.popleft())
        yield from ended
        last, final = ended[-1] if ended else last, loop.run.result()
        if last is None or last.evaluations != final.evaluations:
            yield final

    return results()


def _directed(direction: str, options: Options) -> dict[str, Any]:
    given = options.get("direction", direction)
    if given in ("min", "max") and given != direction:
        raise ValueError(f"direction={given!r} contradicts {direction}imize. Use ev.minimize or ev.maximize.")
    return {**options, "direction": given}


class _Loop:
    def __init__(
        self,
        objective: Objective,
        space: SpaceLike,
        algorithm: Algorithm | None,
        *,
        vectorized: bool = False,
        workers: int = 1,
        on_error: str = "raise",
        progress: bool | str = "auto",
        external: Objective | None = None,
        **options: Any,
    ) -> None:
        for function in (objective, objective if external is None else external):
            if not callable(function):
                raise TypeError(f"The objective and external= must be functions, not {function!r}.")
        if on_error not in ("raise", "retry"):
            raise ValueError(f"on_error must be 'raise' or 'retry', not {on_error!r}.")
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"There is no option {name!r}.{did_you_mean(name, Options.__annotations__)}")
        if all(options.get(stop) is None for stop in _STOPS):
            options["budget"] = DEFAULT_HORIZON
        self._objectives = {"match": objective, "point": external or objective}
        self._vectorized, self._workers = vectorized, whole("workers", workers, 1)
        self._retrying, self._shows_progress = on_error == "retry", wanted(progress)
        self.run = Run(space, algorithm, external=external is not None, **options)
        self.run._ledger.memory = 0  # this loop never tells twice
        self._bar: Bar | None = None
        self._errors: list[Exception] = []
        self._suspects = 0  # how many trials to run alone, to find the one that broke a vectorized call
        # One trial at a time, where a stop may come in the middle of a batch of slow evaluations.
        prompt = self._retrying or options.get("target") is not None or options.get("seconds") is not None
        self._limit = 1 if prompt and not vectorized and workers == 1 else None

    def finish(self) -> Result:
        deque(self.batches(), maxlen=0)
        return self.run.result()

    def batches(self) -> Iterator[None]:
        """Drive the run, pausing after each batch."""
        run, receive = self.run, self._receive
        with ExitStack() as stack:
            evaluator = Serial(self._objectives) if self._workers == 1 else Processes(self._objectives, self._workers)
            stack.callback(evaluator.close)
            if self._shows_progress:
                self._bar = stack.enter_context(closing(Bar(run)))
            try:
                while jobs := self._jobs():
                    evaluator.evaluate(jobs, receive)
                    if self._errors and not self._retrying:
                        raise self._errors[0]
                    yield
                self._require_results()
            except (Exception, KeyboardInterrupt, SystemExit) as error:
                broken = "failures" if self._retrying and error.__cause__ in self._errors else "error"
                run._stops.end("interrupted" if isinstance(error, KeyboardInterrupt) else broken)
                _attach(error, "result", result := run.result())
                if result.evaluations:
                    error.add_note(f"The run so far is this exception's .result:\n{result}")
                raise

    def _jobs(self) -> Sequence[Batch | Trial]:
        """What to call the objective on next."""
        if self._suspects:
            self._suspects -= 1
            batch = self.run.ask(1)
        else:
            batch = self.run.ask(self._limit)
        if not self._vectorized or not batch._ids:
            return list(batch)
        if self._workers == 1:
            return [batch]
        share = -(-len(batch) // self._workers)
        return [batch[start : start + share] for start in range(0, len(batch), share)]

    def _receive(self, job: Batch | Trial, value: Any, error: Exception | None) -> bool:
        if error is None:
            try:
                self.run.tell(job, value)
            except (TypeError, ValueError) as refusal:
                self._blame(refusal, job)
                raise
        elif self._retrying:
            self._errors = self._errors or [error]
            self.run.fail(job, error)
            if isinstance(job, Batch) and len(job) > 1 and self.run._ledger.unresolved:
                self._suspects += len(job)
                self.run._stops.failed.difference_update(job._ids)  # one of them may be to blame for all
        else:
            self._blame(error, job)
            self._errors.append(error)
        if self._bar:
            self._bar.update()
        return error is None or self._retrying

    def _blame(self, error: Exception, job: Batch | Trial) -> None:
        """Give the error the point as it was asked, if the job is still out: else a stage raised it."""
        asked = {trial.id: trial.x for trial in self.run.pending()}
        if isinstance(job, Trial) and job.id in asked:
            _attach(error, "x", asked[job.id])
            error.add_note(f"The objective was called with x = {asked[job.id]!r}")
        elif isinstance(job, Batch) and job._ids[0] in asked:
            _attach(error, "x", job[:].x)
            error.add_note(f"The objective was called with a batch of {len(job)}, which is this exception's .x")

    def _require_results(self) -> None:
        if self._errors:
            result = self.run.result()
            if result.stop_reason == "failures" or not result._finding.samples:
                raise RuntimeError(f"The objective keeps failing. {result.message}") from self._errors[0]


def _attach(error: BaseException, name: str, value: Any) -> None:
    """Set an attribute of an exception, unless its class gives that name another meaning."""
    if inspect.getattr_static(type(error), name, None) is None:
        vars(error)[name] = value
