"""The 24 noiseless BBOB functions: python tests/benchmarks/bbob.py [--dim 10] [--instances 1 3] [who ...]

A score is the share of 51 targets, from 1e2 to 1e-8 above the optimum, that a run reaches within a budget of so
many evaluations for each variable. Intervals are 95%, by bootstrap over the paired runs, for auto less the other.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
from thesis import print_table

import evolang as ev

TARGETS = np.logspace(2, -8, 51)


class Over(Exception):
    pass


class Referee:
    """Evaluates for every contender, and notes how far above the optimum each evaluation was."""

    def __init__(self, function, instance, dim, budget):
        import ioh

        self.problem, self.dim, self.budget, self.gaps = ioh.get_problem(function, instance, dim), dim, budget, []
        self.optimum = self.problem.optimum.y

    def __call__(self, x):
        values = np.array(self.problem(np.atleast_2d(x).tolist()))
        self.gaps += (values - self.optimum).tolist()
        if len(self.gaps) >= self.budget or values.min() - self.optimum <= TARGETS[-1]:
            raise Over
        return values if np.ndim(x) == 2 else values.item()

    def score(self, budget):
        return np.mean(min(self.gaps[:budget]) <= TARGETS)


def recipe(algorithm):
    def run(referee, seed):
        space = ev.Real(-5, 5, referee.dim)
        ev.minimize(referee, space, algorithm, budget=referee.budget, vectorized=True, seed=seed, progress=False)

    return run


def pycma(referee, seed, surrogate=False):
    """As its authors run it on BBOB: from a random point in [-4, 4], with steps of 2."""
    import cma

    rng, options = np.random.default_rng(seed), {"seed": seed, "verbose": -9, "verb_log": 0, "maxfevals": np.inf}

    def start():
        return rng.uniform(-4, 4, referee.dim)

    while True:
        if surrogate:
            cma.fmin_lq_surr2(referee, start, 2, options, restarts=9)
        else:
            cma.fmin2(None, start, 2, options, restarts=9, bipop=True, parallel_objective=lambda x: referee(x).tolist())


def scipy_de(referee, seed):
    from scipy.optimize import differential_evolution

    options = {"maxiter": 10**9, "tol": -1, "polish": False, "vectorized": True, "updating": "deferred", "rng": seed}
    differential_evolution(lambda x: referee(x.T), [(-5, 5)] * referee.dim, **options)


PEERS = {"pycma-bipop": pycma, "pycma-lq": lambda *given: pycma(*given, surrogate=True), "scipy": scipy_de}
PLANNERS = ("auto", "lshade", "simulated_annealing", "firefly", "cuckoo_search")  # they are run anew for each budget
SLOW = {"pycma-lq": 200, "surrogate": 200}  # the most evaluations for each variable that these are given


def scores(job):
    """For each budget. `who` is a peer or the text of an algorithm."""
    who, function, instance, dim, budgets = job
    contender = PEERS.get(who) or recipe(ev.parse(who if "(" in who else f"{who}()"))
    found, given = {}, [budget for budget in budgets if budget <= SLOW.get(who, np.inf)]
    for budget in given if who in PLANNERS else given[-1:]:
        referee = Referee(function, instance, dim, budget * dim)
        with suppress(Over), warnings.catch_warnings(action="ignore"):
            contender(referee, 1000 * instance + function)
        found = {each: referee.score(each * dim) for each in given if each <= budget} | found
    return [found.get(budget, np.nan) for budget in budgets]


def cell(own, auto):
    if np.isnan(own).all():
        return ""
    if auto is None or own is auto:
        return f"{own.mean():.3f}"
    gains = (auto - own)[np.random.default_rng(0).integers(len(own), size=(10_000, len(own)))].mean(axis=1)
    low, high = np.quantile(gains, [0.025, 0.975])
    return f"{own.mean():.3f} ({low:+.2f} to {high:+.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("who", nargs="*", default=["auto", "bipop_cma_es", *PEERS])
    parser.add_argument("--dim", type=int, default=10)
    parser.add_argument("--instances", type=int, nargs=2, default=[1, 3], metavar=("FIRST", "LAST"))
    parser.add_argument("--budgets", type=int, nargs="+", default=[200, 1000, 10_000])
    parser.add_argument("--functions", action="store_true", help="also show each function's score")
    parser.add_argument("--keep", type=Path, help="a file for the peers' results, which take long")
    given = parser.parse_args()
    runs = [(f, i) for f in range(1, 25) for i in range(given.instances[0], given.instances[1] + 1)]
    results, rows, kept = {}, [], json.loads(given.keep.read_text()) if given.keep and given.keep.exists() else {}
    with ProcessPoolExecutor() as pool:
        for who in sorted(given.who, key=lambda who: who != "auto"):
            jobs = [(who, *run, given.dim, sorted(given.budgets)) for run in runs]
            new = [job for job in jobs if str(job) not in kept]
            found = kept | dict(zip(map(str, new), pool.map(scores, new), strict=True))
            results[who] = list(np.transpose([found[str(job)] for job in jobs]))
            if given.keep and who in PEERS:
                given.keep.write_text(json.dumps(kept := found))
            auto = results.get("auto", [None] * len(given.budgets))
            rows.append([who, *map(cell, results[who], auto)])
            for budget in results[who] * given.functions:
                print(who, *(f"{100 * score:3.0f}" for score in budget.reshape(24, -1).mean(axis=1)), flush=True)
    print_table(["", *(f"{budget:,}·d" for budget in sorted(given.budgets))], rows)


if __name__ == "__main__":
    main()
