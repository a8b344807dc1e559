"""Any algorithm as `method=` of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import evolang as ev
from evolang.engine.minimize import Options
from evolang.engine.settings import DEFAULT_HORIZON
from evolang.spaces import Array

__all__ = ["method"]

_SYNONYMS = {"maxfev": "budget", "maxiter": "generations", "disp": "progress", "rng": "seed"}

Constraint = Callable[[Array], tuple[Array, Array]]  # the inequalities and the equalities


def method(algorithm: ev.Algorithm | None = None) -> Callable[..., Any]:
    """A `method=` that runs this algorithm, by default `recipes.auto()`.

    `options` takes the keywords of `ev.minimize`, and scipy's `maxfev`, `maxiter`, `disp` and `rng`. A `jac` is told
    as each point's gradient. The `OptimizeResult` also holds evolang's own, as `result`.

    >>> found = optimize.minimize(optimize.rosen, [0, 0], method=method(ev.recipes.cma_es()), options={"seed": 1})
    >>> found.x.round(6)
    array([1., 1.])
    """

    def evolang(
        fun: Callable[..., Any],
        x0: Array,
        *,
        args: tuple[Any, ...] = (),
        jac: Callable[..., Any] | None = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **given: Any,
    ) -> Any:
        options = {_SYNONYMS.get(name, name): value for name, value in given.items()}
        for name in options.keys() - (Options.__annotations__.keys() - {"x0", "callback", "direction", "vectorized"}):
            warnings.warn(f"evolang has no option {name!r}, and ignores it.", optimize.OptimizeWarning, stacklevel=3)
            del options[name]
        if not options.keys() & {"budget", "generations", "seconds"}:  # a target may never be reached
            options["budget"] = DEFAULT_HORIZON
        space = _space(bounds, len(x0))
        parts = [
            _constraint(each) for each in (constraints if isinstance(constraints, list | tuple) else [constraints])
        ]

        def objective(x: Array) -> ev.Outcome:
            inequalities, equalities = zip(*(part(x.copy()) for part in parts), ([], []), strict=True)
            value, gradient = fun(x.copy(), *args), () if jac is None else jac(x, *args)
            return ev.Outcome(
                np.squeeze(value), np.concatenate(inequalities), np.concatenate(equalities), gradient=gradient
            )

        stopping = None if callback is None else _stopping(callback)
        start = np.clip(x0, space.low, space.high)
        return _converted(ev.minimize(objective, space, algorithm, x0=start, callback=stopping, **options), start)

    return evolang


def _space(bounds: Any, dim: int) -> ev.Real:
    if bounds is None:
        return ev.Real(-np.inf, np.inf, dim)
    if isinstance(bounds, optimize.Bounds):
        return ev.Real(np.broadcast_to(bounds.lb, dim), np.broadcast_to(bounds.ub, dim))
    if len(bounds) != dim:
        raise ValueError(f"x0 has {dim} variables, but there are {len(bounds)} pairs of bounds.")
    lows, highs = zip(*bounds, strict=True)
    return ev.Real(
        [-np.inf if low is None else low for low in lows], [np.inf if high is None else high for high in highs]
    )


def _constraint(given: Any) -> Constraint:
    if isinstance(given, dict):
        if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
            raise ValueError(f"A constraint's type is 'eq' or 'ineq', not {given.get('type')!r}.")
        function, args = given["fun"], given.get("args", ())
        given = optimize.NonlinearConstraint(lambda x: function(x, *args), 0, 0 if kind == "eq" else np.inf)
    if not isinstance(given, optimize.LinearConstraint | optimize.NonlinearConstraint):
        raise TypeError(f"A constraint is a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}.")

    def constraint(x: Array) -> tuple[Array, Array]:
        values = np.ravel(given.A @ x if isinstance(given, optimize.LinearConstraint) else given.fun(x))
        low, high = np.broadcast_to(given.lb, values.shape), np.broadcast_to(given.ub, values.shape)
        equal = low == high
        lower, upper = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
        return np.concatenate([low[lower] - values[lower], values[upper] - high[upper]]), values[equal] - low[equal]

    return constraint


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
