"""recipes.constrained beside its peers on the 24 problems: python tests/benchmarks/constrained.py [contender ...]

A run has 350,000 evaluations, and ends as soon as it has a feasible point within 1e-4 (relative) of the best known.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import numpy as np
from thesis import BUDGET, THESIS, print_table

import evolang as ev


class Over(Exception):
    pass


class Referee:
    """Evaluates for every contender, counts, and keeps the best feasible value."""

    def __init__(self, name):
        self.problem, self.count, self.best = getattr(ev.problems, name)(), 0, np.inf
        self.goal = self.problem.optimum + 1e-4 * abs(self.problem.optimum)

    def __call__(self, x):
        """The outcome, and all constraints as inequalities."""
        outcome = self.problem.objective(x)
        parts = [
            np.reshape(outcome.inequalities, (len(x), -1)),
            np.abs(np.reshape(outcome.equalities, (len(x), -1))) - 1e-4,
        ]
        excess = np.hstack(parts)
        self.best = np.fmin.reduce(outcome.value[(excess <= 0).all(axis=1)], initial=self.best)
        self.count += len(x)
        if self.best <= self.goal or self.count >= BUDGET:
            raise Over
        return outcome, excess


def recipe(algorithm):
    def run(referee, seed):
        ev.minimize(
            lambda x: referee(x)[0], referee.problem.space, algorithm, budget=BUDGET, vectorized=True, seed=seed
        )

    return run


def pymoo_isres(referee, seed):
    from pymoo.algorithms.soo.nonconvex.isres import ISRES
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Posed(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            outcome, out["G"] = referee(x)
            out["F"] = outcome.value

    space, sample = referee.problem.space, referee.problem(referee.problem.solution)
    count = len(sample.inequalities) + len(sample.equalities)
    posed = Posed(n_var=space.length, n_ieq_constr=count, xl=space.low.copy(), xu=space.high.copy())
    minimize(posed, ISRES(), ("n_eval", BUDGET), seed=seed)


def scipy_de(referee, seed):
    """Its defaults, with no early stop and no polish. It asks for constraints first, and those calls are counted."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    space = referee.problem.space
    constraint = NonlinearConstraint(lambda x: referee(np.atleast_2d(x.T))[1].T, -np.inf, 0)
    options = {"maxiter": BUDGET, "tol": -1, "polish": False, "vectorized": True, "updating": "deferred", "rng": seed}
    bounds = list(zip(space.low, space.high, strict=True))
    differential_evolution(lambda x: referee.problem.objective(x.T).value, bounds, constraints=constraint, **options)


CONTENDERS = {
    "constrained": (recipe(ev.recipes.constrained()), 30),
    "stochastic_ranking_es": (recipe(ev.recipes.stochastic_ranking_es()), 5),
    "ISRES": (pymoo_isres, 5),
    "scipy": (scipy_de, 5),
}


def one_run(job):
    contender, name, seed = job
    referee, start = Referee(name), time.perf_counter()
    with suppress(Over), warnings.catch_warnings(action="ignore"):
        CONTENDERS[contender][0](referee, seed)
    return referee.count if referee.best <= referee.goal else np.inf, referee.best < np.inf, time.perf_counter() - start


def column(contender):
    runs = CONTENDERS[contender][1]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(one_run, [(contender, name, seed) for name in THESIS for seed in range(runs)]))
    counts, feasible, seconds = np.reshape(results, (len(THESIS), runs, 3)).transpose(2, 0, 1)
    medians = np.median(counts, axis=1)
    cells = [
        f"{np.isfinite(row).sum()}/{runs}" + (f" in {median / 1000:.1f}" if median < np.inf else "")
        for row, median in zip(counts, medians, strict=True)
    ]
    return [*cells, f"{np.isfinite(medians).sum()}", f"{feasible.sum():.0f}/{feasible.size}", f"{seconds.mean():.2f}"]


if __name__ == "__main__":
    chosen = sys.argv[1:] or list(CONTENDERS)
    titles = [*THESIS, "problems whose median is within 1e-4", "feasible runs", "seconds a run"]
    print_table(["", *chosen], zip(titles, *map(column, chosen), strict=True))
