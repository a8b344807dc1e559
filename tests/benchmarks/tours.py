"""Travelling salesmen: python tests/benchmarks/tours.py FOLDER [quick | peer | recipe ...]

FOLDER holds TSPLIB's files. `peer` races the default against LKH (`elkai`) on one core, with three seeds, and `quick`
does so with one seed on three instances, in about three minutes. A recipe's name gives its rows at a small budget, of
10 runs each. With no name it does all but `quick`. Runs stop at the optimum, if that is known.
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

OPTIMA = {"berlin52": 7542, "kroA100": 21282, "a280": 2579, "pcb442": 50778, "dsj1000": 18660188}
ROWS = [
    *(("tsp_memetic", name, 4000) for name in OPTIMA),
    *((recipe, "berlin52", 20_000) for recipe in ("ant_colony_system", "ant_system")),
    *((recipe, "kroA100", 2000) for recipe in ("grasp", "guided_local_search")),
]
QUICK = {"pcb442": 30, "dsj1000": 30, "uniform 10000": 60}  # seconds
RACES = QUICK | {"uniform 1000": 30, "clustered 1000": 30, "clustered 10000": 60}


def instance(folder, name):
    """From TSPLIB, or random in the manner of the DIMACS challenge (Johnson and McGeoch, 2002)."""
    if name in OPTIMA:
        return ev.problems.tsplib(folder / f"{name}.tsp")
    n, rng = int(name.split()[1]), np.random.default_rng(1)
    places = rng.random((n, 2))
    if name.startswith("clustered"):
        places = places[rng.integers(n // 100, size=n)] + rng.standard_normal((n, 2)) / np.sqrt(n)
    return ev.problems.tsp(np.round(1e6 * places), geometry="EUC_2D")


def one_run(job):
    folder, recipe, name, budget, seed = job
    problem, start = instance(folder, name), time.process_time()
    result = ev.solve(problem, ev.recipes.catalog[recipe](), budget=budget, target=OPTIMA[name], seed=seed)
    return 100 * (result.f / OPTIMA[name] - 1), time.process_time() - start


def row(pool, folder, recipe, name, budget):
    gaps, seconds = np.transpose(list(pool.map(one_run, [(folder, recipe, name, budget, s) for s in range(10)])))
    figures = sum(gaps == 0), f"{np.median(gaps):.2f}%", f"{gaps.max():.2f}%", f"{seconds.max():.1f}"
    return [f"`{recipe}`", name, f"{budget:,}", *figures]


def default(problem, seconds, optimum, seed):
    return ev.solve(problem, budget=10**7, seconds=seconds, target=optimum, seed=seed).x


def lkh(problem, seconds, optimum, seed):
    """elkai's classes take no limit of time, so this writes LKH's own input. Its limit leaves out its preparation."""
    from elkai import _elkai

    space = problem.space
    settings = {"RUNS": 1, "MAX_TRIALS": 10**7, "TIME_LIMIT": seconds, "SEED": seed + 1}
    if optimum:
        settings |= {"OPTIMUM": optimum, "STOP_AT_OPTIMUM": "YES"}
    if space.n > 2000:  # its usual preparation takes minutes there
        settings |= {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100}
    parameters = "".join(f"{name} = {value}\n" for name, value in settings.items()) + "PROBLEM_FILE = :stdin:\n"
    head = f"TYPE : TSP\nDIMENSION : {space.n}\nEDGE_WEIGHT_TYPE : {space.geometry}\nNODE_COORD_SECTION\n"
    places = "".join(f"{i} {x} {y}\n" for i, (x, y) in enumerate(space.coordinates.tolist(), 1))
    return np.array(_elkai.solve_problem(parameters, head + places)) - 1


def race(folder, name, seconds, seeds):
    problem, optimum, lengths, times = instance(folder, name), OPTIMA.get(name), {}, {}
    for seed in range(seeds):
        for solver in default, lkh:
            start = time.perf_counter()
            tour = solver(problem, seconds, optimum, seed)
            times.setdefault(solver, []).append(time.perf_counter() - start)
            lengths.setdefault(solver, []).append(problem(tour))
    best, cells = optimum or min(map(min, lengths.values())), []
    for solver in default, lkh:
        cells.append(", ".join(f"{100 * (length / best - 1):.3f}%" for length in lengths[solver]))
        cells.append(", ".join(f"{taken:.1f}" for taken in times[solver]))
    return [name, seconds, "optimum" if optimum else "best found", *cells]


def warm_up():
    """numba compiles once for each installation, which no row should be charged with."""
    ev.solve(instance(None, "uniform 500"), budget=60, seed=0)


if __name__ == "__main__":
    folder, wanted, start = Path(sys.argv[1]), sys.argv[2:], time.perf_counter()
    warm_up()
    print(f"The first run, with numba's loading and any compiling, took {time.perf_counter() - start:.1f} s.\n")
    if not wanted or {"quick", "peer"} & {*wanted}:
        races, seeds = (QUICK, 1) if "quick" in wanted else (RACES, 3)
        titles = ["instance", "limit, s", "gap above", "evolang", "s", "LKH", "s"]
        print_table(titles, [race(folder, *each, seeds) for each in races.items()])
    if chosen := [each for each in ROWS if each[0] in (wanted or each)]:
        with ProcessPoolExecutor(initializer=warm_up) as pool:
            titles = ["recipe", "instance", "budget", "optimal runs", "median gap", "worst gap", "longest run, s"]
            print_table(titles, [row(pool, folder, *each) for each in chosen])
