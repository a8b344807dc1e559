"""The three ways to use evolang."""

import evolang as ev
from evolang import crossover, init, join, mutate, recipes, select

# Write an algorithm.
breed = select.tournament(3) >> crossover.two_point() >> mutate.bit_flip()
ga = ev.Algorithm(init.uniform(200), breed >> join.elitist(2))
print(ev.maximize(sum, ev.Bits(100), ga, budget=20_000, seed=1))


# Import one.
def loss(x):
    return ((x - 1) ** 2).sum()


print(ev.minimize(loss, ev.Real(-5, 5, dim=30), recipes.cma_es(), budget=10_000))


# Drive one around a simulator.
def simulate(span, ribs, alloy):
    return (span - 11.5) ** 2 + abs(ribs - 9) + {"2024": 0.5, "7075": 0.0}[alloy]


space = {"span": ev.Real(8, 14), "ribs": ev.Integer(4, 20), "alloy": ev.Choice(["2024", "7075"])}
run = ev.Run(space, recipes.de(), budget=500, seed=1)
while not run.done:
    for trial in run.ask(8):
        run.tell(trial, simulate(**trial.x))
print(run.result())
