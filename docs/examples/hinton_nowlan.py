"""Hinton and Nowlan's experiment (1987): learning guides evolution to a needle in a haystack.

Each of 20 genes is 0, 1 or undecided, and only twenty ones are of any use. In its life an individual guesses its
undecided genes up to 1,000 times, and the sooner it is right the fitter it is. Nothing that it finds is inherited.

    python docs/examples/hinton_nowlan.py     # needs matplotlib; writes hinton_nowlan.png
"""

import numpy as np

import evolang as ev
from evolang import crossover, init, join, mutate, select

ZERO, ONE, UNDECIDED = range(3)
GUESSES = 1000


@init.operator
def founders(n, rng):
    return rng.choice([ZERO, ONE, UNDECIDED], (n, 20), p=[0.25, 0.25, 0.5])


def evolve(generations, *, learning=True, mutation=0.0, seed=1):
    """For each generation, the share of each allele and the mean fitness."""
    luck = np.random.default_rng(seed)

    def fitness(x):
        undecided = (x == UNDECIDED).sum(axis=1)
        # The number of guesses until the first right one is geometric, so one draw stands for a whole life.
        wrong = luck.geometric(0.5**undecided) - 1 if learning else np.where(undecided, GUESSES, 0)
        return 1 + 19 * np.maximum(1 - wrong / GUESSES, 0) * (x != ZERO).all(axis=1)

    breed = select.roulette(baseline=0) >> crossover.one_point() >> mutate.reset(mutation)
    # A child that equals its parent has a life of its own, so it must not keep the parent's fitness.
    algorithm = ev.Algorithm(founders(1000), breed >> ev.forget() >> join.replace())
    options = {"direction": "max", "vectorized": True, "generations": generations, "seed": seed}
    populations = (result.population for result in ev.iterate(fitness, ev.Integer(0, 2, dim=20), algorithm, **options))
    return np.array([[*np.bincount(pop.x.ravel(), minlength=3) / pop.x.size, pop.f.mean()] for pop in populations])


def plot(path):
    import matplotlib.pyplot as plt

    experiments = {
        "With learning": evolve(50),
        "Without learning": evolve(50, learning=False),
        "Harvey: 500 generations, with mutation": evolve(500, mutation=0.001),
    }
    figure, axes = plt.subplots(2, 3, figsize=(11, 5), sharex="col", sharey="row", layout="constrained")
    for (title, history), (alleles, fitness) in zip(experiments.items(), axes.T, strict=True):
        print(f"{title}: 0, 1 and undecided end at {history[-1, :3].round(3)}, and fitness at {history[-1, 3]:.1f}")
        alleles.plot(history[:, :3], label=["0", "1", "undecided"])
        alleles.set(title=title, ylim=(0, 1))
        fitness.plot(history[:, 3], color="black")
        fitness.set(xlabel="generation", ylim=(0, 20.5))
    axes[0, 0].set_ylabel("share of alleles")
    axes[1, 0].set_ylabel("mean fitness")
    axes[0, 1].legend()
    figure.savefig(path, dpi=80)
    plt.close(figure)
    return experiments


if __name__ == "__main__":
    experiments = plot("hinton_nowlan.png")
