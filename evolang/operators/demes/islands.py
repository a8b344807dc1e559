"""Islands: algorithms side by side, which trade individuals now and then."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np

from evolang.language.algorithm import Algorithm, of_algorithms
from evolang.language.context import Context
from evolang.language.errors import did_you_mean
from evolang.language.evaluation import Suspended, lockstep
from evolang.language.flow import Flow, total
from evolang.language.parameters import Count
from evolang.language.plan import Plan, begin
from evolang.language.population import Population
from evolang.language.stage import Stage
from evolang.operators import join, select
from evolang.operators.demes.deme import Deme, altered, champion, shown, state_key, stretches
from evolang.operators.games import Court, means
from evolang.operators.rank import crowding
from evolang.operators.select.spatial import squarest

Routes: TypeAlias = Sequence[Sequence[int]]
Topology: TypeAlias = Literal["ring", "full", "torus", "injection"] | Routes | Callable[[int], Routes]

_NAMED = ("ring", "full", "torus", "injection")
_THE_BEST, _IF_BETTER = select.best(1), join.plus()


@of_algorithms()
def islands(
    flow: Flow,
    algorithms: Sequence[Algorithm],
    *,
    topology: Topology = "ring",
    every: Count = 10,
    leave: Stage = _THE_BEST,
    arrive: Stage = _IF_BETTER,
) -> Plan:
    """Run algorithms side by side, with their requests in one batch. `result.demes` has each one's result.

    After `every` so many generations, copies of those whom `leave` selects travel along each route, and
    `arrive` joins them to the population there. A topology of your own is a list of (from, to) pairs, or a
    function from the number of islands to such a list.

    >>> from evolang import recipes
    >>> archipelago = islands([recipes.de(), recipes.cma_es(), recipes.pso()], topology="full", every=20)
    """
    demes = [Deme(algorithm, flow, f"island {i}") for i, algorithm in enumerate(algorithms)]
    if not demes:
        flow.refuse("needs at least one island")
    playing = [algorithm._plays for algorithm in algorithms]
    if any(playing) and not all(playing):
        flow.refuse(f"has games on island {playing.index(True)} but not on {playing.index(False)}", "Use all or none.")
    court = Court(flow) if playing[0] and len(demes) > 1 else None
    sources, period, place = _sources(flow, topology, len(demes)), flow.argument("every"), state_key(flow)
    leaving = [leave._compile(_entering(deme, "leave")).evaluating() for deme in demes]
    arriving = [
        arrive._compile(
            _entering(deme, "arrive").scoped(arrive, size=total(leaving[i].flow.size for i in origins))
        ).evaluating()
        if origins
        else None
        for deme, origins in zip(demes, sources, strict=True)
    ]
    sizes = [deme.compiled.step.flow.size for deme in demes]
    for plan, size in zip(arriving, sizes, strict=True):
        if plan and None not in (plan.flow.size, size) and plan.flow.size != size:
            flow.refuse(f"needs a join for arrive=, but {arrive} changes an island's size", "Try join.plus().")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        for deme in demes:
            deme.wake(ctx, afresh=not pop)
            deme.setting.starts, deme.setting.admissible = ctx._setting.starts, ctx._setting.admissible
        if pop and altered(pop, ctx, place):
            held = [len(deme.population) or size or 0 for deme, size in zip(demes, sizes, strict=True)]
            if sum(held) != len(pop):
                flow.refuse(f"holds {sum(held)} individuals, but gets {len(pop)}", "Begin with its own init.")
            for deme, rows in zip(demes, stretches(held), strict=True):
                deme.adopt(pop.take(rows))
            yield from lockstep([deme.refresh() for deme in demes])
        yield from lockstep([deme.advance() for deme in demes])
        if pop and (ctx.generation + 1) % period(ctx) == 0:
            emigrants = yield from lockstep([_run(d, p, d.population) for d, p in zip(demes, leaving, strict=True)])
            arrivals = zip(demes, arriving, sources, strict=True)
            yield from lockstep(
                [_arrive(d, plan, [emigrants[i] for i in origins]) for d, plan, origins in arrivals if plan]
            )
        if court:
            yield from _play_off(court, demes, ctx)
        first, *rest = (deme.population._bare() for deme in demes)
        return shown(demes, first.concat(*rest), ctx, place)

    plans = tuple(deme.plan(flow) for deme in demes)
    migration = [plan.cost for plan in (*leaving, *arriving) if plan and flow.size != 0]
    if playing[0]:  # migrants may play the natives, and the champions play each other
        migration.append(len(demes) ** 2 if flow.size == 0 else None)
    return begin(flow, needs_fitness=True).then(
        call,
        suspends=True,
        title="ev.islands",
        inner=plans,
        cost=total([*(plan.cost for plan in plans), *migration]),
        size=total(plan.flow.size for plan in plans),
    )


def _play_off(court: Court, demes: Sequence[Deme], ctx: Context) -> Suspended[None]:
    """Scores from two islands cannot be compared, so their champions meet: each other, or all second sides'."""
    first, *rest = (champion(deme.setting.finalists or deme.population) for deme in demes)
    players, foils = first.concat(*rest), [deme.setting.foils for deme in demes if deme.setting.foils is not None]
    opponents = np.concatenate(foils) if foils else players._inside()
    i, j = np.nonzero(np.ones((len(players), len(opponents))) if foils else 1 - np.eye(len(players)))
    own, theirs = yield from court.play(players._inside()[i], opponents[j])
    fitness = means(len(players), i, own) if foils else means(len(players), np.r_[i, j], np.r_[own, theirs])
    ctx._setting.finalists, ctx._setting.foils = players._valued(fitness), opponents if foils else None


