"""The figures behind docs/choosing.md, for bits and permutations: python tests/benchmarks/guide.py

The median best value of 9 runs. For reals the figures come from bbob.py, and for mixed spaces from mixed.py.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from thesis import print_table

import evolang as ev

RECIPES = [
    "auto",
    "elitist_ga",
    "hill_climbing",
    "simulated_annealing",
    "tabu_search",
    "iterated_local_search",
    "umda",
    "boa",
]


def spin_glass(n=64):
    """Bits on a torus, whose neighbours want at random to agree or to differ. The number of unhappy pairs."""
    side = int(n**0.5)
    wishes = np.random.default_rng(0).random((2, side, side)) < 0.5

    def objective(x):
        grid = x.reshape(-1, side, side)
        return sum(((grid == np.roll(grid, 1, axis + 1)) == wishes[axis]).sum(axis=(1, 2)) for axis in (0, 1))

    return ev.Problem(objective, ev.Bits(n), vectorized=True, name="spin glass")


def tour(n=30):
    towns = np.random.default_rng(0).random((n, 2))

    def objective(x):
        return np.linalg.norm(towns[x] - towns[np.roll(x, 1, axis=1)], axis=2).sum(axis=1)

    return ev.Problem(objective, ev.Permutation(n), vectorized=True, name="tour")


def median(name, problem, budget):
    try:
        found = ev.compare(ev.recipes.catalog[name](), problem, 9, budget=budget, target=problem.optimum)
    except ev.PipelineError:
        return ""
    return f"{found.summary()['median'][0]:.3g}"


if __name__ == "__main__":
    cases = [(ev.problems.one_max(200), 2000), (ev.problems.traps(24, 4), 15_000), (spin_glass(), 5000), (tour(), 5000)]
    titles = [f"{problem.name} ({problem.direction}), {budget:,}" for problem, budget in cases]
    print_table(["", *titles], ([name, *(median(name, *case) for case in cases)] for name in RECIPES))
