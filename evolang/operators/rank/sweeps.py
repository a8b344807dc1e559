"""Stochastic ranking: a sort whose comparisons sometimes overlook the constraints."""

import numpy as np

from evolang.language import fitness as fit
from evolang.language.context import Context
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow
from evolang.language.ordering import AdjustedOrdering, Handling, KeyedOrdering, Ordering, Rank, ordering
from evolang.language.parameters import Count, Probability
from evolang.language.population import Population
from evolang.operators import draw
from evolang.operators.rank.constraints import forgiven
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
    return _Stochastic(flow, AdjustedOrdering(_overlooked, ordering(flow, by)), ordering(flow, by))


def _overlooked(fitness: Fitness, ctx: Context) -> Fitness:
    """Without its finite violations. Where a constraint is undefined, a low value is no reason to stay."""
    lenient = forgiven(fitness)
    if "violation" not in fitness or not fit.unbounded(fitness["violation"]):
        return lenient
    return lenient | {"violation": np.where(fitness["violation"] == np.inf, np.inf, lenient.get("violation", 0.0))}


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

    A sweep is a few operations on two long integers, for the even and the odd places, which is three times
    faster than on arrays. Each row is a lane of two fields: its place by either key, under a guard bit.
    """
    n, by_first, digits = len(first), first.argsort(kind="stable"), np.arange(len(first).bit_length() + 1)
    width, lanes = len(digits), (n + 1) // 2
    lane, places = 2 * width, np.zeros((2 * lanes, 2), np.intp)
    places[by_first, 0] = places[second.argsort(kind="stable"), 1] = np.arange(n)
    bits = (places[..., None] >> digits & 1).astype(bool)
    even, odd = _packed(bits[::2]), _packed(bits[1::2])

    def tops(start: int, stop: int) -> int:
        return ((1 << lane * stop) - (1 << lane * start)) // ((1 << lane) - 1) << (lane - 1)

    guards = tops(0, lanes + 1) | tops(0, lanes + 1) >> width
    pairs, luck = (tops(0, n // 2), tops(1, lanes)), 0
    for sweep in range(sweeps):
        luck = luck + luck if sweep % lane else _packed(draw.mask((lanes, lane), chance, rng))
        if sweep & 1:
            odd <<= lane
            greater = (odd | guards) - even
        else:
            greater = (even | guards) - odd
        wrong = (greater ^ ((greater ^ greater << width) & luck)) & pairs[sweep & 1]
        trade = (even ^ odd) & (wrong - (wrong >> (lane - 1)))
        even, odd = even ^ trade, (odd ^ trade) >> lane if sweep & 1 else odd ^ trade
    halves = [np.frombuffer(half.to_bytes(lanes * lane // 8 + 1, "little"), np.uint8) for half in (even, odd)]
    bits = np.unpackbits(np.array(halves), axis=1, count=lanes * lane, bitorder="little").reshape(2, lanes, lane)
    return by_first.take((bits[..., :width] @ (1 << digits)).T.ravel()[:n])


def _packed(bits: Array) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
