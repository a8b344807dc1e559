"""Laws found from data, beside Operon: python tests/benchmarks/formulas.py [--quick] [--development] [--noise 0.01]

Each method gets 300 rows, the same primitives, and 5 seconds on one thread. A formula holds if its root mean squared
error is below 1e-3 of the law's deviation, or below the noise, on rows with an input outside the data's range.
Lengths count every node of the formula as it is printed, so a weighted variable of Operon's has three.
evolang offers only result.x. Operon is credited with the best formula of its front, as judged on the outside rows.
--quick runs one seed, in about three minutes; otherwise there are five.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import inspect
import time
from functools import partial

import numpy as np
from feynman import DEVELOPMENT, REPORT

import evolang as ev

ROWS, SECONDS, HOLDS = 300, 5, 1e-3
OPERON = {"optimizer_iterations": 3, "population_size": 500, "max_length": 50}


def tables(law, ranges, seed, noise):
    """Rows to fit; and rows from ranges that reach half as far again above, and a tenth of their start below."""
    rng, count = np.random.default_rng(seed), len(inspect.signature(law).parameters)
    low, high = np.broadcast_to(ranges, (count, 2)).T
    x, far = rng.uniform(low, high, (ROWS, count)), rng.uniform(0.9 * low, high + (high - low) / 2, (2000, count))
    with np.errstate(invalid="ignore"):
        far = far[((far < low) | (far > high)).any(axis=1) & np.isfinite(law(*far.T))]
    y = law(*x.T)
    return x, y + noise * y.std() * rng.standard_normal(ROWS), far, law(*far.T)


def evolang(x, y, seed):
    """Its one formula, as a function with its length."""
    result = ev.solve(ev.problems.formula(x, y), ev.recipes.symbolic_regression(), seconds=SECONDS, seed=seed)
    return [(result.x, len(result.x))]


def operon(x, y, seed, **settings):
    """The whole front of NSGA-II on error and length, with Levenberg and Marquardt's method for the constants."""
    from pyoperon.sklearn import SymbolicRegressor

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,square,sqrt,sin,cos,exp,log,constant,variable",
        objectives=["r2", "length"],
        generations=10**6,
        max_evaluations=10**9,
        max_time=SECONDS,
        model_selection_criterion="mean_squared_error",
        n_threads=1,
        random_state=seed,
        **OPERON | settings,
    ).fit(np.asfortranarray(x), y)
    return [(partial(model.evaluate_model, each["tree"]), each["complexity"]) for each in model.pareto_front_]


def trial(method, law, seed, noise):
    """The error outside the data and the length, of the shortest formula that holds or else the best; and the time."""
    x, y, far, truth = tables(law[0], law[1:], seed, noise)
    start, far = time.process_time(), np.asfortranarray(far)
    formulas = method(x, y, seed)
    seconds = time.process_time() - start
    with np.errstate(all="ignore"):
        found = [(np.sqrt(np.mean((formula(far) - truth) ** 2)) / truth.std(), length) for formula, length in formulas]
    return *min(found, key=lambda each: (np.fmin(np.maximum(each[0], max(HOLDS, noise)), np.inf), each[1])), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--noise", type=float, default=0.0, help="as a share of the deviation of y")
    given = parser.parse_args()
    laws, seeds = DEVELOPMENT if given.development else REPORT, range(1 if given.quick else 5)
    x = np.linspace(1, 2, 99)
    ev.solve(ev.problems.formula(x, x**x), ev.recipes.symbolic_regression(), generations=9)  # numba compiles only once
    print("| law | evolang: error outside (length) | Operon |\n|---|---|---|")
    found = []
    for name, law in laws.items():
        found.append([[trial(method, law, seed, given.noise) for seed in seeds] for method in (evolang, operon)])
        cells = (", ".join(f"{error:.0e} ({length})" for error, length, _ in own) for own in found[-1])
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    errors, lengths, seconds = np.transpose(found, (3, 1, 0, 2)).reshape(3, 2, -1)
    held = errors < max(HOLDS, given.noise)
    for i, name in enumerate(["evolang", "Operon"]):
        print(
            f"{name}: {held[i].sum()} of {held[i].size} hold, and {(errors[i] < 0.03).sum()} are within 3%."
            f" Median length {np.median(lengths[i]):g}, and {np.median(lengths[i, held.all(axis=0)]):g}"
            f" where both hold. {seconds[i].mean():.1f} s of the processor a run."
        )


if __name__ == "__main__":
    main()
