"""The default where evaluations are few: python tests/benchmarks/expensive.py SUITE [options] [who ...]

`who` is a peer or the text of an algorithm. With `--develop` the problems are those that the recipes were developed
on; the others are run only to report. Intervals are 95%, by bootstrap over paired runs, for the first less each other.

- bbob: the share of 51 targets, from 1e2 to 1e-8, that the best gap reaches.
- constrained: COCO's bbob-constrained, and the share of 41 targets, from 1e2 to 1e-6, on the gap plus the violation.
- feasible: the same, but only feasible points count, as they do for a run's answer.
- fronts: pymoo's problems, and the hypervolume as a share of that of 40,000 evaluations of its NSGA-II.
- noise: the true gap of the answer on a shifted sphere with unit noise.
- smooth: the gap on a rotated ellipsoid with a condition of 1e6.
- simulators: the best feasible value on each problem of `expensive_simulators.py`.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import contextlib
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import scipy.optimize  # noqa: F401  # now, so that no run is charged for it
from expensive_peers import PEERS
from thesis import print_table

import evolang as ev

FRONTS = {
    True: "bnh srn welded_beam ctp1 ctp3 zdt1:8 zdt3:6 dtlz2:7 mw2:6 kursawe c2dtlz2:7 "
    "ctp4 ctp6 ctp8 dtlz4:6 dtlz6:6 mw7:5 mw11:4",
    False: "osy tnk truss2d carside ctp2 ctp5 ctp7 zdt2:10 zdt6:5 dtlz7:8 mw3:5 c3dtlz4:6",
}


class Over(Exception):
    pass


class Referee:
    """Evaluates for every contender, and keeps each point's values and inequalities."""

    objectives, noisy, floor = 1, False, -np.inf

    def __init__(self, function, low, high):
        self.function, self.low, self.high = function, np.array(low, float), np.array(high, float)
        self.budget, self.values, self.inequalities, self.answer = 0, [], [], None

    def __call__(self, x):
        if len(self.values) >= self.budget or (self.values and self.gaps(-1) <= self.floor):
            raise Over
        value, inequalities = self.function(np.clip(x, self.low, self.high))
        self.values.append(value), self.inequalities.append(np.asarray(inequalities, float))
        return value, self.inequalities[-1]

    def gaps(self, rows):
        return np.maximum(self.values[rows], 0) + np.maximum(self.inequalities[rows], 0).sum(axis=-1)

    def score(self, budget):
        return np.mean(self.gaps(slice(budget)).min() <= self.targets)


def bbob(function, instance, dim):
    import ioh

    problem = ioh.get_problem(function, instance, dim)
    referee = Referee(lambda x: (problem(x) - problem.optimum.y, ()), [-5] * dim, [5] * dim)
    referee.targets, referee.floor = np.logspace(2, -8, 51), 1e-8
    return referee


def constrained(function, instance, dim):
    import cocoex

    suite = cocoex.Suite("bbob-constrained", f"instances:{instance}", f"dimensions:{dim} function_indices:{function}")
    problem = suite[0]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        optimum = problem(np.loadtxt("._bbob_problem_best_parameter.txt"))
    referee = Referee(lambda x: (problem(x) - optimum, problem.constraint(x)), [-5] * dim, [5] * dim)
    referee.targets, referee.floor, referee.suite = np.logspace(2, -6, 41), 1e-6, suite
    return referee


def feasible(function, instance, dim):
    referee = constrained(function, instance, dim)
    told = referee.values, referee.inequalities
    referee.gaps = lambda rows: np.where(np.max(told[1][rows], axis=-1) > 0, np.inf, told[0][rows])
    return referee


def pymoo_problem(name):
    from pymoo.problems import get_problem

    name, _, dim = name.partition(":")
    return get_problem(name, **{"n_var": int(dim)} if dim else {})


@cache
def long_run(name):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    path = os.path.join(tempfile.gettempdir(), f"evolang-front-{name.replace(':', '-')}.npy")
    if not os.path.exists(path):
        np.save(path, minimize(pymoo_problem(name), NSGA2(200), ("n_eval", 40_000), seed=0).F)
    return np.load(path)


def front(name, instance, dim):
    problem, best = pymoo_problem(name), long_run(name)
    ideal, width = best.min(axis=0), np.ptp(best, axis=0)

    def volume(values):
        shares = (values - ideal) / width
        return ev.hypervolume(shares, [1.1] * problem.n_obj) if (shares < 1.1).all(axis=1).any() else 0.0

    def score(budget):
        feasible = (np.array(referee.inequalities[:budget]) <= 0).all(axis=1)
        return volume(np.array(referee.values[:budget])[feasible]) / volume(best)

    referee = Referee(lambda x: problem.evaluate(x, return_values_of=["F", "G"]), problem.xl, problem.xu)
    referee.objectives, referee.score, referee.gaps = problem.n_obj, score, lambda rows: 0
    return referee


def noise(function, instance, dim):
    rng = np.random.default_rng([function, instance])
    centre = rng.uniform(-3, 3, dim)
    referee = Referee(lambda x: (((x - centre) ** 2).sum() + rng.normal(), ()), [-5] * dim, [5] * dim)
    referee.noisy, referee.score = True, lambda budget: ((referee.answer - centre) ** 2).sum()
    return referee


