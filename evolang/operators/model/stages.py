"""The two stages that every model has, and `model.operator`."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec

import numpy as np

from evolang.language.context import Context, Setting, generator
from evolang.language.custom import accepted, require_leading
from evolang.language.flow import Flow, known, varies
from evolang.language.genes import checked_genes
from evolang.language.ordering import Rank, ordering
from evolang.language.parameters import Positive, Size
from evolang.language.plan import Plan, begin
from evolang.language.population import RAW, Population, fresh
from evolang.language.sharing import Scoped, state_name
from evolang.language.stage import Stage, primitive
from evolang.language.term import Term, Varying, define
from evolang.operators.scouting import Scouts
from evolang.operators.select.basic import WEIGHT
from evolang.spaces import Array, Space

P = ParamSpec("P")
StateOf = Callable[[Array | None, Context], dict[str, Any]]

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
    changes the state. Optional attributes: `size`, the default sample size, and `accepts`. If an argument is a
    schedule, the class is built again with each new value.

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
        if term._definition.built_in:
            cls.check(flow._replace(term=term))  # type: ignore[attr-defined]
        return cls(flow.space, **term.arguments)  # type: ignore[call-arg]

    factory: Callable[P, Model] = define(cls, namespace="model", kind=Model, build=build, leading=1)
    return factory


def _at_first(model: Model, flow: Flow) -> Model:
    """The model with each schedule at its first value, for the checks and sizes that come before the run."""
    varying = [name for name, value in model.arguments.items() if varies(value)]
    if not varying:
        return model
    nobody = fresh(flow.frame, flow.space._encode_all([]))
    first = flow._replace(term=model).arguments(varying)(Context(Setting(flow.frame, {}), generator(0), nobody))
    given = {name: value for name in varying if isinstance(value := model.arguments[name], Varying)}
    return model._with(**first | {name: v.ends[0] for name, v in given.items() if v._definition.built_in and v.ends})


def introduce(pop: Population, ctx: Context) -> None:
    """Tell the models that none of these is a stranger."""
    for state in ctx._states.values():
        if _SEEN in state:
            state[_SEEN] = pop._genes


def _following(model: Model, first: Model, built: Any, names: list[str], flow: Flow) -> Callable[[Context], Any]:
    """A reader of the model's object. All that lasts is in its state, so it is rebuilt as these arguments vary."""
    read = flow._replace(term=model).arguments(names)
    latest = [({name: first.arguments[name] for name in names}, built)]

    def instance(ctx: Context) -> Any:
        if (now := read(ctx)) != latest[0][0]:
            latest[0] = now, model._definition.function(flow.space, **{**first.arguments, **now})
        return latest[0][1]

    return instance if names else lambda ctx: built


def _started(model: Model, flow: Flow) -> tuple[Any, Callable[[Context], Any], StateOf]:
    """The model's first object, a reader of its present one, and a reader of its state that starts it if need be.

    The arguments that its class lists in `starts_from` are read only at each start.
    """
    place, first = state_name(model, flow.facts.pipelines), _at_first(model, flow)
    varying = [name for name, value in model.arguments.items() if varies(value)]
    later = [name for name in varying if name not in getattr(model._definition.function, "starts_from", ())]
    built = model._definition.build(first, flow)
    present = _following(model, first, built, later, flow._replace(place=place))
    at_start = present if later == varying else _following(model, first, built, varying, flow)

    def state_of(genome: Array | None, ctx: Context) -> dict[str, Any]:
        state = ctx._state_at(place)
        if not state:
            start = ctx._setting.starts.first()
            state.update(at_start(ctx).start(genome if start is None else start, ctx.rng), **{_SEEN: None})
        return state

    return built, present, state_of


@primitive("model", spelling="method", breeds=True)
def sample(flow: Flow, model: Model, size: Size | None = None, *, times: Positive = 1, by: Rank | None = None) -> Plan:
    """Draw a new population of `size`, by default the model's usual one, `times` a factor.

    If the best that comes in is a stranger to the model, it takes the first place: that is how added points,
    migrants and elites reach the update. Samples stay as they were drawn: only the points that are
    evaluated are reflected into the bounds. While no one who comes in has a value, most of a built-in model's
    samples are random points.
    """
    first, present, state_of = _started(model, flow)
    order, count, factor = ordering(flow, by), flow.argument("size"), flow.argument("times")
    usual = getattr(first, "size", None) or flow.size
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
        genes = present(ctx).sample(state, n, ctx.rng)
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
    _, present, state_of = _started(model, flow)

    def call(pop: Population, ctx: Context) -> Population:
        x, weights = pop._genes, pop._traits.get(WEIGHT.name)
        weights = np.ones(len(x)) if weights is None else weights
        state = state_of(x[weights.argmax()], ctx)
        present(ctx).update(state, x, weights)
        state[_SEEN] = x
        return pop

    return begin(flow).then(call)
