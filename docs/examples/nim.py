"""One population learns Nim by playing itself, and is measured against a perfect player that it never meets.

Players take 1 to 3 stones in turn, and whoever takes the last wins. A genome says how many to take from
each size of heap. The perfect move leaves a multiple of 4.
"""

import numpy as np

import evolang as ev
from evolang import assess, recipes

HEAP = 15
SIZES = np.arange(1, HEAP + 1)
PERFECT = np.maximum(SIZES % 4, 1)


def wins(first, second):
    """For each pair of players and each size of heap, whether the one who moves first wins."""
    rows = np.arange(len(first))
    won = np.zeros((2, len(first), HEAP + 1), bool)  # by the player to move
    for size in SIZES:
        for mover, moves in enumerate((first, second)):
            won[mover, :, size] = ~won[1 - mover, rows, np.maximum(size - moves[:, size - 1], 0)]
    return won[0, :, 1:]


def play(match):
    """Games won less games lost, over every heap and with each player moving first."""
    a, b = match
    return wins(a, b).sum(axis=1) - wins(b, a).sum(axis=1)


def against_perfect(players):
    """The share of the winnable heaps that each player wins."""
    return wins(players, np.tile(PERFECT, (len(players), 1)))[:, SIZES % 4 > 0].mean(axis=1)


def evolve(seed):
    """The champion's external fitness in the first and the last generation."""
    champions = []
    ev.maximize(
        play,
        ev.Integer(1, 3, dim=HEAP),
        recipes.competitive(recipes.ga(60), assess.exact_k_fold(6, hall_of_fame=2)),
        vectorized=True,
        generations=80,
        callback=lambda result: champions.append(result.x),
        seed=seed,
        progress=False,
    )
    return against_perfect(np.array([champions[0], champions[-1]]))


if __name__ == "__main__":
    before, after = evolve(seed=0)
    print(
        f"Against perfect play the champion won {before:.0%} of the winnable games at first, and {after:.0%} at last."
    )
