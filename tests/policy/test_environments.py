"""Every environment that evolang makes is closed once, and none that the user holds."""

import functools
import gc
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_all_start_methods, get_context

import gymnasium as gym
import numpy as np
import pytest

import evolang as ev
from evolang import policy, problems, recipes
from evolang.driver.environment import space_of


class Logged(gym.Env):
    """It notes in a folder that it is open, until it is closed."""

    observation_space, action_space = gym.spaces.Discrete(2), gym.spaces.Discrete(2)

    def __init__(self, folder, reward=float):
        self.folder, self.reward, self.mark = folder, reward, folder / f"{os.urandom(8).hex()}.open"
        self.mark.touch()

    def __deepcopy__(self, memo):
        return Logged(self.folder, self.reward)

    def reset(self, *, seed=None, options=None):
        assert self.mark.exists()
        return 0, {}

    def step(self, action):
        return 1, self.reward(action), True, False, {}

    def close(self):
        self.mark.rename(self.mark.with_suffix(".closed"))


def counts(folder):
    return len(list(folder.glob("*.open"))), len(list(folder.glob("*.closed")))


def solved(problem, **options):
    return ev.solve(problem, recipes.random_search(6), budget=12, seed=0, **options)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_search_reuses_its_environments_and_closes_them(workers, tmp_path):
    problem = problems.episodes(lambda: Logged(tmp_path), "tabular")
    assert counts(tmp_path) == (0, 1)
    solved(problem, workers=workers, threads=True)
    assert counts(tmp_path)[0] == 0
    assert problem.returns([1, 1], 2).tolist() == [1, 1]
    assert counts(tmp_path)[0] == 0
    assert counts(tmp_path)[1] <= 2 + workers


def test_one_that_was_made_for_direct_calls_is_closed_with_the_problem(tmp_path):
    problem = problems.episodes(lambda: Logged(tmp_path), "tabular")
    assert (problem([0, 0]).value, problem([1, 1]).value) == (0, 1)
    del problem
    gc.collect()
    assert counts(tmp_path) == (0, 2)


@pytest.mark.skipif("fork" not in get_all_start_methods(), reason="a spawned worker cannot import this file")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_worker_closes_its_environment_as_it_ends(tmp_path):
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        solved(problems.episodes(functools.partial(Logged, tmp_path), "tabular"), workers=pool)
    assert counts(tmp_path) == (0, 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda make: solved(problems.episodes(make, "tabular")),
        lambda make: problems.episodes(make, states="many"),
        lambda make: policy.QLearning(2, 2).train(make, 1),
        lambda make: policy.QLearning(2, 3).train(make, 1),
    ],
)
def test_an_error_leaves_none_open(use, tmp_path):
    with pytest.raises(ValueError, match=r"could not convert|observation_space|2 actions") as kept:
        use(lambda: Logged(tmp_path, lambda action: "much"))
    assert (counts(tmp_path)[0], kept.tb is not None) == (0, True)


@pytest.mark.parametrize(
    "given",
    [
        lambda env: env,
        lambda env: lambda: env,
        lambda env: lambda own=env: own,
        lambda env: lambda: gym.wrappers.TimeLimit(env, 5),
        lambda env: functools.partial(gym.wrappers.TimeLimit, env, 5),
    ],
)
def test_the_users_own_stays_open(given, tmp_path):
    own = Logged(tmp_path)
    problems.episodes(given(own), "tabular").returns([1, 1], 1)
    policy.QLearning(2, 2).train(given(own), 1)
    assert list(tmp_path.glob("*.open")) == [own.mark]


def test_an_agent_closes_what_it_made_and_keeps_its_totals_if_that_fails(tmp_path, monkeypatch):
    policy.QLearning(2, 2).train(lambda: Logged(tmp_path), 3)
    assert counts(tmp_path) == (0, 1)
    monkeypatch.setattr(Logged, "close", lambda self: 1 / 0)
    with pytest.warns(RuntimeWarning, match="could not be closed"):
        assert len(policy.QLearning(2, 2).train(lambda: Logged(tmp_path), 3)) == 3


@pytest.mark.parametrize(
    ("low", "high", "dtype", "expected"),
    [
        (0, np.inf, np.float32, ev.Real([0.0], [np.inf])),
        (np.finfo(np.float32).min, 0, np.float32, ev.Real([-np.inf], [0.0])),
        (0, 1, np.float16, ev.Real([0.0], [1.0])),
        (0, 255, np.uint8, ev.Integer([0], [255])),
        (0, np.iinfo(np.int64).max, np.int64, ev.Real([0.0], [np.inf])),
    ],
)
def test_a_boxs_bounds(low, high, dtype, expected):
    assert space_of(None, "observation_space", gym.spaces.Box(low, high, (1,), dtype)) == expected


def test_an_agent_acts_from_the_start_of_a_discrete_space():
    agent = ev.policy.QLearning(2, gym.spaces.Discrete(3, start=-1), seed=0)
    taken = set()
    for _ in range(60):
        taken.add(agent.ask(0))
        agent.tell(-1, done=True)
    assert taken == {-1, 0, 1}
