"""Islands, sharing and cooperative coevolution: python tests/benchmarks/populations.py"""

import resource
import time

import speed  # first, since it limits BLAS to one thread

# isort: split
import numpy as np

import evolang as ev
from evolang import recipes


def sharing():
    start = time.perf_counter()
    ev.solve(ev.problems.rastrigin(10), recipes.fitness_sharing(10_000), generations=2, seed=1, progress=False)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"sharing, 10,000 individuals: {(time.perf_counter() - start) / 2:.1f} s a generation, peak {megabytes:.0f} MB"
    )


def quadratic():
    """The methods that compare all pairs. The peak is that of the process so far."""
    plain, several = ev.problems.rastrigin(10), ev.problems.dtlz2()
    for name in ("firefly", "restricted_tournament", "spea2", "nsga3", "moead", "gde3", "sms_emoa"):
        problem, start = plain if name in ("firefly", "restricted_tournament") else several, time.perf_counter()
        ev.solve(problem, recipes.catalog[name](5000), generations=1, seed=1, progress=False)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{name}, 5,000 individuals: {time.perf_counter() - start:.1f} s a generation, peak {megabytes:.0f} MB")


def islands():
    for name, problem, inner in [
        ("GA", ev.problems.one_max(100), recipes.elitist_ga(100)),
        ("DE", ev.problems.rastrigin(30), recipes.de(100)),
    ]:
        contenders = {
            "islands": lambda p=problem, a=inner: speed.solve(p, ev.islands([a] * 8), generations=100),
            "separate": lambda p=problem, a=inner: [speed.solve(p, a, generations=100) for _ in range(8)],
        }
        times, _ = speed.race(contenders, rounds=15)
        print(
            f"eight {name} islands of 100: {times['islands'] / times['separate']:.2f}× the time of eight separate runs"
        )


def cooperation():
    problem = ev.problems.rastrigin(100)
    for name, inner in {
        "de(15)": recipes.de(15),
        "de()": recipes.de(),
        "ga()": recipes.ga(),
        "pso()": recipes.pso(),
    }.items():
        for budget in (100_000, 300_000):
            alone, split = np.array(
                [
                    [ev.solve(problem, algorithm, budget=budget, seed=seed, progress=False).f for seed in range(10)]
                    for algorithm in (inner, recipes.cooperative(inner=inner))
                ]
            )
            medians = f"alone {np.median(alone):.3g}, cooperative {np.median(split):.3g}"
            print(
                f"100-D Rastrigin, {name}, {budget:,} evaluations: {medians}, better in {(split < alone).sum()} of 10"
            )


if __name__ == "__main__":
    sharing()
    quadratic()
    islands()
    cooperation()