def smooth(function, instance, dim):
    rng = np.random.default_rng([function, instance])
    centre, turn, weights = (
        rng.uniform(-3, 3, dim),
        np.linalg.qr(rng.normal(size=(dim, dim)))[0],
        np.logspace(0, 6, dim),
    )
    referee = Referee(lambda x: (weights @ (turn @ (x - centre)) ** 2, ()), [-5] * dim, [5] * dim)
    referee.score = lambda budget: min(referee.values[:budget])
    return referee


def simulator(name, instance, dim):
    from expensive_simulators import SIMULATORS

    def score(budget):
        told = zip(referee.values[:budget], referee.inequalities, strict=False)
        return min((value for value, limits in told if value == value and (limits <= 0).all()), default=np.inf)

    referee = Referee(*SIMULATORS[name]())
    referee.score = score
    return referee


def simulator_names(develop):
    from expensive_simulators import SIMULATORS

    return list(SIMULATORS)


# How each makes a problem, which problems it has to develop on and to report, and its usual size and budgets.
SUITES = {
    "bbob": (bbob, lambda develop: range(1, 25), 5, [50, 100, 250]),
    "constrained": (constrained, lambda develop: range(1, 55), 5, [100, 500]),
    "feasible": (feasible, lambda develop: range(1, 55), 5, [100, 500]),
    "fronts": (front, lambda develop: FRONTS[develop].split(), 0, [200, 1000]),
    "noise": (noise, lambda develop: range(8), 10, [1000, 5000, 20_000]),
    "smooth": (smooth, lambda develop: range(1), 200, [40_000, 80_000]),
    "simulators": (simulator, simulator_names, 0, [50, 200]),
}


def own(text, referee, seed, batch):
    def objective(x):
        value, inequalities = referee(x)
        return ev.Outcome(value, inequalities) if len(inequalities) else value

    algorithm = ev.recipes.auto(parallel=batch) if text == "auto" else ev.parse(text if "(" in text else f"{text}()")
    options = {"budget": referee.budget, "seed": seed, "objectives": referee.objectives, "noisy": referee.noisy}
    result = ev.minimize(objective, ev.Real(referee.low, referee.high), algorithm, progress=False, **options)
    return None if referee.objectives > 1 else result.x


def scores(job):
    """For each budget, and then the milliseconds an evaluation. An answer under noise needs a run for each."""
    suite, who, problem, instance, dim, budgets, batch, anew = job
    warnings.simplefilter("ignore")
    found, referee = [], None
    for budget in sorted(budgets, reverse=True):
        if referee is None or referee.noisy or anew:
            referee, start = SUITES[suite][0](problem, instance, dim), time.process_time()
            referee.budget, seed = budget, 1000 * instance + (problem if isinstance(problem, int) else 0)
            with contextlib.suppress(Over):
                referee.answer = PEERS[who](referee, seed, batch) if who in PEERS else own(who, referee, seed, batch)
            spent = 1000 * (time.process_time() - start) / len(referee.values)
        found.append(referee.score(budget))
    return [*found[::-1], spent]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("who", nargs="*", default=["auto"])
    parser.add_argument("--develop", action="store_true")
    parser.add_argument("--dim", type=int)
    parser.add_argument("--budgets", type=int, nargs="+")
    parser.add_argument("--instances", type=int, default=3, help="how many")
    parser.add_argument("--every", type=int, default=1, help="take only every n-th problem")
    parser.add_argument("--batch", type=int, default=1, help="how many points are evaluated at once")
    parser.add_argument("--anew", action="store_true", help="a run for each budget, for those that plan by it")
    parser.add_argument("--each", action="store_true", help="a row for each problem")
    given = parser.parse_intermixed_args()
    _, names, dim, budgets = SUITES[given.suite]
    problems, budgets = list(names(given.develop))[:: given.every], sorted(given.budgets or budgets)
    instances = range(first := 11 if given.develop else 1, first + given.instances)
    average, rows, first_scores = (
        np.mean if given.suite in ("bbob", "constrained", "feasible", "fronts") else np.median,
        [],
        None,
    )
    with ProcessPoolExecutor() as pool:
        for who in given.who:
            rest = given.dim or dim, budgets, given.batch, given.anew
            table = np.array(
                list(pool.map(scores, [(given.suite, who, p, i, *rest) for p in problems for i in instances]))
            )
            cells = [f"{value:.3g}" for value in average(table, axis=0)]
            if first_scores is not None and given.suite != "simulators":
                draws = np.random.default_rng(0).integers(len(table), size=(2000, len(table)))
                ends = np.percentile(average((first_scores - table)[draws], axis=1), [2.5, 97.5], axis=0).T
                cells[:-1] = [f"{cell} ({a:+.2g} to {b:+.2g})" for cell, (a, b) in zip(cells[:-1], ends, strict=False)]
            first_scores = table if first_scores is None else first_scores
            rows += [[who[:60], *cells]] * (given.suite != "simulators")
            for problem, part in zip(problems, np.split(table, len(problems)), strict=True):
                if given.each or given.suite == "simulators":
                    rows.append([f"{who[:30]}, {problem}", *(f"{value:.4g}" for value in average(part, axis=0))])
    print_table(["", *(f"{budget:,}" for budget in budgets), "ms each"], rows)


if __name__ == "__main__":
    main()
