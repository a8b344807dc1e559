"""Whole runs of evolang beside a tuned loop and the peers: python tests/benchmarks/speed.py [--quick] [row ...]

Contenders take turns in one process, with BLAS on one thread, and each keeps its best time.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import compileall
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from typing import NamedTuple

import loops
import numpy as np
import peers

import evolang as ev
from evolang import crossover, init, join, mutate, recipes, select

SEED = 1


class Row(NamedTuple):
    contenders: dict
    at_most: dict  # evolang's time may be this many times the contender's; (ours, theirs) names another pair
    per: int = 1  # times are shown in µs for each of this many units, or else in ms
    genome_bytes: int = 0


def solve(problem, algorithm, **options):
    result = ev.solve(problem, algorithm, seed=SEED, progress=False, **options)
    return result.f, result.evaluations


def ours(problem, algorithm, generations, large):
    """A large population runs on one core, and on two."""
    run = partial(solve, problem, algorithm, generations=generations)
    return {"evolang": partial(run, cores=1), "two cores": partial(run, cores=2)} if large else {"evolang": run}


def ga_row(length, size, generations, at_most, slow_peers):
    problem, shape = ev.problems.one_max(length), (length, size, generations, SEED)
    step = select.tournament(3) >> crossover.two_point() >> mutate.bit_flip() >> join.replace()
    contenders = {
        **ours(problem, ev.Algorithm(init.uniform(size), step), generations, size > 1000),
        "loop": partial(loops.ga, problem.objective, *shape),
        **{name: partial(peer, *shape) for name, peer in slow_peers.items()},
    }
    return Row(contenders, at_most, genome_bytes=length * size)


def real_row(recipe, problem, size, generations, at_most, compiled=(), **others):
    """The compiled peers bring their own Rastrigin."""
    shape = (problem.space.length, size, generations, SEED)
    contenders = {
        **ours(problem, recipe(size), generations, size > 1000),
        **{name: partial(other, problem.objective, *shape) for name, other in others.items()},
        **{peer.__name__.partition("_")[0]: partial(peer, *shape) for peer in compiled},
    }
    return Row(contenders, at_most, genome_bytes=8 * problem.space.length * size)


def cma_row(dim, generations=400):
    problem, start = ev.problems.rotated(ev.problems.ellipsoid(dim)), np.full(dim, 3.0)
    others = {"loop": loops.cma, "pycma": peers.pycma, "cmaes": peers.cmaes}
    contenders = {
        "evolang": partial(solve, problem, recipes.cma_es(sigma=2, mean=start), generations=generations - 1),
        **{name: partial(other, problem.objective, start, 2.0, generations, SEED) for name, other in others.items()},
    }
    return Row(contenders, {"pycma": 1 / 2.5} | ({"loop": 2} if dim == 10 else {}), per=generations)


def nsga2_row(size, generations, factor):
    problem, others = ev.problems.zdt1(), {"pymoo": peers.pymoo_nsga2, "pygmo": peers.pygmo_nsga2}

    def run():
        result = ev.solve(problem, recipes.nsga2(size), generations=generations, seed=SEED, progress=False)
        return ev.hypervolume(result.population, problem.reference), result.evaluations

    contenders = {"evolang": run, **{name: partial(peer, size, generations, SEED) for name, peer in others.items()}}
    return Row(contenders, {"pymoo": 1 / factor, "pygmo": 1})


def gp_row(points=200, generations=30, seeds=range(5)):
    """Trees grow differently in every run, so the time is that of several."""
    problem = ev.problems.quartic(points)

    def own(seed):
        result = ev.solve(problem, recipes.gp(500), generations=generations, seed=seed, progress=False)
        return result.f, result.evaluations

    def runs(run):
        values, counts = zip(*map(run, seeds), strict=True)
        return np.median(values), sum(counts)

    deap = partial(peers.deap_quartic, problem, points, generations=generations)
    return Row({"evolang": partial(runs, own), "DEAP": partial(runs, deap)}, {"DEAP": 1 / 3})


def ask_tell(objective, dim, count, seed):
    run = ev.Run(ev.Real(-5, 5, dim), recipes.de(), budget=count, seed=seed)
    while not run.done:
        for trial in run.ask(1):
            run.tell(trial, objective(trial.x))
    return run.result().f, run.result().evaluations


def ask_tell_row(count=3000):
    drivers = {"evolang": ask_tell, "nevergrad": peers.nevergrad_ask_tell}
    contenders = {name: partial(driver, lambda x: float(x.dot(x)), 10, count, SEED) for name, driver in drivers.items()}
    return Row(contenders, {"nevergrad": 1 / 4}, per=count)


def importing(module):
    """The import alone is timed, in a new interpreter."""
    code = f"import time; start = time.perf_counter(); import {module}; print(time.perf_counter() - start)"
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def rows():
    de = partial(recipes.de, weight=0.5, rate=0.9)
    modules = {"evolang": "evolang", "numpy": "numpy", "DEAP": "deap.algorithms", "pymoo": "pymoo.algorithms.moo.nsga2"}
    small, wide, sphere = ev.problems.rastrigin(30), ev.problems.rastrigin(100), ev.problems.sphere(100)
    ahead, pso = {"loop": 0.85, ("two cores", "loop"): 0.6}, recipes.pso
    de_peers, slow_gas = {"loop": loops.de, "scipy": peers.scipy_de}, {"DEAP": peers.deap_ga, "pymoo": peers.pymoo_ga}
    return {
        "ga": ga_row(100, 300, 100, {"loop": 1.5, "DEAP": 1 / 30}, slow_gas),
        "ga-large": ga_row(1000, 10_000, 20, {"loop": 1.2, ("two cores", "loop"): 0.9}, {"pymoo": peers.pymoo_ga}),
        "de": real_row(de, small, 100, 1000, {"loop": 1.25}, [peers.pygmo_de], **de_peers, pymoo=peers.pymoo_de),
        "de-large": real_row(de, wide, 10_000, 20, ahead, [peers.pygmo_de], **de_peers),
        "de-large-sphere": real_row(de, sphere, 10_000, 20, ahead, loop=loops.de),
        "de-larger": real_row(de, wide, 50_000, 10, ahead, loop=loops.de),
        "de-larger-sphere": real_row(de, sphere, 50_000, 10, ahead, loop=loops.de),
        "pso": real_row(
            pso, small, 100, 1000, {"loop": 1.25}, [peers.pygmo_pso], loop=loops.pso, pymoo=peers.pymoo_pso
        ),
        "pso-large": real_row(pso, wide, 10_000, 20, {("two cores", "evosax"): 1}, [peers.evosax_pso], loop=loops.pso),
        **{f"cma-{dim}": cma_row(dim) for dim in (10, 40, 100)},
        "nsga2": nsga2_row(100, 250, 7),
        "nsga2-2000": nsga2_row(2000, 50, 20),
        "gp": gp_row(),
        "ask-tell": ask_tell_row(),
        "import": Row({name: partial(importing, module) for name, module in modules.items()}, {"numpy": 2}),
    }


def race(contenders, rounds, patience=4.0):
    """Each contender's best time and its result. One that has used up its patience sits the rest out."""
    times, results = {name: [] for name in contenders}, {}
    for _ in range(rounds):
        for name, contender in contenders.items():
            if sum(times[name]) > patience and (name not in ("evolang", "two cores", "loop") or len(times[name]) >= 5):
                continue
            turn = time.perf_counter()
            while time.perf_counter() < turn + 0.1:  # a short run is repeated, so that it too has warm caches
                start = time.perf_counter()
                results[name] = contender()
                times[name].append(results[name] if isinstance(results[name], float) else time.perf_counter() - start)
    return {name: min(each) for name, each in times.items()}, results


