"""Fitness from games and teams. In an algorithm that has such a stage, it is what every evaluation means.

A player's fitness is its mean score. With `hall_of_fame=k` each also meets up to k past champions.
"""

from collections.abc import Callable
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, Protocol, overload

import numpy as np

from evolang.language.assessment import Assessor, assessed
from evolang.language.context import Context
from evolang.language.custom import require_leading
from evolang.language.evaluation import Suspended
from evolang.language.fitness import Fitness, of_cost
from evolang.language.flow import Flow
from evolang.language.ordering import default_keys
from evolang.language.parameters import Count, Whole
from evolang.language.plan import Plan, begin
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, Varying, define, option
from evolang.operators.decorators import checked_rows
from evolang.operators.games import Court, induct, means, others
from evolang.spaces import Array, Rng

__all__ = ["exact_k_fold", "fittest", "k_fold", "operator", "pairwise", "round_robin", "single_elimination", "teams"]

P = ParamSpec("P")

Pairs = tuple[Array, Array]
HALL = option("hall_of_fame", Whole, 0)


class Format(NamedTuple):
    """Who plays whom."""

    pairs: Callable[[int, Rng], Pairs] | None  # within one population; None: against the fittest before it
    matches: Callable[[int], int | None]  # how many pairs that makes
    opponents: int | None = None  # how many each meets, or None for all
    shared: bool = False  # between two populations, one match can serve both players


class Assessment(Protocol[P]):
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> Stage: ...
    @overload
    def __call__(self, *args: Any, hall_of_fame: int, **kwargs: Any) -> Stage: ...


def _stage(function: Callable[..., Any], assessor: Callable[[Term, Flow], Assessor], **declared: Any) -> Any:
    def build(term: Term, flow: Flow) -> Plan:
        own = assessor(term, flow)
        flow.need(2, None if flow.size is None else flow.size + (flow.parents or 0) * flow.joins)
        return begin(flow).then(
            lambda pop, ctx: assessed(own, pop, ctx, with_parents=flow.joins, anew=True),
            suspends=True,
            cost=flow._replace(assessor=own).evaluations(),
            evaluated=True,
        )

    return define(function, namespace="assess", kind=Stage, build=build, plays=True, assessor=assessor, **declared)


def one_population(flow: Flow) -> Court:
    if flow.frame.foil is not None:
        flow.refuse("plays within one population, but the space has two sides", "Try ev.rivals(first, second).")
    return Court(flow)


def _by_mean(flow: Flow, format_of: Callable[..., Format]) -> Assessor:
    assert flow.term is not None
    court, arguments, past = one_population(flow), flow.own_arguments(), flow.argument("hall_of_fame")
    given = dict(flow.term.arguments)

    def enough(form: Format, n: int) -> None:
        flow.need(max(2, (form.opponents or 0) + (form.pairs is not None)), n)

    def cost(n: int) -> int | None:
        if any(isinstance(value, Varying) for value in given.values()):
            return None
        enough(form := format_of(**{name: value for name, value in given.items() if name != HALL.name}), n)
        count = form.matches(n)
        return None if count is None else count + n * int(given[HALL.name])

    def assess(genes: Array, ctx: Context) -> Suspended[Fitness]:
        n, form, rng, hall = len(genes), format_of(**arguments(ctx)), ctx.rng, ctx._state_at("hall of fame")
        enough(form, n)
        outsiders = [(np.empty(0, np.intp), genes[:0])]  # players, and opponents whose own scores do not count
        i, j = form.pairs(n, rng) if form.pairs else (np.empty(0, np.intp),) * 2
        if form.pairs is None:
            before = ctx.parents
            elders = before._inside()[default_keys(before._judged()).argsort(kind="stable")] if before else genes
            elders = elders[: form.opponents]
            outsiders.append((np.tile(np.arange(n), len(elders)), elders.repeat(n, axis=0)))
        if past(ctx) and hall:
            rows, places = others(n, len(hall["genes"]), min(past(ctx), len(hall["genes"])), rng)
            outsiders.append((rows, hall["genes"][places]))
        rows = np.concatenate([i, *(rows for rows, _ in outsiders)])
        opponents = np.concatenate([genes[j], *(them for _, them in outsiders)])
        own, theirs = yield from court.play_either_way(genes[rows], opponents, rng)
        fitness = means(n, np.concatenate([rows, j]), np.concatenate([own, theirs[: len(j)]]))
        if given[HALL.name]:
            induct(hall, genes, fitness, ctx.generation + bool(ctx.parents), rng)
        return fitness

    return Assessor(assess, cost)


