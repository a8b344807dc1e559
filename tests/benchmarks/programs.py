"""Genetic programming and its kin: python tests/benchmarks/programs.py [method ...]

How many of 30 runs solve each problem within its budget, and the median evaluations of those that do.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import peers
from thesis import print_table

import evolang as ev
from evolang import problems, recipes

RUNS, BUDGET = 30, 20_000
QUARTIC, MULTIPLEXER = problems.quartic(), problems.multiplexer(6)
FORMULAS = "<e> ::= (<e> <op> <e>) | <f>(<e>) | x | x \n <op> ::= + | - | * | / \n <f> ::= sin | cos | exp | log"
CIRCUITS = """<e> ::= and(<e>, <e>) | or(<e>, <e>) | not(<e>) | if(<e>, <e>, <e>) | <v> | <v> | <v> | <v>
<v> ::= a0 | a1 | d0 | d1 | d2 | d3"""


def solved(problem, algorithm, seed, space=None, slack=1e-20):
    problem = problem.over(space) if space else problem
    result = ev.solve(problem, algorithm, budget=BUDGET, target=problem.optimum + slack, seed=seed, progress=False)
    return result.stop_reason == "target", result.evaluations


def deap(problem, seed, **options):
    if problem is QUARTIC:
        best, spent = peers.deap_quartic(problem, 20, seed, budget=BUDGET, **options)
    else:
        columns = [(np.arange(64) >> bit & 1).astype(bool) for bit in range(6)]
        best, spent = peers.deap_on(
            problem, seed, columns, problem.space.parse(problem.solution)(*columns), budget=BUDGET, **options
        )
    return best < 1e-20, spent


ROWS = {}
for problem, grammar in ((QUARTIC, FORMULAS), (MULTIPLEXER, CIRCUITS)):
    tree = problem.space
    ROWS |= {
        (problem.name, "`gp`"): partial(solved, problem, recipes.gp()),
        (problem.name, "DEAP, with Koza's settings"): partial(deap, problem),
        (problem.name, "DEAP, with its examples' settings"): partial(
            deap, problem, tournament=3, chance=0.5, mutation=0.1
        ),
        (problem.name, "`grammatical_evolution`"): partial(
            solved, problem, recipes.grammatical_evolution(), space=ev.Grammar(grammar, tree=tree)
        ),
        (problem.name, "`cartesian_gp`"): partial(solved, problem, recipes.cartesian_gp(), space=ev.Cartesian(tree)),
    }
ROWS |= {
    ("lawnmower", "`gp`, with two ADFs"): partial(solved, problems.lawnmower(), recipes.gp()),
    ("lawnmower", "`gp`, without"): partial(solved, problems.lawnmower(functions=False), recipes.gp()),
    ("xor", "`neat`, to an error below 0.1"): partial(solved, problems.xor(), recipes.neat(), slack=0.1),
}


def one_run(job):
    return ROWS[job[0]](job[1])


def row(key):
    runs = RUNS // 3 if key[0] == "lawnmower" else RUNS
    with ProcessPoolExecutor() as pool:
        spent = [count for done, count in pool.map(one_run, [(key, seed) for seed in range(runs)]) if done]
    return [*key, f"{len(spent)}/{runs}", f"{np.median(spent):,.0f}" if spent else ""]


if __name__ == "__main__":
    print_table(
        ["problem", "method", "solved", "evaluations"],
        map(row, [key for key in ROWS if key[1].startswith(tuple(sys.argv[1:]) or "")]),
    )
