"""Meta-optimisation: one optimiser tunes the parameters of another.

Each trial of the outer run is a whole run of DE, so its value is noisy. The tuned settings are then
tested on seeds that the tuning never saw.
"""

import itertools
import math

import evolang as ev
from evolang import problems, recipes

PROBLEM, BUDGET = problems.rastrigin(5), 1500
SETTINGS = {"size": ev.Integer(8, 60), "weight": ev.Real(0.1, 1), "rate": ev.Real(0, 1)}
seeds = itertools.count()


def digits_missed(settings):
    result = ev.solve(PROBLEM, recipes.de(**settings), budget=BUDGET, seed=next(seeds), progress=False)
    return math.log10(result.f + 1e-9)


tuned = ev.minimize(digits_missed, SETTINGS, noisy=True, budget=60, seed=1).x
comparison = ev.compare({"default": recipes.de(), "tuned": recipes.de(**tuned)}, PROBLEM, runs=15, budget=BUDGET)
print(tuned, comparison.summary(), comparison.tests(), sep="\n\n")
