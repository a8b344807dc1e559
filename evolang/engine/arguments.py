"""Checking what users give to a run."""

import functools
import importlib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, ParamSpec

import numpy as np

from evolang.language.algorithm import Algorithm
from evolang.language.errors import did_you_mean
from evolang.language.genes import points_of
from evolang.language.question import Condition
from evolang.language.stage import Stage
from evolang.language.term import definition_of
from evolang.platforms import usable_cores
from evolang.spaces import Array, Space

P = ParamSpec("P")
_ELSEWHERE = {  # what other libraries' keywords are here
    "args": "Bind further arguments with functools.partial or a lambda.",
    "bounds": "The space holds them: ev.Real(lows, highs).",
    "constraints": "Return them in an ev.Outcome.",
    "maxiter": "Use generations=.",
    "method": "Give an algorithm, such as ev.recipes.cma_es().",
    "n_jobs": "Use workers= of ev.minimize.",
    "storage": "Use store=.",
    **dict.fromkeys(["maxfev", "max_evals", "n_trials"], "Use budget=."),
    **dict.fromkeys(["popsize", "pop_size", "size"], "Give it to the recipe, as in ev.recipes.de(size=50)."),
    **dict.fromkeys(["random_state", "rng"], "Use seed=."),
}


def refuse_unknown(given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            hint = f" {_ELSEWHERE[name]}" if name in _ELSEWHERE else did_you_mean(name, known)
            raise TypeError(f"There is no option {name!r}.{hint}")


def suggesting(function: Callable[P, None]) -> Callable[P, None]:
    """The function, with a hint for a keyword that it lacks."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> None:
        refuse_unknown(kwargs, known)
        function(*args, **kwargs)

    return checked


def whole(name: str, value: Any, least: int) -> int:
    """An argument as an int. 1e4 counts as whole."""
    integral = isinstance(value, (int, Integral)) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not integral or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_workers(workers: Any) -> Any:
    """A number of workers, of which −1 means one for each core; or an executor or a Dask client."""
    if isinstance(workers, Real):
        return usable_cores() if workers == -1 else whole("workers", workers, 1)
    from concurrent.futures import Executor

    if isinstance(workers, Executor) or (hasattr(workers, "submit") and hasattr(workers, "nthreads")):
        return workers
    message = f"workers takes a number, a concurrent.futures.Executor or a Dask Client, not {workers!r:.80}."
    if hasattr(workers, "scheduler_address"):
        raise ValueError(f"{message} Give Client(cluster).")
    hint = " To send trials through a queue of your own, use the ask and tell of ev.Run." * hasattr(workers, "submit")
    raise ValueError(message + hint)


def checked_cores(cores: Any) -> int | None:
    """None leaves it open until a population is large enough to be shared out, and −1 is one for each core."""
    return None if cores is None else usable_cores() if cores == -1 else whole("cores", cores, 1)


def number(name: str, value: Any, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not float(value) >= least:
        bound = f" of at least {least:g}" if least > -math.inf else ""
        raise ValueError(f"{name} must be a number{bound}, not {value!r}.")
    return float(value)


def functions(name: str, given: Any) -> list[Any]:
    """None, a function or a list of them, as a list."""
    listed = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    if not all(map(callable, listed)):
        raise TypeError(f"{name} must be made of functions, not {given!r}.")
    return listed


@functools.lru_cache(maxsize=16)
def _default(name: str, **arguments: int) -> Algorithm:
    """Made once, since its terms keep what compiling finds out about them."""
    algorithm: Algorithm = importlib.import_module("evolang.recipes").catalog[name](**arguments)
    return algorithm


def default_for(parallel: int) -> Algorithm:
    """The algorithm of a run that names none, and evaluates so many trials at once."""
    return _default("auto", parallel=parallel) if parallel > 1 else _default("auto")


def require_condition(name: str, given: Any) -> None:
    if definition := definition_of(given):
        raise TypeError(f"{name}= was given {definition.name} itself. Call it: {definition.name}().")
    if isinstance(given, Stage) or not (given is None or isinstance(given, Condition) or callable(given)):
        hint = " Join several with condition.either." * isinstance(given, list | tuple)
        raise TypeError(f"{name}= takes a condition or a function of the population, not {given!r}.{hint}")


def as_algorithm(algorithm: Any, *, two_sided: bool) -> Algorithm:
    if algorithm is None:
        algorithm = _default("host_parasite" if two_sided else "auto")
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, Stage):
        hint = "Give it a first population: ev.Algorithm(init.uniform(100), step)."
    elif isinstance(algorithm, str):
        hint = "Use ev.recipes.catalog[name]() for a recipe's name, or ev.parse(text)."
    else:
        hint = f"Call the recipe: {algorithm.__name__}()." if hasattr(algorithm, "__name__") else ""
    raise TypeError(f"The algorithm must be an ev.Algorithm, not {algorithm!r}. {hint}".strip())


def starting_points(space: Space, x0: Any) -> Array:
    """`x0` as genomes: it is one point if it can be, and else several."""
    try:
        return space.encode(x0)[None]
    except ValueError as error:
        complaint = str(error)
    first = next(iter(x0.values())) if isinstance(x0, Mapping) and x0 else x0
    if isinstance(first, list | tuple | np.ndarray):
        try:
            return space._encode_all(points_of(x0))
        except (ValueError, TypeError) as error:
            if not isinstance(x0, Mapping) and len(x0) and not np.isscalar(x0[0]):
                complaint = str(error)
    raise ValueError(f"x0 does not fit: {complaint}")


def refuse_conflicts(*, plays: bool, objectives: int, **given: bool) -> None:
    """`given` says which options are in use."""
    rules = [
        ("noisy", given["cache"], "samples points again, which cache= rules out. Choose one"),
        ("noisy", objectives > 1, "needs a single objective"),
        ("target", objectives > 1, "needs a single objective"),
        ("noisy", plays, "is not for games, whose players are assessed anew in every generation"),
        ("noisy", given["asynchronous"], "samples again after each generation, which an asynchronous run lacks"),
        ("quorum", plays, "is not for games"),
        ("cheap_constraints", plays, "is not for games"),
        ("external", not plays, "is for games, and this algorithm plays none"),
        ("target", plays and not given["external"], "needs external= in a game: scores depend on the opponents"),
        ("stagnation", plays and not given["external"], "needs external= in a game: scores depend on the opponents"),
    ]
    for name, conflict, cause in rules:
        if given[name] and conflict:
            raise ValueError(f"{name}= {cause}.")
