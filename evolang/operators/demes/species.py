"""Species: a population for each part of a solution, judged by the teams that it plays in."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from toolz import concat

from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm, of_algorithms
from evolang.language.assessment import Assessor
from evolang.language.context import Context
from evolang.language.evaluation import Suspended, lockstep
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow, known, total
from evolang.language.ordering import default_keys, single_objective
from evolang.language.parameters import Count
from evolang.language.plan import Plan, begin
from evolang.language.population import Frame, Population, fresh
from evolang.language.stage import Stage
from evolang.operators import assess, draw
from evolang.operators.demes.deme import Deme, champion, shown, state_key
from evolang.operators.init.decorator import admissible_sample
from evolang.spaces import Array, Mixed

Groups: TypeAlias = Count | Sequence[Sequence[int | str]] | None

_WITH_THE_BEST = assess.teams()


@of_algorithms()
def species(
    flow: Flow,
    algorithms: Algorithm | Sequence[Algorithm],
    groups: Groups = None,
    assessment: Stage = _WITH_THE_BEST,
    *,
    order: Literal["sequential", "parallel"] = "sequential",
    steps: Count = 1,
) -> Plan:
    """Split the variables into groups, and evolve each with one algorithm or its own. The objective sees whole points.

    `groups` is a count, or lists of indices or of a dict's names; by default there are about five variables
    in each. The population is the best whole solution, followed by the best team of each species.

    In a generation each species takes `steps` steps with the same collaborators. More steps spend less
    on assessing its members again when those change.

    >>> from evolang import recipes
    >>> halves = species([recipes.de(), recipes.cma_es()], [[0, 1], [2, 3]], assess.teams("both", k=2))
    """
    single_objective(flow)
    if assessment._factory is not assess.teams:
        flow.refuse(f"needs assess.teams() to judge its members, not {assessment}")
    listed = None if isinstance(algorithms, Algorithm) else list(algorithms)
    parts = _parts(flow, len(listed) if listed and groups is None else flow.initial("groups"))
    if listed is not None and len(listed) != len(parts):
        flow.refuse(f"has {len(listed)} algorithms for {len(parts)} groups")
    team = _Team(flow, assessment)
    each: list[Any] = listed or [algorithms] * len(parts)
    members = team.members = [_Species(team, each[i], i, part) for i, part in enumerate(parts)]
    demes, place, count = [member.deme for member in members], state_key(flow), flow.argument("steps")

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        for deme in demes:
            deme.wake(ctx, afresh=not pop)
        team.ctx, team.state = ctx, ctx._state_at(place)
        starting = not demes[0].population
        yield from team.begin(pop, starting=starting)
        if starting or order == "parallel":
            yield from lockstep([member.steps(1 if starting else count(ctx), assessed=True) for member in members])
            yield from team.meeting()
        else:
            for member in members:
                yield from member.steps(count(ctx), assessed=False)
                team.offer(member.best)
        return shown(demes, team.best.concat(*(member.best for member in members))._bare(), ctx, place)

    plans = tuple(deme.plan(flow) for deme in demes)
    unassessed = [
        member.cost(plan.flow.size) for member, plan in zip(members, plans, strict=True) if not plan.flow.evaluated
    ]
    each_step = total([*(plan.cost for plan in plans), *unassessed])
    cost = total([each_step, 2] if flow.size == 0 else [total([each_step], known(steps)), int(order == "parallel")])
    return begin(flow, needs_fitness=True).then(
        call,
        suspends=True,
        title=f"ev.species({assessment}, order={order!r})",
        inner=plans,
        cost=cost if flow.assessor is None else None,
        size=len(members) + 1,
    )


def _parts(flow: Flow, groups: Any) -> list[list[int]]:
    space = flow.space
    n = space._variables
    if groups is None or isinstance(groups, int):
        count = groups or max(min(n, 2), round(n / 5))
        if count > n:
            flow.refuse(f"needs {count} variables to make as many groups, but {space!r} splits into at most {n}")
        return [part.tolist() for part in np.array_split(np.arange(n), count)]
    names = {name: i for i, name in enumerate(space._columns)} if isinstance(space, Mixed) else {}
    if not all(isinstance(group, tuple | np.ndarray) and len(group) for group in groups):
        flow.refuse("needs groups that are lists of variables, such as [[0, 1], [2]]")
    parts = [[names.get(item, item) for item in group] for group in groups]
    every = list(concat(parts))
    if not all(isinstance(item, int | np.integer) for item in every) or sorted(every) != list(range(n)):
        flow.refuse(f"needs each of {list(names) or f'the variables 0 to {n - 1}'} in exactly one group")
    return parts


class _Team:
    """Whole solutions: the best so far, and how others are put together and credited."""

    ctx: Context
    state: dict[str, Any]

    def __init__(self, flow: Flow, assessment: Stage) -> None:
        self.flow, self._evaluate = flow, flow._replace(joins=False).evaluator()
        collaborators, self.credit = assessment.arguments["collaborators"], assessment.arguments["credit"]
        self.with_best, self.with_random = collaborators != "random", collaborators != "best"
        self.k = flow._replace(term=assessment).argument("k")
        self.tests = total([int(self.with_best), known(assessment.arguments["k"]) if self.with_random else 0])
        self.members: list[_Species] = []

    @property
    def best(self) -> Population:
        best: Population = self.state["best"]
        return best

    def begin(self, pop: Population, *, starting: bool) -> Suspended[None]:
        """The best that comes in is the solution to build on. If it is new, each species takes in its part."""
        given = pop or self.ctx._setting.starts.take()
        seeds = (given or fresh(self.flow.frame, admissible_sample(self.ctx)))._bare()
        before = self.state.get("best")
        best = self.state["best"] = champion((yield from self._evaluate(seeds, self.ctx)))
        for member in self.members:
            part = fresh(member.deme.frame, member.part_of(best._inside()))
            if starting:
                member.deme.setting.starts.waiting, member.deme.state["team"] = given and part, best
            elif before is not None and (before.genes != best.genes).any():
                member.take_in(part)

    def tried(self, genes: Array) -> Suspended[Population]:
        """Evaluate whole genomes. One that is the best solution again keeps its value."""
        teams = fresh(self.flow.frame, genes)
        if not self.with_random:
            teams = self.best.take(np.zeros(len(genes), np.intp))._bred(genes)
        return (yield from self._evaluate(teams, self.ctx))

    def offer(self, *teams: Population) -> None:
        self.state["best"] = champion(teams[0].concat(*teams[1:], self.best))

    def meeting(self) -> Suspended[None]:
        """Assess all species at once, then try all their improvements together."""
        members = self.members
        if not self.with_best and any(member.unassessed for member in members):
            yield from self._shared_teams()
        yield from lockstep([member.deme.assess() for member in members if member.unassessed])
        teams = [member.best for member in members]
        if self.with_best:
            genes = self.best._inside().copy()
            for member in members:
                genes[:, member.columns] = champion(member.best.concat(self.best))._inside()[:, member.columns]
            teams.append((yield from self.tried(genes)))
        self.offer(*teams)

    def _shared_teams(self) -> Suspended[None]:
        """k times, deal all species out into teams, so that each evaluation serves every member of its team."""
        pops, rng = [member.deme.population._reflected() for member in self.members], self.ctx.rng
        count = max(map(len, pops))
        seats = [
            np.concatenate([np.resize(rng.permutation(len(p)), count) for _ in range(self.k(self.ctx))]) for p in pops
        ]
        genes = self.best.genes.repeat(len(seats[0]), axis=0)
        for member, pop, rows in zip(self.members, pops, seats, strict=True):
            genes[:, member.columns] = pop._inside()[rows]
        teams = yield from self.tried(genes)
        for member, pop, rows in zip(self.members, pops, seats, strict=True):
            member.deme.change_context()
            member.deme.state.update(team=champion(teams), evaluations=member.deme.state["evaluations"] + len(teams))
            context = {"context": np.full(len(pop), member.context())}
            member.deme.population = pop._valued(self.credited(len(pop), rows, teams._own()) | context)

    def credited(self, n: int, rows: Array, fitness: Fitness) -> Fitness:
        """The fitness of n individuals, from that of the teams which `rows` says they were in."""
        by_row = np.lexsort((default_keys(fitness), rows))
        credit = fit.take(fitness, by_row[rows[by_row].searchsorted(np.arange(n))])
        if self.credit == "mean":
            valued = fit.criteria(fitness)[0] == fit.OK
            counts = np.bincount(rows[valued], minlength=n)
            for name in credit.keys() & {"cost", "violation"}:
                sums = np.bincount(rows[valued], fitness[name][valued], n)
                mean = sums / np.maximum(counts, 1)
                credit[name] = np.where((counts > 0) & ~np.isnan(mean), mean, credit[name])
        return credit


class _Species:
    """One population, which holds some columns of the genome."""

    def __init__(self, team: _Team, algorithm: Algorithm, index: int, variables: list[int]) -> None:
        flow, self._team = team.flow, team
        space, self.columns = flow.space._part(variables)
        self._others = np.delete(np.arange(flow.space.length), self.columns)
        assessor = Assessor(self._assess, self.cost, self.context)
        self.deme = Deme(algorithm, flow, f"species {index}", Frame(space, flow.frame.sign), assessor)

    @property
    def best(self) -> Population:
        """The best whole solution that it has been in lately."""
        best: Population = self.deme.state["team"]
        return best

    @property
    def unassessed(self) -> bool:
        """Whether it has children that wait for their fitness."""
        return not (self.deme.compiled.step.flow.evaluated and self.deme.population.evaluated.all())

    def context(self) -> float:
        return float(self.deme.state["context"])

    def cost(self, n: int | None) -> int | None:
        return total([n], self._team.tests)

    def part_of(self, genes: Array) -> Array:
        return self.deme.frame.space._from_numbers(genes.take(self.columns, 1))

    def take_in(self, part: Population) -> None:
        pop = self.deme.population
        self.deme.population = pop.put([default_keys(pop._judged()).argmax()], self.deme.ctx._dressed(part))

    def _meet_collaborators(self) -> None:
        """Its fitness goes stale if they are random, or if the rest of the best solution has changed."""
        state, rest = self.deme.state, self._team.best._inside()[0, self._others]
        if self._team.with_random or not np.array_equal(rest, state.get("collaborators", [np.nan])):
            state.update(collaborators=rest, renewed=True)
            self.deme.change_context()

    def steps(self, count: int, *, assessed: bool) -> Suspended[None]:
        """Breed with the others as they are now. `assessed`: a meeting has seen to the last step's children."""
        self._meet_collaborators()
        for step in range(count):
            if step and self._team.with_random:
                self.deme.change_context()
            if self.unassessed and not (assessed and step == 0 and self.deme.population.evaluated.all()):
                yield from self.deme.assess()
            yield from self.deme.advance()

    def _assess(self, genes: Array, ctx: Context) -> Suspended[Fitness]:
        team, n, state = self._team, len(genes), self.deme.state
        rounds = team.with_best + team.with_random * team.k(ctx)
        whole = team.best._inside().repeat(n * rounds, axis=0)
        random = whole[n * team.with_best :]
        for other in team.members if len(random) else ():
            if other is not self and (pop := other.deme.population):
                random[:, other.columns] = pop._inside()[draw.below(len(pop), len(random), ctx.rng)]
        rows = np.tile(np.arange(n), rounds)
        whole[:, self.columns] = genes[rows]
        teams = yield from team.tried(whole)
        state["team"] = champion(teams if state.pop("renewed", False) else champion(teams).concat(self.best))
        return teams._own() if rounds == 1 else team.credited(n, rows, teams._own())
