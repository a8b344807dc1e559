"""What rules make of a state: its genes, and the text of a condition on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evolang.spaces.discrete import Bits, Choice
from evolang.spaces.mixed import Conditional, Mixed
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.space import Array, Space
from evolang.spaces.values import as_numbers

_MOST_STATES = 10_000_000


def entries(space: Space) -> tuple[tuple[str, Space], ...]:
    return space._entries if isinstance(space, Mixed) else (("", space),)


def check_states(space: Space) -> None:
    if isinstance(space, Conditional):
        raise ValueError(f"Every state has all of its variables, so states cannot have a OneOf, as {space!r} does.")
    for _, entry in entries(space):
        if isinstance(entry, Integer) and entry.log:
            raise ValueError(f"Whole numbers in a state cannot be on a log scale, as {entry!r} is.")
        bounded = isinstance(entry, Real) and np.isfinite(entry._declared).all()
        if not (bounded or isinstance(entry, Integer | Bits | Choice)):
            raise ValueError(f"States must be bounded numbers, bits and choices, not {entry!r}.")


def extremes(space: Space) -> tuple[Array, Array]:
    """The genes of the first state and of the last."""
    return space.low + space.whole / 2, space.high - space.whole / 2


def situation(space: Space, state: Any) -> Array:
    """A state's genes. Numbers may lie outside the bounds."""
    if isinstance(space, Mixed):
        if not (isinstance(state, Mapping) and state.keys() >= space._columns.keys()):
            raise ValueError(f"A state is a dict of {list(space._columns)}, not {state!r}.")
        return np.concatenate([situation(entry, state[name]) for name, entry in space._entries])
    if isinstance(space, Choice) or getattr(space, "_grid", None):
        return space.encode(state)
    given = as_numbers("A state", state)
    if given is None or given.size != space.length:
        raise ValueError(f"{state!r} is not a state of {space!r}: it must be {space.length} number(s).")
    genes = given.astype(float).ravel()
    if given.dtype.kind != "b" and np.count_nonzero((genes * genes if type(space) is Bits else genes) != genes):
        raise ValueError(f"{state!r} is not a state of {space!r}.")
    return np.log(np.maximum(genes, 1e-300)) if space.logarithmic[0] else genes


def condition_text(space: Space, low: Array, high: Array) -> str:
    """The condition that each gene lies between two limits. A label whose limits differ may be anything."""
    tests, at = [], 0
    for name, entry in entries(space):
        name, own = name or "state", slice(at, at := at + entry.length)
        if isinstance(entry, Bits):
            tests.append(f"{name} is {''.join(np.where(low[own] == high[own], low[own].astype(int).astype(str), '#'))}")
            continue
        firsts, lasts = (entry._canonical(limit[None, own])[0].tolist() for limit in (low, high))
        free = (low[own] <= extremes(entry)[0]) & (high[own] >= extremes(entry)[1])
        for i, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            variable = name if getattr(entry, "dim", None) is None else f"{name}[{i}]"
            if first == last:
                tests.append(f"{variable} is {entry.options[first] if isinstance(entry, Choice) else first!r}")
            elif isinstance(entry, Choice):
                if entry.ordered and not free[i]:
                    tests.append(f"{variable} is from {entry.options[first]!r} to {entry.options[last]!r}")
            elif not free[i]:
                tests.append(f"{first:.4g} <= {variable} <= {last:.4g}")
    return " and ".join(tests) or "anything"


class Numbering:
    """Counts the states of a finite space from 0, with the last variable changing fastest."""

    def __init__(self, space: Space) -> None:
        if not space.whole.all() or space.size > _MOST_STATES:
            raise ValueError(
                f"A table needs at most {_MOST_STATES:,} states of integers, bits or choices, not {space!r}."
            )
        check_states(space)
        self._space, self._first, self._counts = space, space.low + 0.5, space.span
        self._strides = np.append(np.cumprod(space.span[:0:-1])[::-1], 1)
        self.count = int(space.size)

    def __call__(self, state: Any) -> int:
        digits = situation(self._space, state) - self._first
        if (digits != np.floor(digits) % self._counts).any():
            raise ValueError(f"{state!r} is not a state of {self._space!r}.")
        return int(digits @ self._strides)

    def genes(self, number: int) -> Array:
        return np.asarray(number // self._strides % self._counts + self._first)
