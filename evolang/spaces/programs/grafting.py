"""Changing formulas by what their errors ask for, after Pawlak, Wieloch and Krawiec (2015).

At one node of each tree, the derivative of the tree says which values there would remove its errors. Linear
regression then picks the block that supplies them best, out of small formulas and the other trees' subtrees.
Everything here runs with numpy's warnings off.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evolang.spaces.programs.batches import Batch, in_batches
from evolang.spaces.programs.vocabulary import Nodes
from evolang.spaces.programs.writing import FIXED, Writer
from evolang.spaces.space import Array, Rng
from evolang.spaces.structure import anyone

_DRAWS = 12_000  # small formulas, many of them repeats
_SMALLEST, _OTHERS, _SUBTREES = 400, 700, 150  # the blocks on offer in one generation
_PER_NODE = 1.03  # a block with one node more must leave a sum of squares that is smaller by this factor

# How a block B enters at a node that has the value v.
_WAYS = {
    "add": 3.0,  # a v + b + c B
    "replace": 1.5,  # b + c B
    "factor": 3.0,  # v (b + c B)^p
    "scale": 2.0,  # c v ∏ xᵏ B^p
    "power law": 1.0,  # c ∏ xᵏ B^p
    "exponential": 0.5,  # c v ∏ xᵏ exp(p B)
}
_ADD, _REPLACE, _FACTOR, _SCALE, _POWER_LAW, _EXPONENTIAL = range(6)


class Blocks(NamedTuple):
    trees: Sequence[Nodes]
    values: Array
    sizes: Array

    def take(self, chosen: Array) -> "Blocks":
        return Blocks([self.trees[i] for i in chosen.tolist()], self.values[chosen], self.sizes[chosen])


def _small_formula(names: Sequence[str], writer: Writer, rng: Rng) -> Nodes:
    """A product of inputs, or a sum of two, or a function of such."""

    def product(growth: float) -> Nodes:
        nodes: Nodes = (anyone(names, rng),)
        while rng.random() < growth and len(nodes) < 9:
            nodes = ("div" if "div" in writer.known and rng.random() < 0.55 else "mul", *nodes, anyone(names, rng))
        return writer.raised(nodes, 2) if len(nodes) < 6 and rng.random() < 0.2 else nodes

    def total(first: Nodes, second: Nodes) -> Nodes:
        minus: Nodes = ("sub", *first) if "sub" in writer.known else ("add", *first, "mul", (FIXED, -1.0))
        return (*minus, *second) if rng.random() < 0.5 else ("add", *first, *second)

    def call(growth: float) -> Nodes:
        name = anyone(functions, rng)
        arguments = (product(growth) if rng.random() < 0.85 else total(product(0), product(0)) for _ in takes[name])
        return sum(arguments, (name,))

    plain = writer.known & {"add", "sub", "mul", "div", "neg", "square"}
    takes = {name: p.takes for name, p in writer.primitives.items() if name not in plain}
    functions, one, sort = list(takes), ((FIXED, 1.0),), rng.random()
    if sort < 0.3 or (sort >= 0.65 and not functions):
        return product(0.75)
    if sort < 0.45:
        return total(one, product(0.65))
    if sort < 0.65:
        return writer.raised(total(product(0.2), product(0.2)), 1 + (rng.random() < 0.2))
    if sort < 0.85:
        return call(0.6)
    return total(one, call(0.6)) if sort < 0.92 else ("mul", *product(0.4), *call(0.1))


def _distinct(values: Array) -> Array:
    """The rows that vary and are finite. Of several that are multiples of one another, the first."""
    marks = np.abs(values @ np.cos(np.arange(values.shape[1]) + 0.5)) / np.sqrt(np.vecdot(values, values))
    usable = np.flatnonzero((marks > 0) & (marks < np.inf) & (np.ptp(values, axis=1) > 1e-9 * np.abs(values[:, 0])))
    return np.sort(usable[np.unique(marks[usable].round(11), return_index=True)[1]])


def _blocks(trees: Sequence[Nodes], writer: Writer, inputs: Mapping[str, Array]) -> Blocks:
    values = np.empty((len(trees), len(next(iter(inputs.values())))))
    for part in in_batches(trees, values.shape[1]):
        batch = Batch(trees[part], writer.primitives, inputs)
        batch.evaluate(np.ones(len(batch.roots), bool))
        values[part] = batch.values[batch.roots]
    return Blocks(trees, values, np.array(list(map(len, trees))))


def library(writer: Writer, inputs: Mapping[str, Array]) -> Blocks:
    """Small formulas with their values, the smallest first. It is the same in every run."""
    rng, names = np.random.default_rng(0), list(inputs)
    drawn = [*((name,) for name in names), *(_small_formula(names, writer, rng) for _ in range(_DRAWS))]
    blocks = _blocks(sorted(dict.fromkeys(drawn), key=len), writer, inputs)
    return blocks.take(_distinct(blocks.values))


def _variants(batch: Batch, writer: Writer, rng: Rng) -> list[Nodes]:
    """Subtrees of the batch: as they are, with 1 added or taken away, squared, or inside a function."""
    sizes = batch.ends - np.arange(len(batch.ends))
    at = rng.permutation(np.flatnonzero((sizes > 1) & (sizes < 20)))
    parts = [tuple(batch.nodes[i : batch.ends[i]]) for i in at[_distinct(batch.values[at])[:_SUBTREES]].tolist()]
    heads: list[Nodes] = [(name,) for name, p in writer.primitives.items() if len(p.takes) == 1] or [()]
    made = [("add", (FIXED, sign), *part) for part in parts for sign in (1.0, -1.0)]
    return [*parts, *made, *(anyone(heads, rng) + part for part in parts), *(writer.raised(part, 2) for part in parts)]


def _on_offer(small: Blocks, rows: Array, own: Blocks, rng: Rng) -> Blocks:
    chosen = np.arange(len(small.trees))
    small = small.take(np.concatenate([chosen[:_SMALLEST], rng.permutation(chosen[_SMALLEST:])[:_OTHERS]]))
    values = np.concatenate([small.values[:, rows], own.values])
    return Blocks([*small.trees, *own.trees], values, np.append(small.sizes, own.sizes)).take(_distinct(values))


def _unit(rows: Array) -> Array:
    return np.asarray(np.nan_to_num(rows / np.sqrt(np.vecdot(rows, rows))[:, None], posinf=0, neginf=0))


def _without(rows: Array, unit: Array) -> Array:
    return np.asarray(rows - np.vecdot(rows, unit)[:, None] * unit)


def _best(left: Array, totals: Array, blocks: Blocks) -> Array:
    """For each tree the block that leaves the least sum of squares, for its size."""
    left = np.fmin(np.maximum(left, 1e-9 * totals[:, None], out=left), np.inf, out=left)
    left *= _PER_NODE**blocks.sizes
    return np.asarray(left.argmin(axis=1))


def _regressed(wanted: Array, weights: Array, other: Array, blocks: Blocks) -> tuple[Array, Array]:
    """For each row, the block B and the numbers (a, b, c) with which a other + weights (b + c B) best gives wanted."""
    first = _unit(weights)
    second = _without(_unit(other), first)
    second = _unit(second) * (np.vecdot(second, second) > 1e-12)[:, None]
    rest = _without(_without(_unit(wanted), first), second)
    centred = _unit(blocks.values - blocks.values.mean(axis=1, keepdims=True)).T
    along, shared, also = (first * np.array([rest, first, second])) @ centred
    lengths = (first * first) @ (centred * centred) * (1 + 1e-9) - shared * shared - also * also
    totals = np.vecdot(rest, rest)
    chosen = _best(totals[:, None] - along * along / lengths, totals, blocks)
    columns = np.nan_to_num(np.stack([other, weights, weights * blocks.values[chosen]], axis=1), posinf=0, neginf=0)
    scales = np.abs(columns).max(axis=2) + 1e-300
    columns /= scales[..., None]
    normal = columns @ columns.mT + 1e-11 * np.eye(3)
    return chosen, np.linalg.solve(normal, columns @ wanted[..., None])[..., 0] / scales


def _logarithms(values: Array) -> Array:
    """Of the magnitudes. A value of 0 must not outweigh all others."""
    sizes = np.abs(values)
    return np.asarray(np.log(np.maximum(sizes, 1e-14 * sizes.mean(axis=-1, keepdims=True))))


def _number(value: float) -> Nodes:
    return ((FIXED, value),)


class _Grafts:
    """New subtrees for some nodes. `own` is a node's value times its slope, and `wanted` what that should be."""

    def __init__(self, writer: Writer, inputs: Mapping[str, Array], blocks: Blocks, rng: Rng) -> None:
        self._known, self._raised, self._blocks, self._rng = writer.known, writer.raised, blocks, rng
        self._inputs = {name: column for name, column in inputs.items() if column.all() and np.ptp(column)}

    def _powers(self, powers: Array, halves: Array | bool) -> Array:
        """The nearest that the primitives can write."""
        steps = np.where(halves & ("sqrt" in self._known), 2.0, 1.0)
        return np.asarray((np.round(powers * steps) / steps).clip(-6 * ("div" in self._known), 6))

    def _times(self, nodes: Nodes, factor: Nodes, power: float) -> Nodes:
        """The power is a multiple of ½."""
        if not power:
            return nodes
        factor = self._raised(("sqrt", *factor) if power % 1 else factor, round(abs(power) * (2 if power % 1 else 1)))
        return ("mul" if power > 0 else "div", *nodes, *factor)

    def linear(self, old: list[Nodes], ways: Array, wanted: Array, own: Array, slopes: Array) -> list[Nodes]:
        powers = self._powers(self._rng.choice([1, 1, -1, -1, 0.5, -0.5], len(old)), True) * (ways == _FACTOR)
        powers[(powers == 0) & (ways == _FACTOR)] = 1
        # wanted = own (b + c B)^p is made linear by taking both sides to the power 1 / p.
        p, sizes = powers[:, None], np.abs(wanted) + np.abs(own) + 1e-300
        left, right = (np.where(p % 1, each * (each / sizes), each) for each in (wanted, own))
        left, right = np.where(p < 0, right, left), np.where(p < 0, left, np.where(p > 0, right, slopes))
        chosen, numbers = _regressed(left, right, own * (ways == _ADD)[:, None], self._blocks)
        made = []
        for nodes, power, block, (a, b, c) in zip(old, powers.tolist(), chosen, numbers.tolist(), strict=True):
            line = ("add", *_number(b), "mul", *_number(c), *self._blocks.trees[block])
            made.append(self._times(nodes, line, power) if power else ("add", *line, "mul", *_number(a), *nodes))
        return made

    def logarithmic(self, old: list[Nodes], ratios: Array, *, exponential: bool) -> list[Nodes]:
        """A power law is linear in logarithms. Its exponents are rounded, with some chance."""
        blocks, rng = self._blocks, self._rng
        x = np.array([*self._inputs.values()]).reshape(-1, ratios.shape[1])
        design = np.vstack([np.log(np.abs(x)), np.ones(ratios.shape[1])])
        solver = np.linalg.pinv(design)
        wanted = np.nan_to_num(_logarithms(ratios), posinf=0, neginf=0)
        offered = blocks.values if exponential else _logarithms(blocks.values)
        rest, new = wanted - wanted @ solver @ design, offered - offered @ solver @ design
        along, lengths, totals = rest @ new.T, np.vecdot(new, new), np.vecdot(rest, rest)
        lengths[lengths < 1e-12 * np.vecdot(offered, offered)] = np.inf  # it is a power law itself
        powers = along / lengths if exponential else self._powers(along / lengths, True).clip(-2, 2)
        chosen = _best(totals[:, None] - powers * (2 * along - powers * lengths), totals, blocks)
        powers = np.nan_to_num(powers[np.arange(len(old)), chosen]) * (rng.random(len(old)) < 0.85) * (totals > 1e-18)
        wanted -= powers[:, None] * offered[chosen]
        exponents = (wanted @ solver)[:, :-1]
        blur = np.sqrt(totals / ratios.shape[1]).clip(max=0.2)[:, None] * rng.standard_normal(exponents.shape)
        exponents = self._powers(np.nan_to_num(exponents + blur), rng.random((len(old), 1)) < 0.15)
        flips = (exponents % 2 == 1) @ (x < 0).astype(int) + (ratios < 0)
        flips += (powers % 2 == 1)[:, None] & (blocks.values[chosen] < 0)
        scales = np.exp((wanted - exponents @ design[:-1]).mean(axis=1)) * np.where((flips % 2).mean(1) > 0.5, -1, 1)
        made = []
        for nodes, scale, own, block, power in zip(
            old, scales.tolist(), exponents.tolist(), chosen, powers.tolist(), strict=True
        ):
            new_nodes = ("mul", *_number(scale), *nodes)
            for name, exponent in zip(self._inputs, own, strict=True):
                new_nodes = self._times(new_nodes, (name,), exponent)
            if exponential:
                made.append(("mul", *new_nodes, "exp", "mul", *_number(power), *blocks.trees[block]))
            else:
                made.append(self._times(new_nodes, blocks.trees[block], power))
        return made


