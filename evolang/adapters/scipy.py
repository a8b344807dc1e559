"""Any algorithm as `method=` of `scipy.optimize.minimize`."""

import functools
import inspect
import numbers
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import optimize

import evolang as ev
from evolang.driver.minimize import Options
from evolang.engine.arguments import functions
from evolang.engine.settings import DEFAULT_HORIZON
from evolang.spaces import Array
from evolang.spaces.space import FARTHEST

__all__ = ["method"]

_SYNONYMS = {"maxfev": "budget", "maxiter": "generations", "disp": "progress", "rng": "seed"}


def method(algorithm: ev.Algorithm | None = None) -> Callable[..., Any]:
    """A `method=` that runs this algorithm, by default `recipes.auto()`.

    `options` takes the keywords of `ev.minimize`, and scipy's `maxfev`, `maxiter`, `disp`, `rng` and `workers`. A `jac`
    is told as each point's gradient. The `OptimizeResult` also holds evolang's own, as `result`.

    >>> found = optimize.minimize(optimize.rosen, [0, 0], method=method(ev.recipes.cma_es()), options={"seed": 1})
    >>> found.x.round(6)
    array([1., 1.])
    """

    def evolang(
        fun: Callable[..., Any],
        x0: Array,
        *,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **given: Any,
    ) -> Any:
        options, space, limits = _options(given), _space(bounds, len(x0)), _constraints(constraints)
        options["x0"] = start = np.clip(x0, space.low, space.high)
        if kept := [each.must_hold for each in limits if np.any(each.keep_feasible)]:
            options["cheap_constraints"] = [*functions("cheap_constraints", options.get("cheap_constraints")), *kept]
            if not all((excess(start) <= 0).all() for excess in kept):
                _warn("x0 breaks a constraint that has keep_feasible, so the search starts without it.")
                del options["x0"]
        if getattr(jac, "__self__", None) is fun and type(fun).__name__ == "MemoizeJac":
            fun, jac = fun.fun, True  # scipy's memo for jac=True is not safe for threads
        evaluate = functools.partial(_evaluated, fun, jac, args)
        objective: Callable[[Array], Any] = functools.partial(_one, evaluate, limits)
        if callable(options.get("workers")) and not hasattr(options["workers"], "submit"):
            objective = functools.partial(_mapped, options.pop("workers"), evaluate, limits)
            options["vectorized"] = True
        stopping = None if callback is None else _stopping(callback)
        return _converted(ev.minimize(objective, space, algorithm, callback=stopping, **options), start)

    return evolang


def _warn(message: str, *, depth: int = 0) -> None:
    warnings.warn(message, optimize.OptimizeWarning, stacklevel=4 + depth)


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """As `ev.minimize` takes them. In scipy None is any option's default, and inf is no limit."""
    options = {_SYNONYMS.get(name, name): value for name, value in given.items() if value is not None}
    for name in options.keys() - (Options.__annotations__.keys() - {"x0", "callback", "direction", "vectorized"}):
        _warn(f"evolang has no option {name!r}, and ignores it.", depth=1)
        del options[name]
    for name in ("budget", "generations"):
        if options.get(name) == np.inf:
            del options[name]
    if not options.keys() & {"budget", "generations", "seconds"}:  # a target may never be reached
        options["budget"] = DEFAULT_HORIZON
    if isinstance(options.get("progress"), numbers.Integral | np.bool_):
        options["progress"] = bool(options["progress"])
    if "seed" in options:
        options["seed"] = _seed(options["seed"])
    return options


def _seed(rng: Any) -> Any:
    """A number stands for itself. A generator is drawn from, so that the next call differs, as it does in scipy."""
    if isinstance(rng, numbers.Number | str):
        return rng
    return int.from_bytes((rng if hasattr(rng, "bytes") else np.random.default_rng(rng)).bytes(4))


