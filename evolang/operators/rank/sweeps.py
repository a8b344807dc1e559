"""Stochastic ranking: a sort whose comparisons sometimes overlook the constraints."""

from collections.abc import Iterator

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.ordering import Handling, KeyedOrdering, Ordering, Rank, ordering
from evolang.language.parameters import Count, Probability
from evolang.language.plan import Flow
from evolang.language.population import Population
from evolang.operators import draw
from evolang.operators.rank.constraints import value
from evolang.operators.rank.decorator import built_in
from evolang.spaces import Array, Rng


@built_in(alone=False, kind=Handling)
def stochastic(
    flow: Flow, chance: Probability = 0.45, *, sweeps: Count | None = None, by: Rank | None = None
) -> Ordering:
    """Runarsson and Yao's stochastic ranking: each comparison goes by value alone with this `chance`.

    A population is sorted by `sweeps` that compare the odd and the even pairs of neighbours in turn. The
    default, one for each individual, sorts any order; twice that makes as many comparisons as the paper.
    """
    return _Stochastic(flow, ordering(flow, value(by=by)), ordering(flow, by))


class _Stochastic(KeyedOrdering):
    def __init__(self, flow: Flow, lenient: Ordering, strict: Ordering) -> None:
        super().__init__(self._places)
        self._lenient, self._strict, self._arguments = lenient, strict, flow.arguments(["chance", "sweeps"])

    def _places(self, pop: Population, ctx: Context) -> Array:
        strict, (chance, sweeps) = self._strict.keys(pop, ctx), self._arguments(ctx).values()
        if not fit.criteria(pop._judged())[1].any():
            return strict
        start = ctx.rng.permutation(len(pop))
        lenient = self._lenient.keys(pop, ctx)
        places = np.empty(len(pop))
        places[start[swept(lenient[start], strict[start], chance, sweeps or len(pop), ctx.rng)]] = np.arange(len(pop))
        return places

    def no_worse(self, a: Population, b: Population, ctx: Context) -> Array:
        overlooked = ctx.rng.random(len(a)) < self._arguments(ctx)["chance"]
        return np.where(overlooked, self._lenient.no_worse(a, b, ctx), self._strict.no_worse(a, b, ctx))

    def better(self, a: Population, b: Population, ctx: Context) -> Array:
        overlooked = ctx.rng.random(len(a)) < self._arguments(ctx)["chance"]
        return np.where(overlooked, self._lenient.better(a, b, ctx), self._strict.better(a, b, ctx))

    kept = Ordering.kept


def swept(first: Array, second: Array, chance: float, sweeps: int, rng: Rng) -> Array:
    """The rows in their order after an odd-even sort that compares by `first` with this chance, else by `second`.

    A sweep is a dozen operations on two long integers, for the even and the odd places, which is three times
    faster than on arrays. Each row is a lane of two fields: its place by either key, under a guard bit.
    """
    n, by_first = len(first), first.argsort(kind="stable")
    field = np.dtype("<u2" if n < 2**15 - 1 else "<u4")
    width, pairs = 8 * field.itemsize, n // 2 + 1
    line = np.full((2 * pairs, 2), n, field)  # the padding is last by both keys
    line[by_first, 0] = line[second.argsort(kind="stable"), 1] = np.arange(n)

    def packed(lanes: Array) -> int:
        return int.from_bytes(lanes.astype(field).tobytes(), "little")

    even, odd, guard = packed(line[::2]), packed(line[1::2]), 1 << (width - 1)
    guards, lows = packed(np.full((pairs, 2), guard)), packed(np.tile([guard, 0], pairs))
    lane, top = 2 * width, packed(line[-1]) << (2 * width * (pairs - 1))
    left, right, head = even, odd, 0
    for sweep, picks in enumerate(_picks(sweeps, pairs, field, chance, rng)):
        wrong = ((left | guards) - right) & picks
        wrong = (wrong | wrong >> width) & lows
        trade = (left ^ right) & ((wrong << (width + 1)) - (wrong >> (width - 1)))
        if sweep % 2:
            left, right = ((right ^ trade) & ~top) << lane | head, left ^ trade
        else:
            even = left ^ trade
            left, right, head = right ^ trade, even >> lane | top, even & ((1 << lane) - 1)
    even, odd = ((right & ~top) << lane | head, left) if sweeps % 2 else (left, right)
    places = np.frombuffer(b"".join(half.to_bytes(line[::2].nbytes, "little") for half in (even, odd)), field)
    return by_first[places[::2].reshape(2, -1).T.ravel()[:n]]


def _picks(sweeps: int, pairs: int, field: np.dtype[np.generic], chance: float, rng: Rng) -> Iterator[int]:
    """For each sweep, the guard bit of the field that each pair is compared by."""
    lane, block = np.dtype(f"<u{2 * field.itemsize}"), max(1, 2**18 // pairs)
    first, second = (lane.type(1 << (8 * field.itemsize * k - 1)) for k in (1, 2))
    for done in range(0, sweeps, block):
        lanes = second - (second - first) * draw.mask((min(block, sweeps - done), pairs), chance, rng).astype(lane)
        for row in lanes.view(f"V{pairs * lane.itemsize}")[:, 0].tolist():
            yield int.from_bytes(row, "little")
