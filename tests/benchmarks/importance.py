"""Shares against the exact ones, on the trials that optimisers leave: `python tests/benchmarks/importance.py [SEEDS]`.

A miss is the largest difference between a share and the exact one. `true` is the surrogate's error on fresh uniform
points, which the held-out error stands in for.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time

import numpy as np

import evolang as ev
from evolang import recipes
from evolang.engine.importance import quiet_importance

G = np.array([0, 1, 4.5, 9, 99, 99])
PARTS = 1 / (3 * (1 + G) ** 2)
WEIGHTS = 0.8 ** np.arange(40)


def ishigami(x):
    return np.sin(x[..., 0]) * (1 + 0.1 * x[..., 2] ** 4) + 7 * np.sin(x[..., 1]) ** 2


def sobol_g(x):
    return ((abs(4 * x - 2) + G) / (1 + G)).prod(axis=-1)


def sphere(x):
    return x**2 @ WEIGHTS[: x.shape[-1]]


# Each with its space, and numbers in proportion to its total effects.
FUNCTIONS = {
    "Ishigami, 3": (ishigami, ev.Real(-np.pi, np.pi, dim=3), np.array([0.5576, 0.4424, 0.2437])),
    "Ishigami and 5 dummies": (ishigami, ev.Real(-np.pi, np.pi, dim=8), np.array([0.5576, 0.4424, 0.2437, *[0] * 5])),
    "Sobol's g, 6": (sobol_g, ev.Real(0, 1, dim=6), PARTS / (1 + PARTS)),
    "weighted sphere, 10": (sphere, ev.Real(-5, 5, dim=10), WEIGHTS[:10] ** 2),
    "weighted sphere, 40": (sphere, ev.Real(-5, 5, dim=40), WEIGHTS**2),
}
SAMPLERS = {
    "random, 300": (recipes.random_search(), 300),
    "default, 100": (None, 100),
    "DE, 3,000": (recipes.de(), 3000),
    "CMA-ES, 3,000": (recipes.cma_es(), 3000),
}


def measured(function, space, totals, algorithm, budget, seed):
    points = []
    ev.minimize(lambda x: points.append(x.copy()) or function(x), space, algorithm, budget=budget, seed=seed)
    trials, start = ev.Population(space, points, function(np.array(points))), time.process_time()
    found = quiet_importance(trials, 0)
    seconds, fresh = time.process_time() - start, space.sample(200, np.random.default_rng(seed))
    true = np.std([found._model.mean_cost(x[None]) - function(x) for x in fresh]) / function(fresh).std()
    miss = abs([found[f"x[{i}]"] for i in range(len(totals))] - totals / totals.sum()).max()
    return miss, found.error, true, seconds, bool(found.warnings)


if __name__ == "__main__":
    seeds, everything = range(int(sys.argv[1]) if sys.argv[1:] else 5), []
    print("| function | trials | median miss | largest | held-out error | true | seconds | warned |")
    for name, case in FUNCTIONS.items():
        for label, sampler in SAMPLERS.items():
            everything += (runs := [measured(*case, *sampler, seed) for seed in seeds])
            miss, error, true, seconds, _ = np.median(runs, axis=0)
            figures = " | ".join(f"{each:.2f}" for each in (miss, max(runs)[0], error, true, seconds))
            print(f"| {name} | {label} | {figures} | {sum(run[-1] for run in runs)} of {len(runs)} |", flush=True)
    for warned in (False, True):
        misses = [run[0] for run in everything if run[-1] == warned] or [np.nan]
        print(f"warned={warned}: {len(misses)} runs, median miss {np.median(misses):.3f}, largest {max(misses):.3f}")
