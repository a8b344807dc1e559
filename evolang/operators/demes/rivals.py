"""Rivals: two populations, each judged by its matches against the other."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from evolang.language.algorithm import Algorithm, of_algorithms
from evolang.language.assessment import OUT_OF_REACH, Assessor
from evolang.language.context import Context
from evolang.language.evaluation import Suspended, lockstep
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import default_keys
from evolang.language.plan import Plan, begin
from evolang.language.population import Frame, Population
from evolang.language.stage import Stage
from evolang.language.term import Varying
from evolang.operators import assess
from evolang.operators.assess import HALL, Format
from evolang.operators.demes.deme import Deme, altered, shown, state_key
from evolang.operators.games import Court, induct, means, others
from evolang.spaces import Array, Rng

_FIVE_EACH = assess.exact_k_fold(5)


@of_algorithms(plays=True)
def rivals(
    flow: Flow,
    first: Algorithm,
    second: Algorithm,
    assessment: Stage = _FIVE_EACH,
    *,
    order: Literal["parallel", "sequential", "previous"] = "parallel",
) -> Plan:
    """Coevolve two populations against each other, in `ev.Sides(a, b)` or both in one space.

    The result is the first population's; `result.demes` has both. They breed and then meet ("parallel"),
    take turns ("sequential"), or each meet the other's previous generation ("previous").

    >>> from evolang import recipes
    >>> arms_race = rivals(recipes.ga(), recipes.ga(), assess.fittest(3), order="previous")
    """
    if flow.assessor is not OUT_OF_REACH:
        flow.refuse("plays its own games, so it cannot stand beside an assess stage")
    game = _Game(flow, assessment)
    one, other = sides = game.sides = [_Side(game, algorithm, i) for i, algorithm in enumerate((first, second))]
    demes, place = [side.deme for side in sides], state_key(flow)

    def turn(side: _Side) -> Suspended[None]:
        yield from side.deme.advance()
        yield from side.deme.assess()

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        for deme in demes:
            deme.wake(ctx, afresh=not pop)
        one.deme.setting.starts = ctx._setting.starts
        if pop and not other.deme.population:
            flow.refuse("has no second population", "Begin with its own init.")
        if pop and altered(pop, ctx, place):
            one.deme.adopt(pop)
        if not pop or order == "parallel":
            yield from lockstep([deme.advance() for deme in demes])
            one.face(other)
            other.face(one)
            yield from game.meeting(ctx)
        elif order == "sequential":
            for mover, waiter in ((one, other), (other, one)):
                yield from mover.deme.advance()
                waiter.face(mover)
                yield from waiter.deme.assess()
        else:
            one.face(other)
            other.face(one)
            yield from lockstep([turn(one), turn(other)])
        for deme in demes if assessment.arguments[HALL.name] else ():
            best = deme.assessed
            induct(
                deme.state.setdefault("hall", {}), best._inside(), best._judged(), ctx.generation + bool(pop), ctx.rng
            )
        return shown(demes, one.deme.assessed._bare(), ctx, place)

    plans = tuple(deme.plan(flow) for deme in demes)
    meeting = game.cost(together=flow.size == 0 or order == "parallel")
    cost = total([*(plan.cost for plan in plans), meeting])
    title = f"ev.rivals({assessment}, order={order!r})"
    return begin(flow, needs_fitness=True).then(
        call, suspends=True, title=title, inner=plans, cost=cost, size=plans[0].flow.size
    )


class _Game:
    """The format of the matches, and the meeting of both sides."""

    def __init__(self, flow: Flow, assessment: Stage) -> None:
        self.flow, self.court, definition = flow, Court(flow), assessment._definition
        if not (definition.built_in and HALL in definition.options):
            flow.refuse(f"cannot play {assessment} between two populations", "Try assess.k_fold(5).")
        own = flow._replace(term=assessment)
        arguments = own.own_arguments()
        self.format: Callable[[Context], Format] = lambda ctx: definition.function(**arguments(ctx))
        self.past = own.argument(HALL.name)
        given = dict(assessment.arguments)
        self.hall = known(given.pop(HALL.name))
        varies = any(isinstance(value, Varying) for value in given.values())
        self.fixed: Format | None = None if varies else definition.function(**given)
        self.sides: list[_Side] = []

    def cost(self, *, together: bool) -> int | None:
        sizes = [side.deme.compiled.step.flow.size for side in self.sides]
        if sizes[0] is None or sizes[1] is None or self.fixed is None:
            return None
        each = self.fixed.opponents
        self.flow.need(each or 1, min(sizes[0], sizes[1]), "individuals on each side")
        apart = sizes[0] * (each or sizes[1]) + sizes[1] * (each or sizes[0])
        shared = each * max(sizes[0], sizes[1]) if each else apart // 2
        return total([shared if together and self.fixed.shared else apart, total(sizes, self.hall)])

    def meeting(self, ctx: Context) -> Suspended[None]:
        """Assess both sides, with matches that serve both where the format allows."""
        form = self.format(ctx)
        if form.shared:
            pops = [side.deme.population._reflected() for side in self.sides]
            genes = [pop._inside() for pop in pops]
            rows = _shared_pairs(len(genes[0]), len(genes[1]), form.opponents, ctx.rng)
            extra = [side.past_champions(len(own)) for side, own in zip(self.sides, genes, strict=True)]
            first = np.concatenate([genes[0][rows[0]], genes[0][extra[0][0]], extra[1][1]])
            second = np.concatenate([genes[1][rows[1]], extra[0][1], genes[1][extra[1][0]]])
            costs = yield from self.court.play(first, second)
            common, firsts = len(rows[0]), len(rows[0]) + len(extra[0][0])
            own = costs[0][:firsts], np.concatenate([costs[1][:common], costs[1][firsts:]])
            for i, (side, pop) in enumerate(zip(self.sides, pops, strict=True)):
                fitness = means(len(pop), np.concatenate([rows[i], extra[i][0]]), own[i])
                side.deme.state["evaluations"] += len(own[i])
                side.deme.population = pop._valued(fitness | {"context": np.full(len(pop), side.context())})
        yield from lockstep([side.deme.assess() for side in self.sides])


def _shared_pairs(n: int, m: int, k: int | None, rng: Rng) -> tuple[Array, Array]:
    """k rounds in which everyone on the larger side plays once, and no pair meets twice."""
    small, large = sorted((n, m))
    shifts = rng.permutation(small)[:k, None]
    many, few = (
        np.tile(rng.permutation(large), len(shifts)),
        rng.permutation(small)[(np.arange(large) + shifts) % small],
    )
    return (many, few.ravel()) if n == large else (few.ravel(), many)


class _Side:
    """One population, and the opponents that are its present context."""

    def __init__(self, game: _Game, algorithm: Algorithm, index: int) -> None:
        flow, self._game, self._index = game.flow, game, index
        spaces = flow.frame.matches
        self._theirs = (spaces.second, spaces.first)[index]
        frame = Frame((spaces.first, spaces.second)[index], flow.frame.sign)
        assessor = Assessor(self._assess, self._cost, self.context)
        self.deme = Deme(algorithm, flow, f"{('first', 'second')[index]} side", frame, assessor)

    def context(self) -> float:
        return float(self.deme.state["context"])

    def face(self, other: "_Side") -> None:
        """Make the other's present population the opponents; for the fittest, its last assessed one, in order."""
        pop = other.deme.population
        if self._game.format(self.deme.ctx).pairs is None and other.deme.assessed:
            pop = other.deme.assessed.take(default_keys(other.deme.assessed._judged()).argsort(kind="stable"))
        self.deme.state["opponents"] = pop._inside()
        self.deme.change_context()

    def past_champions(self, n: int) -> tuple[Array, Array]:
        """Rows of this side, and the genomes from the other's hall of fame that they meet."""
        hall = self._game.sides[1 - self._index].deme.state.get("hall", {}).get("genes")
        if hall is None or not (k := min(self._game.past(self.deme.ctx), len(hall))):
            return np.empty(0, np.intp), self._theirs._encode_all([])
        rows, places = others(n, len(hall), k, self.deme.ctx.rng)
        return rows, hall[places]

    def _cost(self, n: int) -> int | None:
        fixed = self._game.fixed
        return total([fixed and fixed.opponents, self._game.hall], n)

    def _assess(self, genes: Array, ctx: Context) -> Suspended[Fitness]:
        n, form, opponents = len(genes), self._game.format(ctx), self.deme.state.get("opponents")
        if opponents is None:  # an init that evaluates comes before there is another population
            opponents = self.deme.state["opponents"] = self._theirs.sample(form.opponents or n, ctx.rng)
        k = min(form.opponents or len(opponents), len(opponents))
        if form.pairs is None or k == len(opponents):
            rows, places = np.tile(np.arange(n), k), np.arange(k).repeat(n)
        else:
            rows, places = others(n, len(opponents), k, ctx.rng)
        more, champions = self.past_champions(n)
        rows = np.concatenate([rows, more])
        players = genes[rows], np.concatenate([opponents[places], champions])
        costs = yield from self._game.court.play(*(players[::-1] if self._index else players))
        return means(n, rows, costs[self._index])
