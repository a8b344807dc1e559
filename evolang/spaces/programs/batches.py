"""Many formulas at once: the value of each node on some rows, and the derivative of its tree by that value.

The compiled loops only add, subtract, multiply and divide, which rounds alike everywhere. Any other function is left
to numpy, for all of its nodes in one call. So numba changes the time and no bit of the results.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from evolang.compiling import compiled
from evolang.spaces.programs.primitives import Primitive, built_in
from evolang.spaces.programs.vocabulary import Nodes
from evolang.spaces.space import Array

_ADD, _SUB, _MUL, _DIV, _LEAF = range(5)  # other functions follow
_ARITHMETIC = {"add": _ADD, "sub": _SUB, "mul": _MUL, "div": _DIV}
MOST_VALUES = 2_000_000  # in one batch, which bounds its memory and the time of a compiled call

_SLOPES: dict[str, Callable[[Array, Array], Any]] = {  # from the argument and the value
    "abs": lambda x, _: np.sign(x),
    "cos": lambda x, _: -np.sin(x),
    "exp": lambda _, value: value,
    "log": lambda x, _: np.where(x == 0, 0, 1 / x),
    "neg": lambda _, __: -1.0,
    "sin": lambda x, _: np.cos(x),
    "sqrt": lambda x, value: np.where(x == 0, 0, 0.5 * value / x),
    "square": lambda x, _: 2 * x,
    "tanh": lambda _, value: 1 - value * value,
}


@compiled(indexed=True)
def _link(kinds: Array, arities: Array, ends: Array, parents: Array, rounds: Array) -> None:
    """Where each subtree ends, its parent, and the most calls of numpy on a path down from it."""
    for i in range(len(kinds) - 1, -1, -1):
        child, most = i + 1, 0
        for _ in range(arities[i]):
            parents[child] = i
            if rounds[child] > most:
                most = rounds[child]
            child = ends[child]
        ends[i], rounds[i] = child, most + (kinds[i] > _LEAF)


@compiled
def _calculate(values: Array, order: Array, kinds: Array, ends: Array) -> None:
    for i in order:
        kind, left, right, own = kinds[i], values[i + 1], values[ends[i + 1]], values[i]
        if kind == _MUL:
            np.multiply(left, right, own)
        elif kind == _ADD:
            np.add(left, right, own)
        elif kind == _DIV:
            np.divide(left, right, own)
        else:
            np.subtract(left, right, own)


@compiled
def _chain_rule(slopes: Array, values: Array, order: Array, kinds: Array, ends: Array, parents: Array) -> None:
    """Reverse-mode differentiation. The child of another function comes with that function's slope."""
    for i in order:
        parent = parents[i]
        kind, first, own, above = kinds[parent], i == parent + 1, slopes[i], slopes[parent]
        if kind == _DIV:
            np.divide(above, values[ends[parent + 1]], own)
            if not first:
                np.multiply(own, values[parent], own)
        elif kind < _MUL:
            np.positive(above, own)
        else:
            np.multiply(above, own if kind > _LEAF else values[ends[i] if first else parent + 1], own)
        if not first and kind in (_SUB, _DIV):
            np.negative(own, own)


def _by_differences(function: Callable[..., Array], arguments: list[Array], k: int) -> Array:
    step = 1e-6 * np.where(arguments[k] == 0, 1, np.abs(arguments[k]))
    up, down = (function(*arguments[:k], arguments[k] + each, *arguments[k + 1 :]) for each in (step, -step))
    return np.asarray((up - down) / (2 * step))


def _row_by_row(function: Callable[..., Any], *arguments: Array) -> Array:
    """A user's function gets one column for each child, as it does in a program."""
    values = np.empty_like(arguments[0])
    for own, *given in zip(values, *arguments, strict=True):
        own[:] = function(*given)
    return values


