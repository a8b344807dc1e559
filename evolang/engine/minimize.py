"""The loop over `Run` for an objective that is a Python function."""

import inspect
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Literal, TypedDict, Unpack

from evolang.engine.problem import Problem
from evolang.engine.progress import Bar, wanted
from evolang.engine.result import Result
from evolang.engine.run import DEFAULT_HORIZON, Run
from evolang.engine.screen import CheapConstraint
from evolang.engine.stops import whole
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
    budget: int | None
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
    cheap_constraints: CheapConstraint | Sequence[CheapConstraint]
    cache: bool
    noisy: bool
    horizon: int | None


def minimize(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Result:
    """Find the point of the space with the lowest value. With no stop given, it ends at 10,000 evaluations.

    It takes the keywords of `Run`, and these:

    - `vectorized=False`: if true, the objective gets a whole batch and returns an array.
    - `workers=1`: how many processes evaluate.
    - `on_error="raise"`: an exception from the objective is raised, with the point as its `x` and the
      best so far as its `result`. With "retry" it counts as a failed trial. Ctrl-C also carries `result`.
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
        return callback and callback(result)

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
    if isinstance(given, str) and given != direction:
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
        **options: Any,
    ) -> None:
        if not callable(objective):
            raise TypeError(f"The objective must be a function, not {objective!r}.")
        if on_error not in ("raise", "retry"):
            raise ValueError(f"on_error must be 'raise' or 'retry', not {on_error!r}.")
        for name in options.keys() - Options.__annotations__.keys():
            raise TypeError(f"There is no option {name!r}.{did_you_mean(name, Options.__annotations__)}")
        if all(options.get(stop) is None for stop in _STOPS):
            options["budget"] = DEFAULT_HORIZON
        self._objective, self._vectorized, self._workers = objective, vectorized, whole("workers", workers, 1)
        self._retrying, self._shows_progress = on_error == "retry", wanted(progress)
        self.run = Run(space, algorithm, **options)
        self.run._ledger.memory = 0  # this loop never tells twice
        self._first_error: BaseException | None = None
        self._suspect = 0  # how many trials to run alone, to find the one that broke a vectorized call
        # One trial at a time, where a stop may come in the middle of a batch of slow evaluations.
        prompt = self._retrying or options.get("target") is not None or options.get("seconds") is not None
        self._limit = 1 if prompt and not vectorized and workers == 1 else None

    def finish(self) -> Result:
        deque(self.batches(), maxlen=0)
        return self.run.result()

    def batches(self) -> Iterator[None]:
        """Drive the run, pausing after each batch."""
        run = self.run
        with ExitStack() as stack:
            evaluator = Serial(self._objective) if self._workers == 1 else Processes(self._objective, self._workers)
            stack.callback(evaluator.close)
            if bar := Bar(run) if self._shows_progress else None:
                stack.callback(bar.close)
            try:
                while batch := run.ask(1 if self._suspect else self._limit):
                    self._evaluate(batch, evaluator, bar)
                    yield
            except (Exception, KeyboardInterrupt) as error:
                run._stops.end("interrupted" if isinstance(error, KeyboardInterrupt) else "error")
                _attach(error, "result", result := run.result())
                if result.evaluations:
                    error.add_note(f"The run so far is this exception's .result:\n{result}")
                raise
        if self._first_error is not None and (run.result().stop_reason == "failures" or not self._any_result):
            error_ = RuntimeError(f"The objective keeps failing. {run.result().message}")
            _attach(error_, "result", run.result())
            raise error_ from self._first_error

    @property
    def _any_result(self) -> bool:
        return self.run.result()._finding.samples > 0

    def _evaluate(self, batch: Batch, evaluator: Serial | Processes, bar: Bar | None) -> None:
        jobs: Sequence[Batch | Trial]
        if not self._vectorized:
            jobs = list(batch)
        elif self._workers == 1:
            jobs = [batch]
        else:
            share = -(-len(batch) // self._workers)
            jobs = [batch[start : start + share] for start in range(0, len(batch), share)]
        self._suspect = max(0, self._suspect - 1)
        raised = None
        for index, value, error in evaluator.evaluate([job.x for job in jobs]):
            job = jobs[index]
            if error is None:
                self._tell(job, value, batch, index)
            elif self._retrying:
                self._first_error = self._first_error or error
                self._suspect += len(job) if isinstance(job, Batch) and len(job) > 1 else 0
                self.run.fail(job, error)
            elif raised is None:
                raised = self._blamed(error, job, batch, index)
                evaluator.cancel()  # evaluations that have begun are still told
            if bar:
                bar.update()
        if raised is not None:
            raise raised

    def _tell(self, job: Batch | Trial, value: Any, batch: Batch, index: int) -> None:
        out = self.run._ledger.out, self.run._ledger.first
        try:
            self.run.tell(job, value)
        except (TypeError, ValueError) as error:
            if out == (self.run._ledger.out, self.run._ledger.first):  # the value was refused; no stage raised
                self._blamed(error, job, batch, index)
            raise

    def _blamed(self, error: BaseException, job: Batch | Trial, batch: Batch, index: int) -> BaseException:
        """The error, with the point as it was before the objective could change it."""
        x = job[:].x if isinstance(job, Batch) else batch[index].x
        where = (
            f"a batch of {len(job)} points, which is this exception's .x" if isinstance(job, Batch) else f"x = {x!r}"
        )
        error.add_note(f"The objective was called with {where}.")
        _attach(error, "x", x)
        return error


def _attach(error: BaseException, name: str, value: Any) -> None:
    """Set an attribute of an exception, unless its class gives that name another meaning."""
    if inspect.getattr_static(type(error), name, None) is None:
        vars(error)[name] = value
