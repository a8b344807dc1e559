"""Optimising an objective in one call."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypedDict, Unpack

import attrs

from evolang.driver.loop import Loop
from evolang.engine.arguments import refuse_unknown
from evolang.engine.problem import Problem
from evolang.engine.result import Result, asks_to_stop
from evolang.engine.screen import CheapConstraint
from evolang.language.algorithm import Algorithm
from evolang.language.population import Population
from evolang.language.question import Condition
from evolang.spaces import SpaceLike

Objective = Callable[..., Any]
_OTHER = {"min": "max", "max": "min"}


class Options(TypedDict, total=False):
    """The keywords of `minimize`: its own, then those of `Run`."""

    vectorized: bool
    workers: Any
    threads: bool
    parallel: int | None
    timeout: float | None
    on_error: Literal["raise", "retry"]
    progress: bool | Literal["auto", "lines"]
    direction: str | Sequence[str]
    budget: float | None
    generations: int | None
    target: float | None
    seconds: float | None
    stagnation: int | None
    callback: Callable[[Result], object] | None
    seed: int | None
    x0: Any
    store: str | os.PathLike[str] | None
    change_algorithm: bool
    change_space: bool
    quorum: float
    objectives: int
    retries: int
    tolerance: float
    cheap_constraints: CheapConstraint | Sequence[CheapConstraint] | None
    cache: bool
    noisy: bool
    horizon: int | None
    external: Objective | None
    finalists: int
    stop: Condition | Callable[[Population], Any] | None
    cores: int | None


def minimize(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Result:
    """Find the point of the space with the lowest value. With no stop given, it ends at 10,000 evaluations.

    An objective that is written `f(x, *, seed)` gets each trial's seed. It takes the keywords of `Run`, and these:

    - `vectorized=False`: if true, the objective gets a whole batch and returns an array. See also `ev.blockwise`.
    - `workers=1`: how many processes evaluate (−1: one for each core), or threads with `threads=True`. Or any
      `concurrent.futures.Executor` or Dask `Client`, with up to `parallel` trials out at once.
    - `timeout=None`: the seconds after which an evaluation has failed.
    - `on_error="raise"`: an exception from the objective is raised, with the point as its `x` and the
      best so far as its `result`. With "retry" it counts as a failed trial. Ctrl-C also carries `result`.
    - `external=None`: in a game the objective plays matches, and this function gives a player's external fitness.
    - `progress="auto"`: a bar on a terminal or in a notebook. "lines" prints now and then, for a log.

    >>> import evolang as ev
    >>> minimize(lambda x: abs(x - 3), ev.Integer(0, 100), budget=500, seed=1).x
    3
    """
    return _loop(objective, space, algorithm, **_directed("min", options)).finish()


def maximize(
    objective: Objective, space: SpaceLike, algorithm: Algorithm | None = None, **options: Unpack[Options]
) -> Result:
    """As `minimize`, for the highest value."""
    return _loop(objective, space, algorithm, **_directed("max", options)).finish()


def solve(problem: Problem, algorithm: Algorithm | None = None, **options: Unpack[Options]) -> Result:
    """As `minimize`, for a `Problem`.

    >>> import evolang as ev
    >>> solve(ev.problems.one_max(30), target=30, seed=1).f
    30.0
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"solve needs an ev.Problem, such as ev.problems.sphere(10), not {problem!r}.")
    given: dict[str, Any] = {"direction": problem.direction, "vectorized": problem.vectorized, **options}
    return _loop(problem.objective, problem.space, algorithm, **given).finish()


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
        if callback and asks_to_stop(callback, result):
            ended[-1] = attrs.evolve(result, stop_reason="callback", message=loop.run._core.stops.explain("callback"))
            return True
        return False

    options["callback"] = collect
    loop = _loop(objective, space, algorithm, **options)

    def results() -> Iterator[Result]:
        last = None
        for _ in loop.rounds():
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
    if isinstance(given, list | tuple) and given and all(word == _OTHER[direction] for word in given):
        message = f"direction={given!r} overrides {direction}imize, so this run will {given[0]}imise."
        warnings.warn(f"{message} Use ev.{given[0]}imize to say so.", UserWarning, stacklevel=3)
    return {**options, "direction": given}


def _loop(objective: Objective, space: SpaceLike, algorithm: Algorithm | None, **options: Any) -> Loop:
    refuse_unknown(options, Options.__annotations__)
    return Loop(objective, space, algorithm, **options)
