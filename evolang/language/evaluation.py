"""Evaluation as suspension: a pipeline yields genomes and is sent their fitness."""

from collections.abc import Callable, Generator, Sequence
from types import GeneratorType
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.population import INSIDE, STRAYED, Population
from evolang.spaces import Array, read_only

T = TypeVar("T")


class Reply(NamedTuple):
    """The answer to a request. `genes` are the genomes really evaluated, if any differ from those asked."""

    fitness: Fitness
    genes: Array | None = None


class Matches(NamedTuple):
    """A request for games: each genome is a pair of players. Any other request is an array of genomes."""

    genes: Array


Request: TypeAlias = Array | Matches
Suspended: TypeAlias = Generator[Request, Reply, T]


def evaluated(pop: Population, ctx: Context) -> Suspended[Population]:
    """The population with a fitness in every row. Only the rows that lack one are requested."""
    pop = pop._reflected() if pop._bounds == STRAYED else pop
    unknown = pop._unknown()
    if unknown is not None:
        rows, genes = unknown.nonzero()[0], pop._genes if pop._bounds == INSIDE else pop.inside
        if not len(rows):
            pop = pop._valued(pop._fitness, pop._learned)
        elif len(rows) == len(unknown):
            reply = yield genes
            pop = pop._valued(reply.fitness)
        else:
            genes = genes.take(rows, 0)
            reply = yield genes
            learned = pop._learned and fit.put(pop._learned, rows, reply.fitness)
            pop = pop._valued(fit.put(pop._fitness, rows, reply.fitness), learned)
        if len(rows) and reply.genes is not None:
            _move(pop, rows, genes, reply.genes)
    return pop if ctx._visit is None and not ctx._watchers else witnessed(pop, ctx)


def witnessed(pop: Population, ctx: Context) -> Population:
    """Show a population that was just evaluated to the learning and the adaptation rules that wait for it."""
    if ctx._visit is not None:
        ctx._visit(pop, ctx)
    while ctx._watchers:
        ctx._binding, watcher = ctx._watchers.popitem()[1]
        if type(watcher(pop, ctx)) is GeneratorType:
            ctx.refuse("gives ctx.watch a function that yields", "A watcher only reads; evaluate in the stage itself.")
    return pop


def _move(pop: Population, rows: Array, asked: Array, evaluated: Array) -> None:
    """Give a newly valued population the genomes that were really evaluated."""
    moved, genes = pop.space._differ(asked, evaluated), pop.genes.copy()
    genes[rows[moved]] = evaluated[moved]
    pop._genes = read_only(genes)


def lockstep(branches: Sequence[Suspended[T]]) -> Suspended[list[T]]:
    """Advance branches together, so that their requests of one kind go out as one batch."""
    results: list[Any] = [None] * len(branches)
    replies: dict[int, Any] = dict.fromkeys(range(len(branches)))
    matches: dict[int, Array] = {}
    points: dict[int, Array] = {}
    while True:
        for i, reply in replies.items():
            try:
                request = branches[i].send(reply)
            except StopIteration as finished:
                results[i] = finished.value
            else:
                if isinstance(request, Matches):
                    matches[i] = request.genes
                else:
                    points[i] = request
        requests = matches or points
        if not requests:
            return results
        if len(requests) == 1:
            i, alone = requests.popitem()
            replies = {i: (yield Matches(alone) if requests is matches else alone)}
            continue
        merged = np.concatenate(list(requests.values()))
        fitness, genes = yield Matches(merged) if matches else merged
        replies, start = {}, 0
        for i, part in requests.items():
            rows = slice(start, start + len(part))
            replies[i] = Reply(fit.take(fitness, rows), None if genes is None else genes[rows])
            start = rows.stop
        requests.clear()


def relayed(pipeline: Suspended[T], answer: Callable[[Request], Suspended[Reply]]) -> Suspended[T]:
    """A pipeline whose requests each go through `answer`."""
    reply: Any = None
    while True:
        try:
            request = pipeline.send(reply)
        except StopIteration as finished:
            result: T = finished.value
            return result
        reply = yield from answer(request)
