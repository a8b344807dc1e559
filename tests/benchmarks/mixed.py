"""Reals, integers and choices together: python tests/benchmarks/mixed.py [--instances 1 3] [--keep FILE] [who ...]

Eight problems are BBOB functions of 9 variables, of which three take 11 whole steps and three take one of five
values in a hidden order. In two more, the choices decide where the best numbers lie. Each contender has its
defaults and is told its budget. The table has the median of the best values, less the function's unconstrained optimum.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats
from thesis import print_table

import evolang as ev

BUDGETS = (300, 3000)
NAMES = [*(f"f{number}" for number in (1, 3, 6, 8, 10, 15, 17, 21)), "shifting", "switching"]
OPTIONS = list("abcde")


def problem(name, instance):
    """A function of three reals in [-5, 5], three integers in [0, 10] and three of the options."""
    import ioh

    rng = np.random.default_rng(instance)
    hidden = [dict(zip(OPTIONS, rng.permutation(5), strict=True)) for _ in range(3)]
    centres, costs, weights = rng.uniform(-3, 3, (3, 5, 6)), rng.random((3, 5)), 10 ** rng.uniform(-1, 1, (3, 5, 6))
    bbob = ioh.get_problem(int(name[1:]), instance, 9) if name[0] == "f" else None

    def objective(reals, integers, choices):
        numbers, picks = np.r_[reals, np.subtract(integers, 5)], [h[c] for h, c in zip(hidden, choices, strict=True)]
        if bbob:
            return bbob([*numbers, *(2.0 * pick - 4 for pick in picks)]) - bbob.optimum.y
        centre, cost, weight = (
            table[range(3), picks] for table in (centres, costs - costs.min(axis=1)[:, None], weights)
        )
        if name == "shifting":  # every choice moves the optimum a little
            return float(((numbers - centre.mean(axis=0)) ** 2).sum() + cost.sum())
        return float(np.log1p(weight[0] @ (numbers - centre[0]) ** 2) + cost.sum())  # the first picks another bowl

    return objective


def evolang(algorithm, objective, seed):
    space = {"reals": ev.Real(-5, 5, 3), "integers": ev.Integer(0, 10, 3), "choices": ev.Choice(OPTIONS, 3)}
    return [
        ev.minimize(lambda x: objective(**x), space, algorithm, budget=n, seed=seed, progress=False).f for n in BUDGETS
    ]


def tpe(objective, seed):
    """It makes no use of its budget, so one run serves for both."""
    import optuna

    def posed(trial):
        return objective(
            [trial.suggest_float(f"real {i}", -5, 5) for i in range(3)],
            [trial.suggest_int(f"integer {i}", 0, 10) for i in range(3)],
            [trial.suggest_categorical(f"choice {i}", OPTIONS) for i in range(3)],
        )

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(posed, BUDGETS[-1])
    return [min(trial.value for trial in study.trials[:n]) for n in BUDGETS]


def nevergrad(objective, seed):
    import nevergrad as ng

    # Its surrogate calls float() on an array of one number, which numpy 2.4 refuses.
    ng.optimization.metamodel.float = lambda value: float(np.squeeze(value))

    def best(budget):
        space = ng.p.Dict(
            reals=ng.p.Array(shape=(3,), lower=-5, upper=5),
            integers=ng.p.Array(shape=(3,), lower=0, upper=10).set_integer_casting(),
            choices=ng.p.Choice(OPTIONS, repetitions=3),
        )
        space.random_state, values = np.random.RandomState(seed), []
        ng.optimizers.NGOpt(space, budget).minimize(lambda x: values.append(objective(**x)) or values[-1])
        return min(values[:budget])

    return [best(budget) for budget in BUDGETS]


PEERS = {"TPE": tpe, "nevergrad": nevergrad}


def one_run(job):
    who, name, instance = job
    with warnings.catch_warnings(action="ignore"):
        if who in PEERS:
            return PEERS[who](problem(name, instance), instance)
        return evolang(ev.parse(who if "(" in who else f"{who}()"), problem(name, instance), instance)


def report(results):
    """Values within 1e-6 of each other are ties."""
    for i, budget in enumerate(BUDGETS):
        values = {who: np.array(runs)[:, i].round(6) for who, runs in results.items()}
        first, *others = values
        rows = [
            [name, *(f"{np.median(v.reshape(len(NAMES), -1)[k]):.3g}" for v in values.values())]
            for k, name in enumerate(NAMES)
        ]
        rows.append(
            ["mean rank", *(f"{rank:.2f}" for rank in stats.rankdata(list(values.values()), axis=0).mean(axis=1))]
        )
        tallies = (f"{sum(values[first] < values[who])} : {sum(values[first] > values[who])}" for who in others)
        print_table([f"{budget:,} evaluations", *values], [*rows, [f"runs that {first} wins : loses", "", *tallies]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("who", nargs="*", default=["auto", *PEERS])
    parser.add_argument("--instances", type=int, nargs=2, default=[1, 3], metavar=("FIRST", "LAST"))
    parser.add_argument("--keep", type=Path, help="a file for the peers' results, which take long")
    given = parser.parse_args()
    kept, results = json.loads(given.keep.read_text()) if given.keep and given.keep.exists() else {}, {}
    with ProcessPoolExecutor() as pool:
        for who in given.who:
            jobs = [(who, name, i) for name in NAMES for i in range(given.instances[0], given.instances[1] + 1)]
            results[who] = kept.get(key := f"{who} {given.instances}") or list(pool.map(one_run, jobs))
            if given.keep and who in PEERS:
                given.keep.write_text(json.dumps(kept := kept | {key: results[who]}))
    report(results)


if __name__ == "__main__":
    main()
