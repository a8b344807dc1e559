"""One of several populations, and what their combinators share."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.algorithm import Algorithm, Compiled
from evolang.language.assessment import OUT_OF_REACH, Assessor, assessed
from evolang.language.context import Context, Report, Setting, generator
from evolang.language.evaluation import Matches, Reply, Request, Suspended, relayed
from evolang.language.flow import Flow
from evolang.language.ordering import default_keys, natural_keys
from evolang.language.plan import Plan
from evolang.language.population import Frame, Population, fresh
from evolang.spaces import Array


class Deme:
    """An algorithm at work inside another. All that lasts is in `state`, which `wake` finds for it."""

    def __init__(
        self, algorithm: Algorithm, flow: Flow, name: str, frame: Frame | None = None, assessor: Assessor | None = None
    ) -> None:
        """With its own `assessor`, its children are left for the owner to assess; else it evaluates as `flow` does."""
        if flow.learning:
            flow.refuse("keeps several populations, so it cannot be one individual's search")
        if not isinstance(algorithm, Algorithm):
            flow.refuse(f"needs algorithms, not {algorithm!r}", "Call each recipe, as in recipes.de().")
        if assessor is not None and algorithm._plays:
            flow.refuse(
                f"judges its {name} itself, so that cannot play games of its own", "Leave out its assess stages."
            )
        self.frame, self._assessor = frame or flow.frame, assessor
        self.compiled = _compiled(algorithm, flow, name, self.frame, assessor)
        self._relative = self.compiled.step.flow.assessor is not None
        self._name, self._flow = name, flow
        self.setting = Setting(self.frame, self.compiled.traits)
        self._nobody = fresh(self.frame, self.frame.space._encode_all([]))
        self.state: dict[str, Any] = {}
        self.ctx: Context

    @cached_property
    def _key(self) -> str:
        return f"{self._name} of {state_key(self._flow)}"

    def plan(self, flow: Flow) -> Plan:
        """What it does when its owner gets this flow."""
        return self.compiled.init if flow.size == 0 else self.compiled.step

    @property
    def population(self) -> Population:
        population: Population = self.state["population"]
        return population

    @population.setter
    def population(self, pop: Population) -> None:
        self.state["population"] = pop = pop._in_slots(None)
        if self._assessor is None or pop.evaluated.all():
            self.state["assessed"] = pop

    @property
    def assessed(self) -> Population:
        """The last population that had a fitness in every row."""
        population: Population = self.state["assessed"]
        return population

    def wake(self, outer: Context, *, afresh: bool) -> None:
        """Get ready for a generation, with its own random stream and state."""
        self.state = state = outer._state_at(self._key)
        if afresh or not state:
            state.update(rng=generator(outer.rng.bit_generator.random_raw()), states={}, context=0)
            state.update(population=self._nobody, assessed=self._nobody)
            state.update(best=state.get("best", self._nobody), evaluations=state.get("evaluations", 0))
        self.setting.generation, self.setting.progress = outer.generation, outer.progress
        self.setting.evaluations = outer.evaluations
        self.setting.outermost = outer._setting.outermost
        self.ctx = Context(self.setting, state["rng"], self._nobody)
        self.ctx._states = state["states"]

    def advance(self) -> Suspended[None]:
        """Make the first population, or the next."""
        pop = self.ctx.parents = self.population
        self.population = yield from self.counted(
            (self.compiled.step if pop else self.compiled.init).run(pop, self.ctx)
        )

    def assess(self) -> Suspended[None]:
        """Bring its relative fitness up to date."""
        assert self._assessor is not None
        self.population = yield from self.counted(assessed(self._assessor, self.population, self.ctx))

    def change_context(self) -> None:
        self.state["context"] += 1

    def counted(self, pipeline: Suspended[Population]) -> Suspended[Population]:
        return relayed(pipeline, self._recorded)

    def _recorded(self, request: Request) -> Suspended[Reply]:
        reply = yield request
        fitness, state = reply.fitness, self.state
        state["evaluations"] += len(fitness["cost"])
        if not (self._relative or isinstance(request, Matches)) and self.frame.objectives == 1:
            i, best = int(default_keys(fitness).argmin()), state["best"]._fitness
            if not (fit.plain(fitness) and fit.plain(best) and best["cost"].item() <= fitness["cost"].item(i)):
                genes = request if reply.genes is None else reply.genes
                state["best"] = champion(state["best"].concat(fresh(self.frame, genes[[i]], fit.take(fitness, [i]))))
        return reply

    def adopt(self, outside: Population) -> None:
        """Take over what was done to its members from outside. A row with other genes is a newcomer."""
        own, outside = self.population, outside._bare()
        if len(own) != len(outside):
            self.population = self.ctx._dressed(outside)
            return
        changed = (own.genes != outside.genes).any(axis=1)
        pop = own._valued(outside._own(), outside._learned)
        self.population = pop.put(changed, self.ctx._dressed(outside.take(changed))) if changed.any() else pop

    def refresh(self) -> Suspended[None]:
        """Deal with the newcomers that it has adopted."""
        self.population = yield from self.counted(self.compiled.refreshed(self.population, self.ctx))
        self.note_members()

    def note_members(self) -> None:
        """Its best may be one that came from outside."""
        if not self._relative and self.frame.objectives == 1:
            members = self.population._bare()
            self.state["best"] = champion(self.state["best"].concat(members._valued(members._own())))

    def report(self) -> Report:
        lasting = not self._relative and "samples" not in self.assessed._own()  # a noisy value is no record
        best = self.state["best"] if lasting else champion(self.assessed)
        return Report(self.assessed, best, self.state["evaluations"], self._relative, self.setting.demes)


def _compiled(algorithm: Algorithm, flow: Flow, name: str, frame: Frame, assessor: Assessor | None) -> Compiled:
    """A stage that is both an init and a step compiles its algorithms once, or each level of nesting would double."""
    judge = assessor or (None if flow.assessor is OUT_OF_REACH else flow.assessor)
    known = flow.demes if judge is None and flow.demes is not None else {}
    key = id(algorithm), id(frame), name, flow.place.rpartition("stage ")[2]
    if key not in known:
        within = f"{flow.within}{name}, "
        compiled = algorithm._compile(frame, flow.facts, within=within, assessor=judge, open_ended=bool(assessor))
        known[key] = compiled, algorithm, frame  # so that no other object takes their ids
    return known[key][0]  # type: ignore[no-any-return]


def state_key(flow: Flow) -> str:
    """A short name for the state of the stage being compiled, the same wherever it stands and whoever observes it."""
    assert flow.term is not None
    term = flow.term._rewritten(lambda inner: inner._unobserved() if isinstance(inner, Algorithm) else inner)
    return f"{term.name} {zlib.crc32(str(term).encode(errors='replace')):08x}"


def champion(pop: Population) -> Population:
    """The best row, and the first of equals."""
    return pop.take(natural_keys(pop._judged()).argmin())._bare() if pop else pop


def shown(demes: Sequence[Deme], outside: Population, ctx: Context, place: str) -> Population:
    """What a stage returns for its populations. `altered` later tells whether anything has been done to it."""
    ctx._setting.demes = [deme.report() for deme in demes]
    return passed_on(outside, ctx, place)


def passed_on(outside: Population, ctx: Context, place: str) -> Population:
    ctx._state_at(place)["shown"] = outside
    return ctx._placed(ctx._dressed(outside))


def altered(pop: Population, ctx: Context, place: str) -> bool:
    before = ctx._state_at(place).get("shown")
    return before is None or pop._genes is not before._genes or pop._own() is not before._own()


def stretches(sizes: Sequence[int]) -> list[Array]:
    """The rows of populations that lie one after another."""
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
