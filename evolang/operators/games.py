"""Playing matches, and turning their scores into fitness."""

from typing import Any

import numpy as np

from evolang.language import fitness as fit
from evolang.language.evaluation import Matches, Suspended
from evolang.language.fitness import Fitness
from evolang.language.flow import Flow
from evolang.language.ordering import default_keys
from evolang.operators import draw
from evolang.spaces import Array, Rng

_HALL_SIZE = 100


class Court:
    """Where matches are played. A cost is a score with lower being better, and NaN if the match gave none."""

    def __init__(self, flow: Flow) -> None:
        if flow.frame.objectives > 1:
            flow.refuse(f"gives each player one score, but the run has {flow.frame.objectives} objectives")
        self._space, self._sign = flow.frame.matches, flow.frame.sign

    def play(self, first: Array, second: Array) -> Suspended[tuple[Array, Array]]:
        """The costs of both players in each match."""
        told = (yield Matches(self._space._paired(first, second))).fitness
        cost = told["cost"]
        if "scores" not in told:
            return cost, -cost
        zero_sum = np.isnan(told["scores"]).all(axis=1)
        return cost, np.where(zero_sum, -cost, told["scores"][:, 1] * self._sign)

    def play_either_way(self, a: Array, b: Array, rng: Rng) -> Suspended[tuple[Array, Array]]:
        """As `play`, with a coin to say who goes first, so that nobody gains by their place in the population."""
        turned = rng.random(len(a)) < 0.5
        first, second = yield from self.play(np.where(turned[:, None], b, a), np.where(turned[:, None], a, b))
        return np.where(turned, second, first), np.where(turned, first, second)

    def knock_out(self, genes: Array, entrants: Array, rng: Rng) -> Suspended[tuple[Array, Array]]:
        """Play each row of `entrants` as a single-elimination tournament, all rounds side by side.

        Gives the winners, and for each genome the last round that it won: 0 for none, and NaN if no match of
        its gave a score. An odd one out has a bye.
        """
        won = np.full(len(genes), np.nan)
        for round in range(1, (entrants.shape[1] - 1).bit_length() + 1):
            entrants, half = rng.permuted(entrants, axis=1), entrants.shape[1] // 2
            a, b = entrants[:, :half].ravel(), entrants[:, half : 2 * half].ravel()
            first, second = yield from self.play(genes[a], genes[b])
            # Seats are random, so a tie may go either way. This way a maximised score of 1 or 0 works too.
            lost = (second <= first) | (np.isnan(first) & ~np.isnan(second))
            void = np.isnan(first) & np.isnan(second)
            winners = np.where(np.where(void, np.isnan(won[a]), lost), b, a)
            for players, costs in ((a, first), (b, second)):
                won[players[~np.isnan(costs)]] = np.fmax(won[players[~np.isnan(costs)]], 0)
            won[winners[~void]] = round
            entrants = np.hstack([winners.reshape(-1, half), entrants[:, 2 * half :]])
        return entrants[:, 0], won


def means(n: int, rows: Array, costs: Array) -> Fitness:
    """Each of n players' mean cost. Matches without a score are left out."""
    scored = ~np.isnan(costs)
    with np.errstate(invalid="ignore"):
        return fit.of_cost(np.bincount(rows[scored], costs[scored], n) / np.bincount(rows[scored], minlength=n))


def others(n: int, among: int, k: int, rng: Rng, *, avoid: Array | None = None) -> tuple[Array, Array]:
    """Pairs that give each of n players k distinct random opponents."""
    return np.tile(np.arange(n), k), draw.distinct(among, k, n, rng, avoid=avoid).ravel()


def induct(hall: dict[str, Any], genes: Array, fitness: Fitness, generation: int, rng: Rng) -> None:
    """Put a generation's champion in the hall of fame, which keeps an even sample of them all."""
    if hall.get("generation") == generation:
        return
    champion, members, count = genes[default_keys(fitness).argmin()], hall.get("genes"), hall.get("count", 0)
    if members is None:
        members = champion[None].copy()
    elif count < _HALL_SIZE:
        members = np.vstack([members, champion])
    elif (place := rng.integers(count + 1)) < _HALL_SIZE:
        members = members.copy()
        members[place] = champion
    hall.update(genes=members, count=count + 1, generation=generation)
