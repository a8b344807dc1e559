"""CMA-ES finds a linear policy that balances Gymnasium's pole. It needs `pip install gymnasium`."""

import evolang as ev

problem = ev.problems.episodes("CartPole-v1", "linear", count=3)
result = ev.solve(problem, ev.recipes.cma_es(), budget=120, noisy=True, seed=1)

unseen = problem.returns(result.x, seeds=range(100))
print(f"Weights {result.x.round(2)} last {unseen.mean():.0f} steps on new episodes. 475 counts as solved.")