def _space(bounds: Any, dim: int) -> ev.Real:
    if bounds is None:
        return ev.Real(-np.inf, np.inf, dim)
    pairs = list(zip(bounds.lb, bounds.ub, strict=True) if isinstance(bounds, optimize.Bounds) else bounds)
    if len(pairs) not in (1, dim):
        raise ValueError(f"x0 has {dim} variables, but there are {len(pairs)} pairs of bounds.")
    if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
        raise ValueError(f"bounds must be a (low, high) for each variable, or a Bounds, not {pairs!r:.200}.")
    lows, highs = zip(*pairs * (dim // len(pairs)), strict=True)
    return ev.Real([_bound(low, -np.inf) for low in lows], [_bound(high, np.inf) for high in highs])


def _bound(given: Any, unbounded: float) -> Any:
    """A huge number, such as `sys.float_info.max`, is a way to write that there is none."""
    bound = unbounded if given is None else np.asarray(given).item()
    return unbounded if isinstance(bound, float) and bound * np.sign(unbounded) > FARTHEST else bound


@attrs.frozen
class _Constraint:
    """low <= function(x) <= high, row by row."""

    function: Callable[[Array], Any]
    low: Any
    high: Any
    keep_feasible: Any

    def __call__(self, x: Array, rows: Any = True) -> tuple[Array, Array]:
        """The inequalities of these rows, and the equalities."""
        values = np.ravel(self.function(x.copy()))
        low, high, rows = (np.broadcast_to(each, values.shape) for each in (self.low, self.high, rows))
        equal = low == high
        lower, upper = (np.isfinite(limit) & ~equal & rows.astype(bool) for limit in (low, high))
        return np.concatenate([low[lower] - values[lower], values[upper] - high[upper]]), values[equal] - low[equal]

    def must_hold(self, x: Array) -> Array:
        """As in scipy, `keep_feasible` has no effect on an equality."""
        return self(x, self.keep_feasible)[0]


def _constraints(given: Any) -> list[_Constraint]:
    several = isinstance(given, Iterable) and not isinstance(given, dict | str)
    return [] if given is None else [_constraint(each) for each in (given if several else [given])]


def _constraint(given: Any) -> _Constraint:
    if isinstance(given, dict):
        if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
            raise ValueError(f"A constraint's type is 'eq' or 'ineq', not {given.get('type')!r}.")
        if not callable(function := given.get("fun")):
            raise ValueError(f"A constraint's 'fun' must be a function, not {function!r}.")
        args = given.get("args", ())
        return _Constraint(lambda x: function(x, *args), 0, 0 if kind == "eq" else np.inf, keep_feasible=False)
    if isinstance(given, optimize.NonlinearConstraint):
        return _Constraint(given.fun, given.lb, given.ub, given.keep_feasible)
    if isinstance(given, optimize.LinearConstraint):
        return _Constraint(given.A.dot, given.lb, given.ub, given.keep_feasible)
    if isinstance(given, optimize.Bounds):
        return _Constraint(np.asarray, given.lb, given.ub, given.keep_feasible)
    raise TypeError(f"A constraint is a dict, a LinearConstraint, a NonlinearConstraint or Bounds, not {given!r}.")


def _evaluated(fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], x: Array) -> tuple[Array, Any]:
    """The value and the gradient, copied in case the functions fill the same arrays each time."""
    if jac is True:
        value, gradient = fun(x.copy(), *args)
        return np.array(value).squeeze(), np.array(gradient)
    return np.array(fun(x.copy(), *args)).squeeze(), () if jac is None else np.array(jac(x.copy(), *args))


def _excesses(limits: Sequence[_Constraint], x: Array) -> tuple[Array, Array]:
    inequalities, equalities = zip(*(each(x) for each in limits), ([], []), strict=True)
    return np.concatenate(inequalities), np.concatenate(equalities)


def _one(evaluate: Callable[[Array], Any], limits: Sequence[_Constraint], x: Array) -> ev.Outcome:
    excesses, (value, gradient) = _excesses(limits, x), evaluate(x)
    return ev.Outcome(value, *excesses, gradient=gradient)


def _mapped(workers: Any, evaluate: Callable[[Array], Any], limits: Sequence[_Constraint], batch: Array) -> Any:
    """A map-like `workers` gets only the objective, as in scipy, so that the constraints need not be picklable."""
    excesses, answers = [_excesses(limits, x) for x in batch], list(workers(evaluate, list(batch)))
    if len(answers) != len(batch):
        raise ValueError(f"workers must act like map, but gave {len(answers)} results for {len(batch)} points.")
    return [ev.Outcome(value, *each, gradient=slope) for each, (value, slope) in zip(excesses, answers, strict=True)]


def _stopping(callback: Callable[..., Any]) -> Callable[[ev.Result], bool]:
    whole = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def stops(result: ev.Result) -> bool:
        try:
            callback(intermediate_result=_converted(result, None)) if whole else callback(result.x)
        except StopIteration:
            return True
        return False

    return stops


def _converted(result: ev.Result, start: Array | None) -> Any:
    status = 99 if result.stop_reason == "callback" else 0 if result.feasible and result.f < np.inf else 1
    return optimize.OptimizeResult(
        x=start if result.x is None else result.x,
        fun=result.f,
        success=status == 0,
        status=status,
        message="No feasible point with a finite value was found." if status == 1 else result.message,
        nfev=result.evaluations,
        nit=result.generations,
        maxcv=result.violation,
        result=result,
    )
