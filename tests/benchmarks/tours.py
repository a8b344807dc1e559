"""Travelling salesmen: python tests/benchmarks/tours.py FOLDER [recipe ...]

FOLDER holds TSPLIB's files, NAME.tsp and NAME.opt.tour. Each row is 10 runs, which stop at the optimum.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from thesis import print_table

import evolang as ev

OPTIMA = {"berlin52": 7542, "kroA100": 21282, "a280": 2579, "pcb442": 50778}
ROWS = [
    *(("tsp_memetic", name, 4000) for name in OPTIMA),
    *((recipe, "berlin52", 20_000) for recipe in ("ant_colony_system", "ant_system")),
    *((recipe, "kroA100", 2000) for recipe in ("grasp", "guided_local_search")),
]


def one_run(job):
    folder, recipe, name, budget, seed = job
    problem, start = ev.problems.tsplib(folder / f"{name}.tsp", folder / f"{name}.opt.tour"), time.process_time()
    assert problem.optimum == OPTIMA[name]
    result = ev.solve(problem, ev.recipes.catalog[recipe](), budget=budget, target=problem.optimum, seed=seed)
    return 100 * (result.f / problem.optimum - 1), time.process_time() - start


def row(folder, recipe, name, budget):
    with ProcessPoolExecutor() as pool:
        gaps, seconds = np.transpose(list(pool.map(one_run, [(folder, recipe, name, budget, s) for s in range(10)])))
    return [
        f"`{recipe}`",
        name,
        f"{budget:,}",
        sum(gaps == 0),
        f"{np.median(gaps):.2f}%",
        f"{gaps.max():.2f}%",
        f"{seconds.max():.1f}",
    ]


if __name__ == "__main__":
    rows = (row(Path(sys.argv[1]), *each) for each in ROWS if each[0] in (sys.argv[2:] or each))
    print_table(["recipe", "instance", "budget", "optimal runs", "median gap", "worst gap", "longest run, s"], rows)
