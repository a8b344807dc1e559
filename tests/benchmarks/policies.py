"""Agents and policy search, over 10 seeds: python tests/benchmarks/policies.py [part ...]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import evolang as ev
from evolang import policy, problems, recipes

LAYOUT = "....# .#... .#.#. ...#G"


def seeds(function):
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, range(10))))


def multiplexed(states, address):
    return states[np.arange(len(states)), address + states[:, :address] @ (1 << np.arange(address)[::-1])]


def learn_multiplexer(address, size, steps, seed, **options):
    """The share of states that it gets right, and of the optimal rules that it holds. Of 20 bits, 5,000 are tried."""
    bits, rng = address + 2**address, np.random.default_rng(seed)
    agent, states = policy.XCS(ev.Bits(bits), 2, size=size, seed=seed, **options), rng.random((steps, bits)) < 0.5
    for state, right in zip(states, multiplexed(states, address), strict=True):
        agent.tell(agent.ask(state) == right, done=True)
    states = np.arange(2**bits)[:, None] >> np.arange(bits) & 1 == 1 if bits < 12 else rng.random((5000, bits)) < 0.5
    optimal = {
        (f"state is {i:0{address}b}{'#' * i}{bit}{'#' * (2**address - 1 - i)}", action)
        for i in range(2**address)
        for bit in (0, 1)
        for action in (0, 1)
    }
    held = optimal & set(zip(agent.rules["condition"], agent.rules["action"], strict=True))
    return np.mean(list(map(agent.predict, states)) == multiplexed(states, address)), len(held) / len(optimal)


def multiplexers():
    for address, size, steps, generality in ((3, 800, 30_000, 0.33), (4, 2000, 100_000, 0.5)):
        right, rules = seeds(partial(learn_multiplexer, address, size, steps, generality=generality)).T
        print(f"{address + 2**address}-multiplexer, {steps:,} steps: all right in {sum(right == 1)} runs, ", end="")
        print(f"worst {right.min():.4f}; optimal rules held: mean {rules.mean():.1%}, worst {rules.min():.1%}")


def speed(steps=10_000):
    import xcs
    from skXCS import XCS
    from xcs.scenarios import MUXProblem

    states = np.random.default_rng(0).random((steps, 11)) < 0.5
    right = multiplexed(states, 3)

    def own():
        agent = policy.XCS(ev.Bits(11), 2, size=800, seed=0)
        for state, wanted in zip(states, right, strict=True):
            agent.tell(agent.ask(state) == wanted, done=True)

    def with_xcs():
        algorithm = xcs.XCSAlgorithm()
        algorithm.max_population_size, algorithm.ga_threshold, algorithm.do_ga_subsumption = 800, 25, True
        algorithm.run(MUXProblem(steps, 3))

    def with_scikit():
        XCS(learning_iterations=steps, N=800, theta_GA=25, random_state=0).fit(states * 1.0, right * 1.0)

    for name, run in {"evolang": own, "xcs": with_xcs, "scikit-XCS": with_scikit}.items():
        start = time.process_time()
        run()
        print(f"{name}: {steps / (time.process_time() - start):,.0f} steps a second")


def mean_path(act):
    """From every open square. A walk that never arrives counts as 25 steps."""
    maze, steps = problems.Maze(LAYOUT, steps=25), 0
    for start in maze.starts:
        state, over = maze.reset(options={"start": start})[0], False
        while not over:
            state, _, *ends, _ = maze.step(act(state))
            steps, over = steps + 1, any(ends)
    return steps / len(maze.starts)


def walk_maze(name, seed):
    maze = problems.Maze(LAYOUT, steps=25)
    if name in recipes.catalog:
        problem = problems.episodes(maze, "rules", count=8)
        result = ev.solve(problem, recipes.catalog[name](), budget=6000, noisy=True, seed=seed, progress=False)
        return mean_path(problem.policy(result.x))
    agent = getattr(policy, name)(maze.observation_space, 4, seed=seed, **{"XCS": {"discount": 0.9}}.get(name, {}))
    agent.train(maze, 3000)
    return mean_path(agent.predict)


def mazes():
    planner = policy.QLearning((maze := problems.Maze(LAYOUT)).observation_space, 4)
    planner.plan(*maze.model())
    print(f"shortest mean path: {(shortest := mean_path(planner.predict)):.2f}")
    for name in ("QLearning", "ZCS", "XCS", "samuel", "pitt"):
        paths = seeds(partial(walk_maze, name))
        print(
            f"{name}: median {np.median(paths):.2f}, worst {paths.max():.2f}, shortest in {sum(paths == shortest)} runs"
        )


def slip(seed):
    maze = problems.Maze(LAYOUT, slip=0.2)
    learner, planner = (policy.QLearning(maze.observation_space, 4, explore=1, seed=seed) for _ in range(2))
    learner.train(maze, 5000)
    planner.plan(*maze.model())
    chosen = np.take_along_axis(planner.values, learner.values.argmax(axis=1)[:, None], 1)[:, 0]
    return np.abs(learner.values - planner.values).max(), (planner.values.max(axis=1) - chosen).max()


def q_learning():
    errors, regrets = seeds(slip).T
    print(
        f"Q-learning: largest error of a value {errors.max():.3f}, largest loss by a chosen action {regrets.max():.3f}"
    )


def fit(seed):
    x = np.random.default_rng(seed).random((6000, 2))
    y, model = np.sin(5 * x[:, 0] * x[:, 1]) + x[:, 0] ** 2, policy.XCSF(ev.Real(0, 1, 2), error=0.02, seed=seed)
    model.fit(x[:5000], y[:5000])
    return np.abs(list(map(model.predict, x[5000:])) - y[5000:]).mean()


def xcsf():
    errors = seeds(fit)
    print(
        f"XCSF, asked for 0.02: mean error on unseen points, median {np.median(errors):.4f}, worst {errors.max():.4f}"
    )


def balance(seed):
    problem = problems.episodes("CartPole-v1", "linear", count=5)
    result = ev.solve(problem, recipes.cma_es(), budget=400, noisy=True, seed=seed, progress=False)
    return problem.returns(result.x, range(100)).mean()


def cartpole():
    returns = seeds(balance)
    print(f"CartPole-v1, 100 unseen episodes: solved (475) in {sum(returns >= 475)} runs, worst {returns.min():.1f}")


if __name__ == "__main__":
    for part in (multiplexers, mazes, q_learning, xcsf, cartpole, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
            sys.stdout.flush()
