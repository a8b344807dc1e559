"""`rank.operator`: the way to write a rank."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.ordering import KeyedOrdering, Ordering, dense_ranks, feasible_first, ordering
from evolang.language.parameters import first_parameter, require_leading
from evolang.language.population import Population, fresh
from evolang.language.preparation import Prepare, Setup, settled
from evolang.language.stage_input import StageInput
from evolang.language.term import Handling, Rank, Term, define
from evolang.spaces import Array


def rank(
    function: Callable[..., Any],
    *,
    each: bool = False,
    form: Literal["keys", "front", "adjusted"] = "keys",
    handles_constraints: bool = False,
    compare: Callable[..., Array] | None = None,
    thin: Callable[[Array, int], Array] | bool = True,
    rowwise: bool | None = None,
    prepare: Prepare = None,
    strict: bool = False,
) -> Any:
    """Make a rank from `function(pop, rng, ...)`, which returns a number for each row. Lower is better.

    It sees only individuals that have a value; NaN and failures always come last. With `each=True` it is
    `function(x, cost, violation, ...)` for one individual. With `ctx` in the place of `rng` it gets the context.
    The page on the protocol has the other forms.

    >>> @rank
    ... def penalised(pop, rng, *, weight=100.0):
    ...     return pop.cost + weight * pop.violation
    """
    if form not in ("keys", "front", "adjusted"):
        raise ValueError(f"form must be 'keys', 'front' or 'adjusted', not {form!r}.")
    stands_in = first_parameter(function) == "setup"
    leading = ("setup",) if stands_in else ("x", "cost", "violation") if each else ("pop", "rng")
    names = require_leading(function, "rank.operator", leading)
    if handles_constraints and "by" not in names:
        raise TypeError("A rank that handles constraints needs a parameter by=None, for the rank that it goes around.")
    takes_context = form != "keys" or names[1:2] == ["ctx"]

    def build(term: Term, incoming: StageInput) -> Ordering:
        own = incoming._replace(term=term, place=f"{incoming.place} rank", rank=None)
        if stands_in:
            return ordering(incoming._replace(rank=None), settled(function, term, own))
        (setup := Setup(own))._prepared([_compares_inside if takes_context and "by" in names else None, prepare])
        binding = setup._binding
        if binding.prepared is False and form == "adjusted":  # with these arguments it changes nothing
            return binding.order or Ordering()
        call = binding.calling(_for_each(function) if each else function)

        def keys(pop: Any, ctx: Context) -> Array:
            given = call(ctx, pop, ctx if takes_context else ctx.rng)
            if type(given) is tuple and any(key is None for key in given):
                incoming.refuse(f"gets None from {term}", "A rank that returns (cost, violation) has form='adjusted'.")
            result = np.asarray(given)
            if type(given) is tuple and result.shape[1:] == (len(pop),):
                return dense_ranks(*given)
            if result.shape != (len(pop),) or result.dtype.kind not in "biuf":
                incoming.refuse(f"needs {term} to give one number for each of {len(pop)} individuals")
            return result

        def adjusted(ctx: Context, pop: Population) -> Any:
            pair = call(ctx, pop, ctx)
            rows, (cost, violation) = pop._genes.shape[:1], pair if type(pair) is tuple and len(pair) == 2 else (0, 0)
            if not (cost is None or np.shape(cost)[:1] == rows) or getattr(violation, "shape", ()) not in ((), rows):
                incoming.refuse(f"needs {term} to return (cost, violation), each None or with a row for everyone")
            return pair

        if form == "front":
            return Dominance(keys, thin if callable(thin) else None, compare or _covers)
        order = KeyedOrdering(keys) if form == "keys" else Adjusted(adjusted, binding.order or Ordering())
        if compare is not None:
            pairs = binding.listening(compare)
            vars(order)["no_worse"] = lambda a, b, ctx: pairs(a, b, ctx, ties=True)
            vars(order)["better"] = lambda a, b, ctx: pairs(a, b, ctx, ties=False)
        if not thin:
            vars(order)["kept"] = lambda pop, n, ctx: Ordering.kept(order, pop, n, ctx)
        return order

    return define(
        function,
        namespace="rank",
        kind=Handling if handles_constraints else Rank,
        build=build,
        leading=len(leading),
        strict=strict,
        rowwise=not takes_context if rowwise is None else rowwise,
    )


def _compares_inside(setup: Setup, by: Any) -> None:
    setup.declare(compares=isinstance(by, Rank | None))


def _for_each(function: Callable[..., Any]) -> Callable[..., Any]:
    def keys(pop: Population, rng: Any, /, **given: Any) -> list[Any]:
        return [function(*row, **given) for row in zip(pop.space._split(pop.x), pop.cost, pop.violation, strict=True)]

    return keys


class Adjusted(Ordering):
    """Another ordering, shown the costs and violations that a function makes of the true ones."""

    def __init__(self, adjust: Callable[..., tuple[Any, Any]], inner: Ordering) -> None:
        self._adjust, self._inner = adjust, inner

    def _fitness(self, pop: Population, ctx: Context) -> Fitness:
        """Rows that have no value keep their violation: they may have failed a cheap constraint."""
        fitness = pop._judged()
        if not len(pop._genes):
            return fitness
        cost, violation = self._adjust(ctx, pop if pop._learned is None else pop.judged)
        if cost is not None:
            fitness = fitness | {"cost": cost}
        if violation is None:
            return fitness
        if "status" in fitness and "violation" in fitness:
            return fitness | {"violation": np.where(fitness["status"], fitness["violation"], violation)}
        if (violation := np.asarray(violation, float)).ndim or violation:
            return fitness | {"violation": violation if violation.ndim else violation.repeat(len(pop._genes))}
        return {name: column for name, column in fitness.items() if name != "violation"}

    def _seen(self, pop: Population, ctx: Context) -> Population:
        return pop._valued(self._fitness(pop, ctx))

    def _both(self, a: Population, b: Population, ctx: Context) -> tuple[Population, Population]:
        joint, n = fit.concatenate([a._judged(), b._judged()]), len(a._genes)
        both = self._fitness(fresh(a._task, np.concatenate([a.inside, b.inside]), joint), ctx)
        if both is joint:
            return a, b
        first, second = {}, {}
        for name, column in both.items():
            first[name], second[name] = column[:n], column[n:]
        return a._valued(first), b._valued(second)

    def keys(self, pop: Population, ctx: Context) -> Array:
        return self._inner.keys(self._seen(pop, ctx), ctx)

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        return self._inner.joint_keys(*self._both(a, b, ctx), ctx)

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        return self._inner.no_worse(*self._both(a, b, ctx), ctx)

    def kept(self, pop: Population, n: int, ctx: Context) -> Array:
        return self._inner.kept(self._seen(pop, ctx), n, ctx)

    def magnitudes(self, pop: Population, ctx: Context) -> Array:
        return self._inner.magnitudes(self._seen(pop, ctx), ctx)

    def levels(self, pop: Population, ctx: Context) -> Array:
        return self._inner.levels(self._seen(pop, ctx), ctx)


def _covers(a: Array, b: Array) -> Array:
    return np.asarray((a <= b).all(axis=1))


class Dominance(KeyedOrdering):
    """The feasible go by `keys(costs, ctx)`, and pairs of them by `covers`. `thin` picks the n rows that stay."""

    def __init__(self, keys: Callable[[Array, Context], Array], thin: Any, covers: Callable[..., Array]) -> None:
        super().__init__(self.keys)
        self._keys, self._thin, self._covers = keys, thin, covers

    def keys(self, pop: Population, ctx: Context) -> Array:
        return feasible_first(pop._judged(), lambda cost: self._keys(cost, ctx))

    def joint_keys(self, a: Population, b: Population, ctx: Context) -> tuple[Array, Array]:
        keys = feasible_first(fit.concatenate([a._judged(), b._judged()]), lambda cost: self._keys(cost, ctx))
        return keys[: len(a)], keys[len(a) :]

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        status_a, violation_a, cost_a = fit.criteria(a._judged())
        status_b, violation_b, cost_b = fit.criteria(b._judged())
        covers = self._covers(fit.table(cost_a), fit.table(cost_b)) | (violation_a > 0) | (status_a != fit.OK)
        if fit.unbounded(violation_a):
            covers &= fit.undefined(a._judged()) <= fit.undefined(b._judged())
        by_violation = np.where(violation_a == violation_b, covers, violation_a < violation_b)
        return np.where(status_a == status_b, by_violation, status_a < status_b)

    def kept(self, pop: Population, n: int, ctx: Context) -> Array:
        status, violation, cost = fit.criteria(pop._judged())
        feasible = np.flatnonzero((status == fit.OK) & (violation == 0))
        if self._thin is None or len(feasible) <= n:
            return Ordering.kept(self, pop, n, ctx)
        return np.asarray(feasible[self._thin(fit.table(cost)[feasible], n)])
