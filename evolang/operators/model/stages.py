"""The two stages that every model has, and `model.operator`."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import accepted, require_leading
from evolang.language.flow import Flow, known
from evolang.language.genes import checked_genes
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Count, Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import RAW, Population
from evolang.language.sharing import Scoped, state_name
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, Varying, define
from evolang.operators.scouting import Scouts
from evolang.operators.select.basic import WEIGHT
from evolang.spaces import Array, Space

P = ParamSpec("P")

_SEEN = "last population"  # in a model's state: the genomes that it drew or learned from last


class Model(Scoped):
    """A distribution over genomes. The stages of equal models share one state in a run."""

    __slots__ = ()

    def sample(self, size: int | None = None, *, times: float = 1, by: Rank | None = None) -> Stage:
        """The stage that draws a new population."""
        return sample(self, size, times=times, by=by)

    def update(self) -> Stage:
        """The stage that learns from the population."""
        return update(self)


def operator(cls: Callable[Concatenate[Space, P], Any]) -> Callable[P, Model]:
    """Make a model from a class that is built with `(space, ...)`. All that changes lives in `state`.

    `start(genome, rng)` returns the first state, a dict of arrays; the genome is `x0`, the best of the
    incoming population, or None. `sample(state, n, rng)` returns genomes. `update(state, x, weights)`
    changes the state. Optional attributes: `size`, the default sample size, and `accepts`.

    >>> @operator
    ... class frequencies:
    ...     accepts = "bits"
    ...     def __init__(self, space):
    ...         self.length = space.length
    ...     def start(self, genome, rng):
    ...         return {"p": np.full(self.length, 0.5)}
    ...     def sample(self, state, n, rng):
    ...         return rng.random((n, self.length)) < state["p"]
    ...     def update(self, state, x, weights):
    ...         state["p"] = x.mean(axis=0).clip(0.02, 0.98)
    >>> frequencies().sample(100)
    frequencies().sample(100)
    """
    require_leading(cls, "model.operator", ["space"])
    for method in ("start", "sample", "update"):
        if not callable(getattr(cls, method, None)):
            raise TypeError(f"@model.operator needs a class with the method {method}().")
    genomes = accepted(getattr(cls, "accepts", None))

    def build(term: Term, flow: Flow) -> Any:
        flow.accept(genomes)
        own = flow._replace(term=term)
        if term._definition.built_in:
            cls.check(own)  # type: ignore[attr-defined]
        return cls(flow.space, **{name: own.initial(name) for name in term.arguments})  # type: ignore[call-arg]

    factory: Callable[P, Model] = define(cls, namespace="model", kind=Model, build=build, leading=1)
    return factory


def _at_first(model: Model) -> Model:
    """The model with a number for each parameter that only its start reads. Those may be drawn for each start."""
    names = getattr(model._definition.function, "starts_from", ())
    varying = {
        name: value.ends[0] for name in names if isinstance(value := model.arguments[name], Varying) and value.ends
    }
    return model._with(**varying) if varying else model


def introduce(pop: Population, ctx: Context) -> None:
    """Tell the models that none of these is a stranger."""
    for state in ctx._states.values():
        if _SEEN in state:
            state[_SEEN] = pop._genes


def _started(model: Model, flow: Flow) -> tuple[Any, Callable[[Array | None, Context], dict[str, Any]]]:
    """The model's object, and a reader of its state that starts it where need be."""
    place, instance = state_name(model, flow.facts.pipelines), model._definition.build(_at_first(model), flow)
    drawn = flow._replace(term=model).arguments() if _at_first(model) != model else None

    def state_of(genome: Array | None, ctx: Context) -> dict[str, Any]:
        state = ctx._state_at(place)
        if not state:
            start = ctx._setting.starts.first()
            starting = model._definition.function(flow.space, **drawn(ctx)) if drawn else instance
            state.update(starting.start(genome if start is None else start, ctx.rng), **{_SEEN: None})
        return state

    return instance, state_of


@primitive("model", spelling="method", breeds=True)
def sample(flow: Flow, model: Model, size: Count | None = None, *, times: Positive = 1, by: Rank | None = None) -> Plan:
    """Draw a new population of `size`, by default the model's usual one, `times` a factor.

    If the best that comes in is a stranger to the model, it takes the first place: that is how added points,
    migrants and elites reach the update. Samples stay as they were drawn: only the points that are
    evaluated are reflected into the bounds. While no one who comes in has a value, most of a built-in model's
    samples are random points.
    """
    instance, state_of = _started(model, flow)
    order, count, factor = ordering(flow, by), flow.argument("size"), flow.argument("times")
    usual = getattr(instance, "size", None) or flow.size
    if size is None and usual == 0:
        flow.refuse("needs a size", "Give one, as in sample(100).")
    place, size_known, scouts = state_name(model, flow.facts.pipelines), known(size, usual), Scouts(flow)
    size_known = None if isinstance(times, Varying) else size_known and max(1, round(times * size_known))

    def call(pop: Population, ctx: Context) -> Population:
        seen, stranger = ctx._state_at(place).get(_SEEN), None
        if len(pop) and pop._genes is not seen:
            stranger = pop.take(order.keys(pop, ctx).argmin())
            if seen is not None and (seen == stranger.genes).all(axis=1).any():
                stranger = None
        state = state_of(None if stranger is None else stranger.genes[0], ctx)
        n = max(1, round(factor(ctx) * (count(ctx) or usual or len(pop))))
        genes = instance.sample(state, n, ctx.rng)
        if model._definition.built_in:
            genes = scouts(genes, pop, ctx)
        else:
            genes = flow.checked(checked_genes, flow.space, genes, n)
        born = ctx._warmed(ctx._born(genes, RAW))
        if stranger is not None and n > 1:
            born = born.put([0], stranger)._in_slots(born._slots)
        state[_SEEN] = born._genes
        return born

    return begin(flow, needs_fitness=True).then(call, size=size_known, evaluated=False)


@primitive("model", spelling="method")
def update(flow: Flow, model: Model) -> Plan:
    """Fit the model to the population, by the weights of `select.weighted()` or else by equal ones."""
    flow.need(1, flow.size)
    terms = [term for pipeline in flow.pipelines for term in pipeline._walk()]
    if terms and not any(term._factory is sample and term.arguments["model"] == model for term in terms):
        flow.refuse("updates a model that nothing samples", "Make the model once, and use its sample() and update().")
    instance, state_of = _started(model, flow)

    def call(pop: Population, ctx: Context) -> Population:
        x, weights = pop._genes, pop._traits.get(WEIGHT.name)
        weights = np.ones(len(x)) if weights is None else weights
        state = state_of(x[weights.argmax()], ctx)
        instance.update(state, x, weights)
        state[_SEEN] = x
        return pop

    return begin(flow).then(call)
