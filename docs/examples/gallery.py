"""One of each kind of plot, saved as gallery.png. It needs `pip install "evolang[plot]"`."""

import numpy as np
from matplotlib import pyplot

import evolang as ev
from evolang import plot, problems, recipes

figure, axes = pyplot.subplots(2, 3, figsize=(14, 7.5), layout="constrained")

valley = problems.rosenbrock(4)
runs = {
    name: [ev.solve(valley, recipes.catalog[name](), budget=2500, seed=seed) for seed in range(7)]
    for name in ("cma_es", "de", "pso")
}
plot.convergence(runs, optimum=0, ax=axes[0, 0])
plot.targets(runs, np.logspace(2, -8, 51), ax=axes[0, 1])

generations = []
ev.solve(problems.branin(), recipes.es_comma(), generations=15, seed=1, callback=generations.append)
plot.landscape(problems.branin(), generations[1], ax=axes[0, 2])
plot.trait(generations, "sigma", ax=axes[1, 0])

plot.front(ev.solve(problems.zdt3(8), recipes.nsga2(), budget=8000, seed=1), ax=axes[1, 1])
plot.pipeline(recipes.elitist_ga(), ev.Bits(100), ax=axes[1, 2])
figure.savefig("gallery.png", dpi=80)
