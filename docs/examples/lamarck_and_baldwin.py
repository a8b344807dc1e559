"""Example 9.2 of Kochenderfer and Wheeler, Algorithms for Optimization: two kinds of learning.

The population begins near a shallow valley at 0, and the deep one is at 3. Lamarckian learning pulls
every genome into the shallow valley. Baldwinian learning leaves them spread out, so some drift across.
"""

import numpy as np

import evolang as ev
from evolang import init, join, learn, mutate, select


def valleys(x):
    return -np.exp(-(x**2)) - 2 * np.exp(-((x - 3) ** 2))


@learn.operator
def descend(x, rng, *, steps=8, pace=0.25):
    """Gradient descent, with slopes from finite differences."""
    for _ in range(steps):
        here = yield x
        nearby = yield x + 1e-6
        x = x - pace * ((nearby - here) / 1e-6)[:, None]
    return x


space = ev.Real(-3, 6)
spread, escapes = {}, {}
for name, learning in {"Lamarckian": learn.lamarckian(descend()), "Baldwinian": learn.baldwinian(descend())}.items():
    step = select.tournament(2) >> mutate.gaussian(0.4) >> learning >> join.replace()
    algorithm = ev.Algorithm(init.normal(20, mean=0, sigma=0.4) >> learning, step)
    first = ev.minimize(valleys, space, algorithm, vectorized=True, generations=0, seed=0, progress=False)
    results = [
        ev.minimize(valleys, space, algorithm, vectorized=True, generations=15, seed=seed, progress=False)
        for seed in range(20)
    ]
    spread[name], escapes[name] = first.population.x.std(), sum(result.f < -1.9 for result in results)
    print(f"{name}: genomes spread by {spread[name]:.3f} after learning; {escapes[name]} of 20 runs found x = 3")
