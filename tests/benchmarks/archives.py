"""MAP-Elites and CMA-MAE beside pyribs: python tests/benchmarks/archives.py [generations] [seeds] [name ...]

The problems and settings are those of pyribs' sphere example and of the arm in Fontaine and Nikolaidis (2023):
100 variables, a grid of 100 x 100, and 540 evaluations in a generation. Both libraries get the same objective and
bounds. Times are CPU seconds for a whole run, the best of the seeds.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"

import sys
import time

import numpy as np
from ribs.archives import GridArchive
from ribs.emitters import EvolutionStrategyEmitter, GaussianEmitter, IsoLineEmitter
from ribs.schedulers import Scheduler
from scipy import stats

import evolang as ev

DIM, BINS, EMITTERS, SIZE = 100, 100, 15, 36
BATCH = EMITTERS * SIZE


def sphere(x):
    """From 0 to 100. The measures are the sums of each half of x, in which large variables count for little."""
    shifted = x - 2.048
    far = np.abs(x) > 5.12
    clipped = np.divide(5.12, x, out=x.copy(), where=far)
    return 100 * (1 - np.vecdot(shifted, shifted) / (7.168**2 * DIM)), clipped.reshape(len(x), 2, -1).sum(axis=2)


def arm(x):
    """100 less a hundred times the variance of the joints' angles. The measures are where the arm ends."""
    angles = x.cumsum(axis=1)
    return 100 * (1 - x.var(axis=1)), np.column_stack([np.cos(angles).sum(axis=1), np.sin(angles).sum(axis=1)])


# The objective, the measures' reach, and the step sizes of mutation and of CMA-ES.
PROBLEMS = {"sphere": (sphere, 5.12 * DIM / 2, 0.5, 0.5), "arm": (arm, DIM, 0.1, 0.2)}
METHODS = ["map_elites", "line_map_elites", "cma_mae"]


def ours(method, problem, generations, seed):
    objective, reach, sigma, sigma0 = PROBLEMS[problem]
    ranges, origin = [(-reach, reach)] * 2, np.zeros((1, DIM))
    if method == "cma_mae":
        algorithm = ev.recipes.cma_mae(BINS, ranges, emitters=EMITTERS, size=SIZE, threshold=0, sigma=sigma0)
        start = ev.init.points(origin) >> algorithm.init.arguments["algorithms"][0].init
        emitters = [ev.Algorithm(start, each.step) for each in algorithm.init.arguments["algorithms"]]
        algorithm = ev.islands(emitters, topology=[])  # each begins at the origin, as those of pyribs do
    else:
        vary = ev.mutate.gaussian(sigma) if method == "map_elites" else ev.archive.iso_line(sigma)
        algorithm = ev.Algorithm(ev.init.normal(BATCH, 0, sigma), ev.recipes.map_elites(BINS, ranges, vary=vary).step)

    def told(x):
        values, measures = objective(x)
        return ev.Outcome(values, measures=measures)

    options = {"budget": generations * BATCH, "seed": seed, "vectorized": True, "progress": False}
    archive = ev.maximize(told, ev.Real(-np.inf, np.inf, DIM), algorithm, **options).archive
    return archive.qd_score(0), archive.coverage


def pyribs(method, problem, generations, seed):
    objective, reach, sigma, sigma0 = PROBLEMS[problem]
    grid = {"solution_dim": DIM, "dims": (BINS, BINS), "ranges": [(-reach, reach)] * 2, "seed": seed}
    archive, start = GridArchive(**grid), {"x0": np.zeros(DIM), "batch_size": BATCH, "seed": seed}
    if method == "cma_mae":
        annealed = GridArchive(**grid, learning_rate=0.01, threshold_min=0)
        rules = {"sigma0": sigma0, "ranker": "imp", "selection_rule": "mu", "restart_rule": "basic"}
        starts = [start | {"batch_size": SIZE, "seed": 100 * seed + i} for i in range(EMITTERS)]
        scheduler = Scheduler(annealed, [EvolutionStrategyEmitter(annealed, **rules, **s) for s in starts], archive)
    elif method == "map_elites":
        scheduler = Scheduler(archive, [GaussianEmitter(archive, sigma=sigma, **start)])
    else:
        scheduler = Scheduler(archive, [IsoLineEmitter(archive, iso_sigma=sigma, line_sigma=0.2, **start)])
    for _ in range(generations):
        scheduler.tell(*objective(scheduler.ask()))
    return np.maximum(archive.data("objective"), 0).sum(), archive.stats.coverage


def timed(library, *arguments):
    start = time.process_time()
    score, coverage = library(*arguments)
    return score / BINS**2, coverage, time.process_time() - start


def compare(method, problem, generations, seeds):
    for library in (ours, pyribs):
        library(method, problem, 3, 0)  # imports and compilation are not counted
    runs = [[timed(library, method, problem, generations, seed) for library in (ours, pyribs)] for seed in range(seeds)]
    scores, coverages, times = np.transpose(runs)
    gaps = scores[0] - scores[1]
    margin = stats.t.ppf(0.975, seeds - 1) * stats.sem(gaps) if seeds > 1 else np.nan
    print(
        f"{problem:<7}{method:<16} QD score per cell {scores[0].mean():.2f} to {scores[1].mean():.2f}",
        f"({gaps.mean():+.2f} ± {margin:.2f}), coverage {coverages[0].mean():.3f} to {coverages[1].mean():.3f},",
        f"time {times[0].min():.2f} to {times[1].min():.2f} s ({times[0].min() / times[1].min():.2f}×)",
        flush=True,
    )


if __name__ == "__main__":
    numbers, names = [int(word) for word in sys.argv[1:] if word.isdigit()], set(sys.argv[1:])
    generations, seeds = [*numbers, *[1000, 5][len(numbers) :]]
    print("evolang to pyribs")
    for problem in [name for name in PROBLEMS if name in names] or PROBLEMS:
        for method in [name for name in METHODS if name in names] or METHODS:
            compare(method, problem, generations, seeds)