def _entering(deme: Deme, name: str) -> Flow:
    flow = deme.compiled.step.flow
    return flow._replace(
        parents=flow.size,
        joins=False,
        untouched=False,
        rank=crowding() if flow.frame.objectives > 1 else None,
        place=f"{flow.within}{name} stage",
    )


def _run(deme: Deme, plan: Plan, pop: Population) -> Suspended[Population]:
    deme.ctx.parents = deme.population
    return deme.counted(plan.run(pop, deme.ctx))


def _arrive(deme: Deme, plan: Plan, groups: list[Population]) -> Suspended[None]:
    """Migrants keep the traits and the learned values that this island has too, and get its other traits anew."""
    natives = deme.ctx.parents = deme.population
    dressed = []
    for group in groups:
        group = group._carrying(dict.fromkeys(group.traits.keys() - natives.traits.keys()))
        dressed.append(deme.ctx._dressed(group if natives._learned else group._valued(group._own())))
    deme.population = yield from _run(deme, plan, deme.ctx._placed(dressed[0].concat(*dressed[1:])))
    deme.note_members()


def _sources(flow: Flow, topology: Topology, n: int) -> list[list[int]]:
    """For each island, those that send to it."""
    if isinstance(topology, str) and topology not in _NAMED:
        flow.refuse(f"has the topology {topology!r}, which is none of {_NAMED}", did_you_mean(topology, _NAMED).strip())
    routes = _routes(topology, n) if isinstance(topology, str) else topology(n) if callable(topology) else topology
    try:
        pairs = {(source, destination) for source, destination in routes}
    except (TypeError, ValueError):
        flow.refuse(f"needs a topology of (from, to) pairs, not {routes!r}")
    for pair in pairs:
        if not all(end in range(n) for end in pair):
            flow.refuse(f"has the route {pair}, but its islands are numbered 0 to {n - 1}")
    return [[source for source in range(n) if source != i and (source, i) in pairs] for i in range(n)]


def _routes(name: str, n: int) -> Routes:
    if name == "ring":
        return [(i, (i + 1) % n) for i in range(n)]
    if name == "full":
        return [(i, j) for i in range(n) for j in range(n)]
    if name == "injection":  # a binary tree, which flows towards island 0
        return [(i, (i - 1) // 2) for i in range(1, n)]
    rows, columns = squarest(n)
    steps = [(0, 1), (0, -1), (1, 0), (-1, 0)]
    return [
        (i, (i // columns + down) % rows * columns + (i + right) % columns) for i in range(n) for down, right in steps
    ]