def grafted(
    trees: Sequence[Nodes], writer: Writer, inputs: Mapping[str, Array], y: Array, small: Blocks, rows: Array, rng: Rng
) -> list[Nodes]:
    """Each tree with a graft at one node, not yet simplified. `rows` are the library's that the inputs and y have."""
    batch, count = Batch(trees, writer.primitives, inputs), len(trees)
    batch.evaluate(np.ones(count, bool))
    if not (blocks := _on_offer(small, rows, _blocks(_variants(batch, writer, rng), writer, inputs), rng)).trees:
        return list(trees)
    sizes = batch.ends[batch.roots] - batch.roots
    starts = (rng.random(count) * sizes).astype(np.intp) * (rng.random(count) > 0.2)
    batch.differentiate(batch.above(at := batch.roots + starts))
    slopes = batch.slopes[at]
    own = slopes * batch.values[at]
    wanted = y - batch.values[batch.roots] + own
    shares = np.array(list(_WAYS.values()))
    shares[_EXPONENTIAL] *= "exp" in writer.known
    ways, grafts = rng.choice(len(shares), count, p=shares / shares.sum()), _Grafts(writer, inputs, blocks, rng)
    spans = list(zip(starts.tolist(), (batch.ends[at] - batch.roots).tolist(), strict=True))
    dropped = (ways == _POWER_LAW) | ((ways == _EXPONENTIAL) & (rng.random(count) < 0.5))
    old = [_number(1.0) if drop else tree[i:j] for tree, (i, j), drop in zip(trees, spans, dropped, strict=True)]
    ratios, made = wanted / np.where(dropped[:, None], slopes, own), list(trees)
    for sort in (ways <= _FACTOR, (ways == _SCALE) | (ways == _POWER_LAW), ways == _EXPONENTIAL):
        if not len(some := np.flatnonzero(sort)):
            continue
        own_old = [old[i] for i in some]
        if ways[some[0]] <= _FACTOR:
            new = grafts.linear(own_old, ways[some], wanted[some], own[some], slopes[some])
        else:
            new = grafts.logarithmic(own_old, ratios[some], exponential=ways[some[0]] == _EXPONENTIAL)
        for i, nodes in zip(some.tolist(), new, strict=True):
            if all(type(node) is str or math.isfinite(node[1]) for node in nodes):
                made[i] = trees[i][: spans[i][0]] + nodes + trees[i][spans[i][1] :]
    return made