def _format(function: Callable[P, Format]) -> Assessment[P]:
    stage: Assessment[P] = _stage(function, lambda term, flow: _by_mean(flow, function), leading=0, options=(HALL,))
    return stage


def operator(function: Callable[Concatenate[int, Rng, P], Any]) -> Assessment[P]:
    """Make an assessment of one population from `function(n, rng, ...)`, which says who plays whom.

    It returns two arrays of row numbers, with an entry for each match.

    >>> @operator
    ... def next_door(n, rng):
    ...     return np.arange(n), (np.arange(n) + 1) % n
    """
    require_leading(function, "assess.operator", ("n", "rng"))

    def assessor(term: Term, flow: Flow) -> Assessor:
        def checked(made: Any, n: int) -> Pairs:
            if not isinstance(made, tuple) or len(made) != 2:
                raise ValueError("It must return two arrays of row numbers.")
            return checked_rows(made[0], np.size(made[0]), n), checked_rows(made[1], np.size(made[0]), n)

        def format_of(**given: Any) -> Format:
            return Format(lambda n, rng: flow.checked(checked, function(n, rng, **given), n), lambda n: None)  # type: ignore[call-arg]

        return _by_mean(flow, format_of)

    stage: Assessment[P] = _stage(function, assessor, leading=2, options=(HALL,))
    return stage


def _ring(n: int, k: int, rng: Rng) -> Pairs:
    """Seat all round a table at random. Each plays the k // 2 nearest on both sides, and for odd k one across."""
    seats = np.arange(n)
    across = seats[: (n + 1) // 2 * (k % 2)]
    i = np.concatenate([np.tile(seats, k // 2), across])
    j = np.concatenate([(seats + np.arange(1, k // 2 + 1)[:, None]).ravel(), across + n // 2]) % n
    order = rng.permutation(n)
    return order[i], order[j]


@_format
def pairwise() -> Format:
    """Each plays once: n/2 matches, rounded up. The cheapest, and the noisiest."""
    return Format(lambda n, rng: _ring(n, 1, rng), lambda n: (n + 1) // 2, 1, shared=True)


@_format
def round_robin() -> Format:
    """Each plays every other: n(n − 1)/2 matches, or n·m between two populations.

    >>> import evolang as ev
    >>> league = ev.Algorithm(ev.init.uniform(10), ev.select.tournament() >> ev.mutate.auto() >> round_robin())
    >>> ev.maximize(lambda pair: pair[0] - pair[1], ev.Real(0, 1), league, generations=1).evaluations
    90
    """
    return Format(lambda n, rng: np.triu_indices(n, 1), lambda n: n * (n - 1) // 2, shared=True)


@_format
def k_fold(k: Count = 5) -> Format:
    """Each challenges k distinct others at random: k·n matches."""
    return Format(lambda n, rng: others(n, n, k, rng, avoid=np.arange(n)), lambda n: k * n, k)


@_format
def exact_k_fold(k: Count = 5) -> Format:
    """Each plays just k distinct others: k·n/2 matches, rounded up. Two populations in parallel share theirs."""
    return Format(lambda n, rng: _ring(n, k, rng), lambda n: (k * n + 1) // 2, k, shared=True)


@_format
def fittest(k: Count = 5) -> Format:
    """Each plays the k fittest of the previous generation, or of the other population: k·n matches."""
    return Format(None, lambda n: k * n, k)


def _single_elimination() -> None:
    """A knock-out tournament: n − 1 matches in several rounds. Fitness is the last round that one won."""


def _by_rounds(term: Term, flow: Flow) -> Assessor:
    court = one_population(flow)

    def assess(genes: Array, ctx: Context) -> Suspended[Fitness]:
        _, won = yield from court.knock_out(genes, np.arange(len(genes))[None], ctx.rng)
        return of_cost(-won)

    return Assessor(assess, lambda n: n - 1)


single_elimination: Callable[[], Stage] = _stage(_single_elimination, _by_rounds, leading=0)


@primitive("assess")
def teams(
    flow: Flow,
    collaborators: Literal["best", "random", "both"] = "best",
    *,
    k: Count = 1,
    credit: Literal["best", "mean"] = "best",
) -> Plan:
    """For `ev.species`: each is tried within the best whole solution so far, in k random teams, or both.

    Its `credit` is the best or the mean of those values. The mean favours those that do tolerably with anyone.
    """
    flow.refuse("needs other species to make teams with", "Give it to ev.species(algorithm, groups, assessment).")