def _power(exponent: int, base: Array) -> Array:
    """By squaring, which is many times faster than `np.power`."""
    if exponent == 1:
        return base
    half = _power(exponent // 2, base)
    return half * half * base if exponent % 2 else half * half


class Batch:
    """Trees laid end to end, with a row of `values` and of `slopes` for each node. Division is not protected here.

    `roots` are where the trees begin. For each node, `ends` is where its subtree ends and `tree` whose it is.
    Call its methods with numpy's warnings off.
    """

    def __init__(
        self, trees: Sequence[Nodes], primitives: Mapping[str, Primitive], inputs: Mapping[str, Array]
    ) -> None:
        self.nodes = nodes = list(chain.from_iterable(trees))
        self._primitives = primitives
        words = [node if type(node) is not tuple else None for node in nodes]
        self._numbers = numbers = {word: i for i, word in enumerate(dict.fromkeys(words))}
        self._words = list(numbers)
        self._said = said = np.fromiter(map(numbers.__getitem__, words), np.intp, len(nodes))
        kinds, arities = np.array([self._kind(word, i) for word, i in numbers.items()]).T
        self._kinds, arities = kinds[said], arities[said]
        self.ends, self._parents, self._rounds = np.zeros((3, len(nodes)), np.intp)
        _link(self._kinds, arities, self.ends, self._parents, self._rounds)
        sizes = np.fromiter(map(len, trees), np.intp, len(trees))
        self.roots, self.tree = sizes.cumsum() - sizes, np.arange(len(trees)).repeat(sizes)
        self.values, self.slopes = np.empty((2, len(nodes), len(next(iter(inputs.values())))))
        for name in inputs.keys() & numbers.keys():
            self.values[self.places(name)] = inputs[name]
        self.constants = self.places(None)
        self.values[self.constants] = np.array([nodes[i][1] for i in self.constants.tolist()])[:, None]
        # In each round numpy's functions come first, and then the arithmetic, from the leaves up.
        inner = np.flatnonzero(arities)[::-1]
        keys = self._rounds[inner] * (len(numbers) + 1) + np.where(self._kinds > _LEAF, said, len(numbers))[inner]
        order = keys.argsort(kind="stable")
        self._groups = np.split(inner[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(inner) else []

    def _kind(self, word: Any, number: int) -> tuple[int, int]:
        """And its number of children."""
        if (primitive := self._primitives.get(word)) is None:
            return (_LEAF + 1 + number, 1) if type(word) is int else (_LEAF, 0)
        arithmetic = word in _ARITHMETIC and built_in(primitive)
        return _ARITHMETIC[word] if arithmetic else _LEAF + 1 + number, len(primitive.takes)

    def places(self, word: Any) -> Array:
        return np.flatnonzero(self._said == self._numbers.get(word, -1))

    def _call(self, at: Array) -> tuple[Any, Callable[..., Array], list[Array]]:
        """For nodes of one function: its name, the function of whole tables, and the places of the children."""
        word, children = self._words[self._said[at[0]]], [at + 1]
        if type(word) is int:
            return word, partial(_power, word), children
        primitive = self._primitives[word]
        for _ in primitive.takes[1:]:
            children.append(self.ends[children[-1]])
        if built_in(primitive):
            return word, primitive.function, children
        whole = isinstance(primitive.function, np.ufunc)
        return None, primitive.function if whole else partial(_row_by_row, primitive.function), children

    def evaluate(self, chosen: Array) -> None:
        """Fill in the `values` of the trees in a mask."""
        wanted, values = chosen[self.tree], self.values
        for group in self._groups:
            if not len(at := group[wanted[group]]):
                continue
            if self._kinds[at[0]] < _LEAF:
                _calculate(values, at, self._kinds, self.ends)
            else:
                _, function, children = self._call(at)
                values[at] = function(*[values.take(each, 0) for each in children])

    def above(self, places: Array) -> Array:
        """A mask of these nodes and their ancestors."""
        counts = np.bincount(places + 1, minlength=len(self.nodes) + 1).cumsum()
        return np.asarray(counts[self.ends] > counts[:-1])

    def differentiate(self, wanted: Array) -> None:
        """Fill in the `slopes` of the nodes in a mask, which must hold their ancestors too."""
        values, slopes, wanted = self.values, self.slopes, wanted.copy()
        for group in self._groups:
            if self._kinds[group[0]] > _LEAF and len(at := group[wanted[group]]):
                word, function, children = self._call(at)
                arguments = [values.take(each, 0) for each in children]
                for k, child in enumerate(children):
                    if type(word) is int:
                        slopes[child] = word * _power(word - 1, arguments[0])
                    elif word in _SLOPES:
                        slopes[child] = _SLOPES[word](arguments[0], values.take(at, 0))
                    else:
                        slopes[child] = _by_differences(function, arguments, k)
        slopes[self.roots[wanted[self.roots]]], wanted[self.roots] = 1.0, False
        _chain_rule(slopes, values, np.flatnonzero(wanted), self._kinds, self.ends, self._parents)


def in_batches(trees: Sequence[Nodes], rows: int, least: int = 1) -> list[slice]:
    """Runs of trees that each have about `MOST_VALUES` values at most. A tree counts as `least` nodes or more."""
    filled = np.cumsum([max(len(tree), least) * rows for tree in trees]) // MOST_VALUES
    starts = np.flatnonzero(np.diff(filled, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(trees)]))
