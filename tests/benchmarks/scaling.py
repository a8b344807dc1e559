"""What each recipe costs, and how costs grow: python tests/benchmarks/scaling.py [recipes] [sizes] [generations]"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import sys
import time
from functools import partial

import attrs
import loops
import numpy as np
from speed import peak_bytes

import evolang as ev
from evolang import crossover, init, join, mutate, problems, recipes, select

TOUR = problems.tsp(np.random.default_rng(0).random((100, 2)))
GATES, BITS, REALS = problems.multiplexer(6), problems.traps(50), problems.rastrigin(10)
GRAMMAR = "<e> ::= and(<e>, <e>) | or(<e>, <e>) | not(<e>) | <v> | <v>\n<v> ::= " + " | ".join(GATES.space.inputs)
GAME = attrs.evolve(BITS, objective=lambda match: match[0].sum(axis=1) - match[1].sum(axis=1))
PROBLEMS = {  # any other recipe gets REALS
    **dict.fromkeys(["ant_colony_system", "ant_system", "grasp", "guided_local_search", "tsp_memetic"], TOUR),
    **dict.fromkeys(["gde3", "moead", "nsga2", "nsga3", "sms_emoa", "spea2"], problems.zdt1()),
    **dict.fromkeys(["boa", "compact_ga", "pbil", "umda"], BITS),
    **dict.fromkeys(["constrained", "stochastic_ranking_es", "baldwinian_de", "baldwinian_es"], problems.g07()),
    **dict.fromkeys(["competitive", "host_parasite"], GAME),
    **dict.fromkeys(["pitt", "samuel"], problems.episodes(problems.Maze(steps=12), "rules")),
    **dict.fromkeys(["gp", "symbolic_regression"], problems.quartic()),
    "cartesian_gp": GATES.over(ev.Cartesian(GATES.space)),
    "grammatical_evolution": GATES.over(ev.Grammar(GRAMMAR, tree=GATES.space)),
    "neat": problems.xor(),
}


def overhead(name, budget=10_000):
    """The µs for each evaluation that are not the objective's."""
    problem, spent = PROBLEMS.get(name, REALS), []

    def timed(x, **given):
        start = time.perf_counter()
        value = problem.objective(x, **given)
        spent.append(time.perf_counter() - start)
        return value

    objective = (lambda x, *, seed: timed(x, seed=seed)) if name in ("pitt", "samuel") else timed
    options = {"direction": problem.direction, "vectorized": problem.vectorized, "seed": 1, "progress": False}
    start = time.perf_counter()
    result = ev.solve(
        ev.Problem(objective, problem.space), recipes.catalog[name](), budget=budget, seconds=3, **options
    )
    return (time.perf_counter() - start - sum(spent)) / result.evaluations * 1e6


def each_recipe():
    overhead("auto", 100), overhead("spea2", 300)  # their imports are not counted
    costs = {name: min(overhead(name), overhead(name)) for name in recipes.catalog}
    for name in sorted(costs, key=costs.get, reverse=True):
        print(f"{name:<24}{costs[name]:8.1f} µs")


def genetic(size):
    step = select.tournament(3) >> crossover.two_point() >> mutate.bit_flip() >> join.replace()
    return ev.Algorithm(init.uniform(size), step)


ROWS = {  # the workloads of speed.py: a problem, an algorithm by its size, that size, and the generations
    "ga": (problems.one_max(100), genetic, 300, 100),
    "ga-large": (problems.one_max(1000), genetic, 10_000, 20),
    "de": (problems.rastrigin(30), recipes.de, 100, 1000),
    "de-large": (problems.rastrigin(100), recipes.de, 10_000, 20),
    "pso": (problems.rastrigin(30), recipes.pso, 100, 1000),
    "cma-100": (problems.rotated(problems.ellipsoid(100)), recipes.cma_es, 17, 400),
    "nsga2": (problems.zdt1(), recipes.nsga2, 100, 250),
    "nsga2-2000": (problems.zdt1(), recipes.nsga2, 2000, 50),
    "gp": (problems.quartic(200), recipes.gp, 500, 30),
}


def runner(problem, algorithm, generations):
    return partial(ev.solve, problem, algorithm, generations=generations, seed=1, progress=False)


def seconds(run):
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def grown(name, size, runs):
    small, large = np.min([[seconds(run) for run in runs] for _ in range(3)], axis=0)
    least, most = map(peak_bytes, runs)
    print(f"{name:<12}{size:>6}{small * 1e3:6.0f}{least / 1e6:8.1f}{large / small:9.1f}{most / least:9.1f}")


def sizes():
    print("row           size    ms      MB   × time, × memory at ten times the size")
    for name, (problem, algorithm, size, generations) in ROWS.items():
        grown(name, size, [runner(problem, algorithm(n), generations) for n in (size, 10 * size)])
        if name.endswith("-large"):
            loop = partial(getattr(loops, name[:2]), problem.objective, problem.space.length)
            grown("  its loop", size, [partial(loop, n, generations, 1) for n in (size, 10 * size)])


def generations():
    print("row         bytes for each further generation")
    for name in ("ga", "de", "pso"):
        problem, algorithm, size, _ = ROWS[name]
        short, long = (peak_bytes(runner(problem, algorithm(size), count)) for count in (2000, 20_000))
        print(f"{name:<12}{(long - short) / 18_000:6.0f}")


if __name__ == "__main__":
    for name, part in {"recipes": each_recipe, "sizes": sizes, "generations": generations}.items():
        if name in (sys.argv[1:] or [name]):
            part()
