"""Evaluations that CMA-ES needs to come within 1e-8 of the optimum: python tests/benchmarks/cma_quality.py

Both libraries get the same bounds, step size and random starts. A run that misses counts as infinite.
"""

import numpy as np
import peers

import evolang as ev

RUNS, BUDGET, PRECISION, TARGET_RATIO = 51, 40_000, 1e-8, 1.15


def ours(problem, start, sigma, seed):
    algorithm = ev.recipes.cma_es(sigma=sigma, mean=start)
    result = ev.solve(problem, algorithm, target=problem.optimum + PRECISION, budget=BUDGET, seed=seed, progress=False)
    return result.evaluations if result.stop_reason == "target" else np.inf


def pycma(problem, start, sigma, seed):
    strategy = peers.pycma_strategy(start, sigma, seed, bounds=[problem.space.low, problem.space.high])
    while strategy.countevals < BUDGET and not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, problem.objective(np.array(points)).tolist())
        if strategy.best.f <= problem.optimum + PRECISION:
            return strategy.countevals
    return np.inf


def on_bounds(dim=10):
    """A sphere whose centre lies outside the box in half of the variables."""
    centre = np.where(np.arange(dim) % 2, 6.0, 1.0)
    space = ev.Real(-5, 5, dim)
    return ev.Problem(lambda x: ((x - centre) ** 2).sum(axis=1), space, vectorized=True, optimum=dim // 2)


def main():
    problems = {
        "rotated ellipsoid": (ev.problems.rotated(ev.problems.ellipsoid(10)), TARGET_RATIO),
        "Rosenbrock": (ev.problems.rosenbrock(10), TARGET_RATIO),
        "optimum on bounds": (on_bounds(), None),
    }
    for name, (problem, target) in problems.items():
        starts = problem.space.decode(problem.space.sample(RUNS, np.random.default_rng(0)))
        sigma = 0.2 * problem.space.span[0]
        needed = np.array([[run(problem, x, sigma, i) for i, x in enumerate(starts, 1)] for run in (ours, pycma)])
        (a, b), solved = np.median(needed, axis=1), np.isfinite(needed).sum(axis=1)
        verdict = "" if target is None else "target met" if a / b <= target else "TARGET MISSED"
        print(f"{name:<18} evolang {a:6.0f}  pycma {b:6.0f}  ratio {a / b:.2f}  solved {solved} of {RUNS}  {verdict}")


if __name__ == "__main__":
    main()
