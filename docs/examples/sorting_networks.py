"""Hillis' hosts and parasites: sorting networks coevolve against the inputs that they get wrong.

Selection knows nothing but matches of one network against one input. A network that sorts every string
of bits sorts any numbers, so each generation's champion is verified on all 2^n of them, to know when to stop.
"""

import itertools

import numpy as np

import evolang as ev
from evolang import assess, recipes

WIRES, LENGTH = 7, 22
COMPARATORS = np.array(list(itertools.combinations(range(WIRES), 2)))


def sorts(match):
    """For each pair of a network and an input, 1 if the output is in order."""
    networks, values = match
    rows = np.arange(len(values))
    for low, high in COMPARATORS[networks.astype(int)].transpose(1, 2, 0):
        a, b = values[rows, low], values[rows, high]
        values[rows, low], values[rows, high] = a & b, a | b
    return (values[:, :-1] <= values[:, 1:]).all(axis=1).astype(float)


def share_sorted(networks):
    """The external fitness: each network tried on all 2^n inputs."""
    inputs = np.array(list(itertools.product([False, True], repeat=WIRES)))
    everyone = networks.repeat(len(inputs), axis=0), np.tile(inputs, (len(networks), 1))
    return sorts(everyone).reshape(len(networks), -1).mean(axis=1)


def evolve(seed):
    space = ev.Sides(ev.Choice(range(len(COMPARATORS)), dim=LENGTH, ordered=False), ev.Bits(WIRES))
    algorithm = recipes.host_parasite(recipes.ga(100), recipes.ga(100, tournament=1.5), assess.exact_k_fold(30))
    options = {"external": share_sorted, "target": 1, "generations": 600, "vectorized": True, "progress": False}
    return ev.maximize(sorts, space, algorithm, seed=seed, **options)


if __name__ == "__main__":
    result = evolve(seed=0)
    print(f"After {result.generations} generations this network sorts {result.f:.0%} of all {2**WIRES} inputs:")
    print(*map(tuple, COMPARATORS[result.x.astype(int)].tolist()))
    print("The spread of the parasites' scores, which is 0 when they have lost their gradient:")
    print(result.demes[1].history["spread"][::5].round(2))
