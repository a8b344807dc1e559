"""Stages that pick survivors from the children and the scope's parents: as many as the parents unless `n=`.

Parents and children are ranked together, and ties go to the child.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.ordering import Ordering, Rank, ordering
from evolang.language.parameters import Count, Probability, Whole
from evolang.language.plan import Flow, Plan, begin, known
from evolang.language.population import Population
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, Varying, define
from evolang.operators import draw
from evolang.operators.decorators import BY, AfterFour, N, checked_rows, decorator
from evolang.spaces import Array, Rng

__all__ = ["comma", "elitist", "generation_gap", "operator", "pairwise", "plus", "replace", "steady_state"]

Victims: TypeAlias = Literal["worst", "random", "oldest", "tournament"]

# Given the numbers of children, parents and survivors, and the arguments: what is wrong with them, if anything.
Shortage = Callable[..., str | None]


def _operator(function: Callable[..., Any], *, each: bool = False, _shortage: Shortage | None = None) -> Any:
    """Make a join from `function(children, parents, n, rng, ...)`. It takes `n=` and `by=`.

    The function gets two arrays of costs (lower is better, and only the order has meaning), and returns
    n row numbers that count through the children and then the parents. With `each=True` it is
    `function(child, parent, rng, ...)` on two costs with magnitudes, and says whether that child
    replaces its parent.

    >>> @operator(each=True)
    ... def threshold(child, parent, rng, *, slack=0.1):
    ...     return child <= parent + slack
    """
    names = ("child", "parent", "rng") if each else ("children", "parents", "n", "rng")
    require_leading(function, "join.operator", names)

    def build(term: Term, flow: Flow) -> Plan:
        order, arguments = ordering(flow, term.arguments["by"]), flow.own_arguments()
        if each:
            return _challenging(flow, order, lambda a, b, ctx: _accepts(function, arguments(ctx), order, a, b, ctx))
        count, trusted = _survivors(flow, _shortage), term.definition.built_in

        def call(pop: Population, ctx: Context) -> Population:
            n = count(pop, ctx)
            children, parents = order.joint_keys(pop, ctx.parents, ctx)
            if not trusted:
                children, parents = children.copy(), parents.copy()
            rows = function(children, parents, n, ctx.rng, **arguments(ctx))
            everyone = pop.concat(ctx.parents)
            return everyone.take(rows if trusted else flow.checked(checked_rows, rows, n, len(everyone)))

        return begin(flow, needs_fitness=True).then(call, size=known(term.arguments["n"], flow.parents))

    options = (BY,) if each else (N, BY)
    return define(
        function,
        namespace="join",
        kind=Stage,
        build=build,
        leading=len(names),
        options=options,
        reads_parents=True,
        alone=each,
    )


operator: AfterFour = decorator(_operator)


def _accepts(
    function: Callable[..., Any], given: dict[str, Any], order: Ordering, a: Population, b: Population, ctx: Context
) -> Array:
    children, parents = order.magnitudes(a.concat(b), ctx).reshape(2, -1).tolist()
    return np.array([bool(function(*pair, ctx.rng, **given)) for pair in zip(children, parents, strict=True)])


def _survivors(flow: Flow, shortage: Shortage | None) -> Callable[[Population, Context], int]:
    """A reader of the number of survivors. The sizes are checked now if they are known, else as they occur."""
    assert flow.term is not None
    flow.need(1, flow.parents, "parents")
    given = {name: value for name, value in flow.term.arguments.items() if name != "by"}
    arguments = flow.arguments(given)

    def count(children: int, parents: int, n: int | None, **rest: Any) -> int:
        if shortage and (cause := shortage(children, parents, n or parents, **rest)):
            flow.refuse(cause, "Breed another number of children with the selector's n=, or change this join.")
        return n or parents

    if flow.size is not None and flow.parents is not None and not any(isinstance(v, Varying) for v in given.values()):
        sizes, settled = (flow.size, flow.parents), count(flow.size, flow.parents, **given)
        return lambda pop, ctx: (
            settled if (now := (len(pop._genes), len(ctx.parents._genes))) == sizes else count(*now, **given)
        )
    return lambda pop, ctx: count(len(pop), len(ctx.parents), **arguments(ctx))


def _too_few(children: int, parents: int, n: int) -> str | None:
    return None if children >= n else f"needs at least {n} children to keep {n} (λ ≥ μ), but gets {children}"


def _best(cost: Array, n: int) -> Array:
    return cost.argsort(kind="stable")[:n]


@primitive("join")
def replace(flow: Flow, n: Count | None = None) -> Plan:
    """The children replace the parents. Any beyond the number needed are dropped unevaluated."""
    count = _survivors(flow, _too_few)

    def call(pop: Population, ctx: Context) -> Population:
        kept = count(pop, ctx)
        return pop if kept == len(pop._genes) else pop.take(slice(kept))

    return begin(flow).then(call, size=known(n, flow.parents))


@operator(_shortage=_too_few)
def comma(children: Array, parents: Array, n: int, rng: Rng) -> Array:
    """(μ,λ): the best children, and no parent. It forgets, which suits noise and self-adaptation."""
    return _best(children, n)


@operator(_shortage=lambda c, p, n: None if c + p >= n else f"cannot keep {n} of {c} children and {p} parents")
def plus(children: Array, parents: Array, n: int, rng: Rng) -> Array:
    """(μ+λ): the best of children and parents together.

    >>> import evolang as ev
    >>> parents, children = (ev.Population(ev.Real(0, 9), x, f=x) for x in ([1, 7], [2, 3]))
    >>> plus()(children, parents=parents).x
    array([1., 2.])
    """
    return _best(np.concatenate([children, parents]), n)


def _elites(children: int, parents: int, n: int, k: int) -> str | None:
    if k > min(parents, n - 1):
        return f"needs a population of at least {k + 1} to keep {k} elites and a child, but it is {min(parents, n)}"
    return None if children >= n - k else f"needs at least {n - k} children, but gets {children}"


@operator(_shortage=_elites)
def elitist(children: Array, parents: Array, n: int, rng: Rng, k: Whole = 1) -> Array:
    """The k best parents, and the best children in the other places."""
    return np.concatenate([_best(children, n - k), len(children) + _best(parents, k)])


def _spared(parents: Array, n: int, dies: str, rng: Rng) -> Array:
    """The n parents that live on, in their order, which `_overlap` keeps as the order of birth."""
    alive = np.ones(len(parents), bool)
    deaths = len(parents) - n
    if dies == "tournament":
        for _ in range(deaths):
            pair = np.flatnonzero(alive)[draw.below(int(alive.sum()), 2, rng)]
            alive[pair[parents[pair].argmax()]] = False
    elif dies == "worst":
        alive[_best(-parents, deaths)] = False
    else:
        alive[rng.permutation(len(parents))[:deaths] if dies == "random" else slice(deaths)] = False
    return np.flatnonzero(alive)


def _overlap(born: Array, children: Array, parents: Array, n: int, dies: str, rng: Rng) -> Array:
    return np.concatenate([len(children) + _spared(parents, n - len(born), dies, rng), born])


def _places(children: int, parents: int, n: int, dies: str) -> str | None:
    if children > n:
        return f"needs a population of at least {children} to take in every child, but it is {n}"
    return None if children + parents >= n else f"cannot keep {n} of {children} children and {parents} parents"


@operator(_shortage=_places)
def steady_state(children: Array, parents: Array, n: int, rng: Rng, dies: Victims = "worst") -> Array:
    """Every child enters, and as many parents die: the worst, random ones, the oldest, or tournament losers."""
    return _overlap(np.arange(len(children)), children, parents, n, dies, rng)


def _gap(n: int, share: float) -> int:
    return max(1, round(share * n))


def _gap_shortage(children: int, parents: int, n: int, share: float, dies: str) -> str | None:
    gap = _gap(n, share)
    return _places(gap, parents, n, dies) if children >= gap else f"needs at least {gap} children, but gets {children}"


@operator(_shortage=_gap_shortage)
def generation_gap(
    children: Array, parents: Array, n: int, rng: Rng, share: Probability = 0.5, *, dies: Victims = "worst"
) -> Array:
    """The best children replace this share of the parents."""
    return _overlap(_best(children, _gap(n, share)), children, parents, n, dies, rng)


@primitive("join", alone=True, reads_parents=True)
def pairwise(flow: Flow, *, by: Rank | None = None) -> Plan:
    """Each parent meets its own best child, and gives up its slot unless it is better: DE and hill climbing."""
    order = ordering(flow, by)
    return _challenging(flow, order, order.no_worse)


Contest = Callable[[Population, Population, Context], Array]


def _challenging(flow: Flow, order: Ordering, wins: Contest) -> Plan:
    flow.need(1, flow.parents, "parents")
    return begin(flow, needs_fitness=True).then(
        lambda pop, ctx: challenged(ctx.parents, pop, order, wins, ctx), size=flow.parents
    )


def challenged(holders: Population, rivals: Population, order: Ordering, wins: Contest, ctx: Context) -> Population:
    """The holders, each replaced by the best rival in its slot if that rival wins."""
    if rivals._slots is None and len(rivals) == len(holders):
        return holders.where(wins(rivals, holders, ctx), rivals)
    by_slot = np.lexsort((order.keys(rivals, ctx), rivals.slots))
    slots, firsts = np.unique(rivals.slots[by_slot], return_index=True)
    rivals = rivals.take(by_slot[firsts])
    won = wins(rivals, holders.take(slots), ctx)
    return holders.put(slots[won], rivals.take(won))._in_slots(holders._slots)