def peak_bytes(contender):
    tracemalloc.start()
    contender()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(name, row, rounds):
    if "evosax" in row.contenders:
        row.contenders["evosax"]()  # it compiles
    times, results = race(row.contenders, rounds)
    print(f"\n{name}")
    for contender, seconds in times.items():
        shown = f"{seconds * 1e3:10.1f} ms" if row.per == 1 else f"{seconds * 1e6 / row.per:10.1f} µs"
        ratio, result = next(iter(times.values())) / seconds, results[contender]
        line = f"  {contender:<10}{shown}  {f'{ratio:.2f}× its time' if ratio >= 1 else f'{1 / ratio:.1f}× faster':<16}"
        if not isinstance(result, float):
            line += f"best {result[0]:<10.4g}{result[1]:>9,} evaluations"
        print(line)
    for (own, other), most in targets(row).items():
        ratio = times[own] / times[other]
        print(f"  {own} against {other}: {ratio:.2f}×, {'within' if ratio <= most else 'BEYOND'} {most:.2f}×")
    if row.genome_bytes:
        peak = peak_bytes(row.contenders.get("two cores", row.contenders["evolang"]))
        print(f"  peak memory {peak / 1e6:.1f} MB, {peak / row.genome_bytes:.1f}× the genomes")


def targets(row):
    return {("evolang", key) if isinstance(key, str) else key: most for key, most in row.at_most.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help="which rows to run; all by default")
    parser.add_argument("--quick", action="store_true", help="only the contenders that a target names")
    arguments = parser.parse_args()
    compileall.compile_dir(ev.__path__[0], quiet=1)  # as an installed package is
    for name, row in rows().items():
        if arguments.quick:
            row = row._replace(contenders={key: row.contenders[key] for pair in targets(row) for key in pair})
        if name in (arguments.rows or [name]):
            report(name, row, rounds=15)


if __name__ == "__main__":
    main()
