"""Example 9.1 of Kochenderfer and Wheeler, Algorithms for Optimization: ten generations of a GA on ‖x‖."""

import numpy as np

import evolang as ev
from evolang import crossover, init, mutate, select

ga = ev.Algorithm(init.uniform(100), select.truncation(10) >> crossover.one_point() >> mutate.gaussian(0.5))
result = ev.minimize(np.linalg.norm, ev.Real(-3, 3, dim=2), ga, generations=10, seed=0)
print(result)
