"""Mutations that apply another stage to the values inside structures, all in one batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.evaluation import Suspended
from evolang.language.flow import Flow
from evolang.language.parameters import Probability
from evolang.language.parts import varying
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, fresh
from evolang.language.stage import Stage, primitive
from evolang.spaces import Array, Graph, Space
from evolang.spaces.lists import Listing
from evolang.spaces.structure import column, objects


def _inside(
    flow: Flow, stage: Stage, space: Space, cells: Callable[[Any], Any], rebuilt: Callable[[Any, tuple[Any, ...]], Any]
) -> Plan:
    """`cells` gives the genes of a structure's values, end to end, and `rebuilt` puts others in their place."""
    flow.need(1, flow.size)
    frame, arguments = flow.frame._replace(space=space), flow.arguments(["rate", "chance"])
    plan = varying(flow, stage, flow._replace(frame=frame, entire=space, size=None).at(1))

    def call(pop: Population, ctx: Context) -> Suspended[Population]:
        (rate, chance), genes, rng = arguments(ctx).values(), pop._genes[:, 0].tolist(), ctx.rng
        own = [cells(gene) for gene in genes]
        counts = np.array([len(each) for each in own]) // space.length
        rates = (1 / counts.clip(1) if rate is None else rate) * (rng.random(len(genes)) < chance)
        owners, starts = np.arange(len(genes)).repeat(counts), counts.cumsum() - counts
        hit = np.flatnonzero(rng.random(len(owners)) < rates[owners])
        if not len(hit):
            return pop
        places = list(zip(owners[hit].tolist(), ((hit - starts[owners[hit]]) * space.length).tolist(), strict=True))
        values = objects([cell for row, at in places for cell in own[row][at : at + space.length]])
        parents, ctx.parents = ctx.parents, fresh(frame, space._from_numbers(values.reshape(len(hit), -1)))
        varied = yield from plan.run(ctx.parents, ctx)
        ctx.parents = parents
        changed: dict[int, list[Any]] = {}
        for (row, at), value in zip(places, _rounded(space, varied).tolist(), strict=True):
            (changed.get(row) or changed.setdefault(row, list(own[row])))[at : at + space.length] = value
        for row, new in changed.items():
            genes[row] = rebuilt(genes[row], tuple(new))
        return pop._bred(column(genes))

    return begin(flow).then(call, suspends=True, title=flow.term and flow.term.name, inner=(plan,), evaluated=False)


def _rounded(space: Space, pop: Population) -> Array:
    return space._rounded(space._from_numbers(pop._inside()))


@primitive("mutate", alone=True, breeds=True)
def items(flow: Flow, stage: Stage, rate: Probability | None = None, *, chance: Probability = 1.0) -> Plan:
    """Apply a mutation of the item space to each item of a list with probability `rate`, by default 1/length.

    >>> from evolang import mutate
    >>> nudge = items(mutate.gaussian(0.1), rate=0.5)
    """
    flow.accept(["list"])
    space = flow.space
    assert isinstance(space, Listing)
    return _inside(flow, stage, space._item, lambda gene: gene, lambda gene, cells: space._kept(cells, gene))


def _in_graph(flow: Flow, stage: Stage, half: int, name: str) -> Plan:
    flow.accept(["graph"])
    assert isinstance(flow.space, Graph)
    if (space := getattr(flow.space, name)) is None:
        return begin(flow)

    def rebuilt(gene: Any, values: tuple[float, ...]) -> Any:
        new = tuple((*old[:-1], value) for old, value in zip(gene[half], values, strict=True))
        return (gene[0], new) if half else (new, gene[1])

    return _inside(flow, stage, space, lambda gene: [each[-1] for each in gene[half]], rebuilt)


@primitive("mutate", alone=True, breeds=True)
def weights(flow: Flow, stage: Stage, rate: Probability | None = None, *, chance: Probability = 1.0) -> Plan:
    """Apply a mutation to the weight of each of a graph's edges with probability `rate`, by default 1/edges.

    Like `labels`, it passes over a graph that has none.
    """
    return _in_graph(flow, stage, 1, "weight")


@primitive("mutate", alone=True, breeds=True)
def labels(flow: Flow, stage: Stage, rate: Probability | None = None, *, chance: Probability = 1.0) -> Plan:
    """Apply a mutation to the label of each of a graph's nodes with probability `rate`, by default 1/nodes."""
    return _in_graph(flow, stage, 0, "label")
