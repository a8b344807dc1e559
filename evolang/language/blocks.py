"""Large populations, passed through stages a block of rows at a time (Luke's Algorithms 65, 68, 69 and 72).

A block fits the processor's cache, so several stages cost little more memory traffic than one, and threads can share
the blocks. Each stage has a random stream of its own for each block. The blocks depend only on the population's
shape, so neither the number of threads nor which stages are fused has any effect on the run.
"""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from evolang.cores import shared_out
from evolang.language import fitness as fit
from evolang.language.context import Context, generator
from evolang.language.population import INSIDE, Population
from evolang.spaces import Array, Rng, read_only

BLOCK = 2**20  # bytes of genes
_FEWEST = 2  # fewer blocks do not repay their bookkeeping


def is_large(size: int | None, length: int) -> bool:
    """Whether a population of this size, or of one that is unknown, may be split."""
    return size is None or 8 * size * length >= _FEWEST * BLOCK


def blocks_of(genes: Array) -> list[slice]:
    """The rows of each block, or none if they are too few. Both halves are cut alike, since crossover pairs them."""
    if genes.nbytes < _FEWEST * BLOCK or len(genes) < 8 or genes.dtype.hasobject:
        return []
    half = (len(genes) + 1) // 2
    count = min(genes.nbytes // (2 * BLOCK), half // 2)
    edges = [half * i // count for i in range(count)]
    return [slice(*ends) for ends in pairwise([*edges, *(half + edge for edge in edges), len(genes)])]


class Blockwise(NamedTuple):
    """The call of a stage that can take its rows in blocks."""

    call: Callable[[Population, Context], Population]
    place: str
    pairs: bool  # it gets a block of each half
    joins: bool  # its parents are those in the block's slots
    picks: bool  # it selects among everyone without reading genes, which are then fetched block by block


class _Picked:
    """Rows of an array that are not copied until a block of them is needed."""

    def __init__(self, source: Array, rows: Array) -> None:
        self._source, self._rows = source, rows
        self.dtype, self.nbytes = source.dtype, source[0].nbytes * len(rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, block: slice | Array) -> Array:
        return read_only(self._source.take(self._rows[block], 0))


def _with_genes(pop: Population, genes: Any) -> Population:
    other = pop._valued(pop._own(), pop._learned)
    other._genes = genes
    return other


class _KeepsState(Exception):
    """A stage has begun to keep state or to watch, for which it needs everyone."""


def in_blocks(stages: Sequence[Blockwise], pop: Population, ctx: Context, *, evaluates: bool = False) -> Population:
    """What the stages make of a population. If an evaluation follows, each block is made ready for that too."""
    first, *rest = stages
    if first.picks:
        if not rest or pop._genes.nbytes < BLOCK:
            return in_blocks(rest, first.call(pop, ctx), ctx) if rest else first.call(pop, ctx)
        numbers = first.call(_with_genes(pop, np.arange(len(pop))[:, None]), ctx)
        stages, pop = rest, _with_genes(numbers, _Picked(pop._genes, numbers._genes[:, 0]))
    if (blocks := blocks_of(pop._genes)) and _may_split(stages, pop, ctx):
        before = ctx.rng.bit_generator.state
        try:
            return _Pass(stages, pop, ctx, blocks, evaluates=evaluates).result()
        except _KeepsState:
            ctx.rng.bit_generator.state = before
    if first.picks:
        pop = _with_genes(pop, pop._genes[:])
    for stage in stages:
        pop = in_blocks([stage], pop, ctx) if blocks and len(stages) > 1 else stage.call(pop, ctx)
    return pop


def _may_split(stages: Sequence[Blockwise], pop: Population, ctx: Context) -> bool:
    """Every block reads the parents, so they must need no more work. A join needs one child in each slot."""
    parents, in_slots = ctx.parents, pop._slots is None and len(pop) == len(ctx.parents)
    suited = all((in_slots or not stage.joins) and not ctx._states.get(stage.place) for stage in stages)
    return suited and parents._bounds == INSIDE and parents._basis is None


class _Pass:
    """One pass of a population through some stages. Each block's arrays are written out while they are in the cache."""

    def __init__(
        self, stages: Sequence[Blockwise], pop: Population, ctx: Context, blocks: list[slice], *, evaluates: bool
    ) -> None:
        self._stages, self._pop, self._ctx, self._blocks, self._evaluates = stages, pop, ctx, blocks, evaluates
        self._seeds = ctx.rng.bit_generator.random_raw((len(stages), len(blocks), 4))
        self._lock, self._generators = threading.Lock(), dict[int, Rng]()
        self._written: dict[Any, Array] = {}
        self._homes: dict[Any, dict[int, Array]] = {}  # for each column, the whole array that holds each block's rows

    def result(self) -> Population:
        count, paired = len(self._blocks), any(stage.pairs for stage in self._stages)
        groups = [[i, count // 2 + i] for i in range(count // 2)] if paired else [[i] for i in range(count)]
        done = shared_out(self._bred, groups, self._ctx._run.outermost.cores)
        first, *rest = (part for side in zip(*done, strict=True) for part in side)
        whole = self._filled(first.concat(*rest), ())
        in_place = self._pop._slots is None and (whole.slots == self._pop.slots).all()
        return whole._in_slots(None) if in_place else whole

    def _bred(self, group: list[int]) -> list[Population]:
        """Some blocks after all stages, with only their fitness and slots."""
        outer, sources = self._ctx, dict[int, tuple[Array, Array]]()
        if (thread := threading.get_ident()) not in self._generators:
            self._generators[thread] = generator(0)
        ctx = outer._within(outer.parents, self._generators[thread])
        ctx._states = outer._states | {stage.place: {} for stage in self._stages}
        blocks = [self._blocks[i] for i in group]
        if self._stages[0].pairs and type(self._pop._genes) is not np.ndarray:  # fetched side by side, to save a copy
            parts = [_cut(self._pop, np.r_[blocks[0], blocks[1]], sources)]
        else:
            parts = [_cut(self._pop, rows, sources) for rows in blocks]
        for stage, seeds in zip(self._stages, self._seeds, strict=True):
            if stage.pairs:
                _reseed(ctx, seeds[group[0]])
                both, half = stage.call(parts[0].concat(*parts[1:]), ctx), blocks[0].stop - blocks[0].start
                parts = [_cut(both, rows, {}) for rows in (slice(half), slice(half, None))]
            for at, i in enumerate([] if stage.pairs else group):
                _reseed(ctx, seeds[i])
                if stage.joins:
                    ctx.parents = _cut(outer.parents, self._blocks[i], sources)._in_slots(None)
                    parts[at] = stage.call(parts[at]._in_slots(None), ctx)._in_slots(parts[at]._slots)
                    ctx.parents = outer.parents
                else:
                    parts[at] = stage.call(parts[at], ctx)
            if ctx._states[stage.place] or ctx._watchers:
                raise _KeepsState
        if self._evaluates:
            parts = [part._reflected() for part in parts]
            parts = [part._valued(part._own(), part._learned) for part in parts]
        return [self._emptied(part, i, (), sources) for part, i in zip(parts, group, strict=True)]

    def _emptied(self, part: Population, i: int, path: tuple[str, ...], sources: dict[int, Any]) -> Population:
        """A block without its wide columns. Those that no stage has changed stay where they were."""

        def stored(key: Any, column: Array) -> Array:
            if id(column) in sources:
                home = sources[id(column)][1]
            else:
                with self._lock:
                    if (kind := (key, column.dtype, column.shape[1:])) not in self._written:
                        self._written[kind] = np.empty((len(self._pop), *column.shape[1:]), column.dtype)
                (home := self._written[kind])[self._blocks[i]] = column
            self._homes.setdefault(key, {})[i] = home
            return np.empty((len(column), 0))

        empty = part._valued(part._fitness, part._learned)
        empty._genes = stored((path, "genes"), part._genes)
        if part._basis is not None:
            stored((path, "basis"), part._basis)
        empty._traits = {
            name: self._emptied(own, i, (*path, name), sources)
            if type(own) is Population
            else stored((*path, name), own)
            for name, own in part._traits.items()
        }
        return empty

    def _filled(self, empty: Population, path: tuple[str, ...]) -> Population:
        whole, genes = empty._copy(), self._homes[path, "genes"]
        if basis := self._homes.get((path, "basis")):
            whole._basis = self._column((path, "basis"), genes | basis)
        whole._genes = self._column((path, "genes"), genes)
        whole._traits = {
            name: self._filled(own, key).bare if type(own) is Population else self._column(key, self._homes[key])
            for name, own in empty._traits.items()
            for key in [(*path, name)]
        }
        return whole

    def _column(self, key: Any, homes: dict[int, Array]) -> Array:
        if all(home is homes[0] for home in homes.values()):
            return read_only(homes[0])
        dtype = np.result_type(*{home.dtype for home in homes.values()})
        column = self._written.get((key, dtype, homes[0].shape[1:]), None)
        column = np.empty(homes[0].shape, dtype) if column is None else column
        for i, home in homes.items():
            if home is not column:
                column[self._blocks[i]] = home[self._blocks[i]]
        return read_only(column)


def _reseed(ctx: Context, words: Array) -> None:
    """It takes a tenth of the time of a new generator."""
    ctx.rng.bit_generator.state = {"bit_generator": "SFC64", "state": {"state": words}, "has_uint32": 0, "uinteger": 0}


def _cut(pop: Population, rows: slice | Array, sources: dict[int, tuple[Array, Array]]) -> Population:
    """Some rows as views. `sources` notes, by its id, each view and the array that it is of."""

    def view(whole: Array) -> Array:
        part = whole[rows]
        if type(whole) is np.ndarray and type(rows) is slice:
            sources[id(part)] = part, whole
        return part

    block = pop._valued(fit.take(pop._fitness, rows), pop._learned and fit.take(pop._learned, rows))
    block._genes, block._slots = view(pop._genes), pop.slots[rows]
    block._basis = None if pop._basis is None else view(pop._basis)
    block._traits = {
        name: _cut(own, rows, sources)._in_slots(None) if type(own) is Population else view(own)
        for name, own in pop._traits.items()
    }
    return block
