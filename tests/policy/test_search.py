import gymnasium
import numpy as np
import pytest

import evolang as ev
from evolang import crossover, init, learn, problems, recipes

CORRIDOR = problems.Maze("S..# .#.. ...G", steps=12)


class Slider:
    """With no spaces of its own. It pays for being near a goal that the seed sets."""

    def reset(self, seed):
        self.goal, self.steps, self.seed = np.random.default_rng(seed).uniform(-1, 1), 0, seed
        return [self.goal], {}

    def step(self, action):
        assert -2 <= action <= 2
        self.steps += 1
        return [self.goal], -abs(action - self.goal), False, self.steps == 2, {}


def slider(policy, **options):
    return problems.episodes(Slider, policy, states=ev.Real(-1, 1, dim=1), actions=ev.Real(-2, 2), **options)


@pytest.mark.parametrize(
    "policy", ["linear", "neural", "rules", "tree", ev.Graph(inputs=1, outputs=1, acyclic=True)], ids=str
)
def test_each_form_learns_a_continuous_action(policy):
    problem = slider(policy, count=6, hidden=2)
    result = ev.solve(problem, budget=1200, noisy=True, seed=0)
    assert problem.returns(result.x).mean() > -0.55  # the best constant action has -1


@pytest.mark.parametrize(
    ("name", "policy"),
    [
        ("FrozenLake-v1", "tabular"),
        ("FrozenLake-v1", "linear"),
        ("Blackjack-v1", "tabular"),
        ("Pendulum-v1", "neural"),
        ("MountainCar-v0", "rules"),
        ("MountainCar-v0", "tree"),
    ],
)
def test_gymnasiums_spaces(name, policy):
    env = gymnasium.make(name)
    problem = problems.episodes(env, policy, steps=10)
    act = problem.policy(ev.solve(problem, recipes.random_search(5), budget=5, seed=0).x)
    assert np.asarray(act(env.reset(seed=0)[0]), env.action_space.dtype) in env.action_space


def test_the_run_seeds_the_episodes_with_any_workers(tmp_path):
    ways = [{}, {"workers": 2}, {"workers": 3, "threads": True}, {"store": tmp_path / "run.db"}]
    problem = problems.episodes(problems.Maze(slip=0.5), count=3)
    assert len({tuple(ev.solve(problem, recipes.de(8), budget=24, seed=1, **way).population.f) for way in ways}) == 1
    assert slider("linear")([0, 0], seed=1).value != slider("linear")([0, 0], seed=2).value


def test_termination_is_told_from_truncation():
    table = [1] * 3
    assert problems.episodes(problems.Maze("S.G"), "tabular")(table).info == {
        "steps": 2,
        "terminated": 1,
        "truncated": 0,
    }
    assert problems.episodes(problems.Maze("S.G"), "tabular", steps=1, count=3)(table).info["truncated"] == 3


@pytest.mark.parametrize("vectorized", [False, True])
def test_any_objective_can_ask_for_its_seed(vectorized):
    seen = []

    def objective(x, *, seed):
        seen.extend(np.ravel(seed))
        return x

    ev.minimize(objective, ev.Real(0, 1), recipes.de(), budget=5, seed=3, vectorized=vectorized)
    assert seen == [trial.seed for trial in ev.Run(ev.Real(0, 1), recipes.de(), seed=3).ask(5)]
    assert ev.minimize(lambda x, *, seed=7: seed, ev.Real(0, 1), budget=5).f == 7


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (lambda: problems.episodes("CartPole-v1", "rules"), "Give states="),
        (lambda: problems.episodes("CartPole-v1", "tabular"), "A table needs"),
        (lambda: problems.episodes(Slider()), "observation_space is None. Give states="),
        (lambda: problems.episodes(CORRIDOR, ev.Tree(["add"], ["a", "b"])), "takes 4 score"),
        (lambda: problems.episodes(CORRIDOR, "deep"), "policy must be"),
        (lambda: ev.minimize(len, ev.Rules(ev.Bits(2), ev.Bits(1)), recipes.samuel()), "usage=policy.usage"),
    ],
)
def test_mistakes(made, message):
    with pytest.raises(ValueError, match=message):
        made()


SPACE = ev.Rules(ev.Integer(0, 20), ev.Choice(["a", "b"]), longest=6)
RULES = [(0, 4, "a"), (3, 8, "a"), (10, 16, "b"), (20, 20, "a")]


def tried(rules):
    """The first two rules earn 10, and the third 0, also in a state that it does not match."""
    for states, reward in [((1, 7), 10), ((12, 17), 0)]:
        for state in states:
            rules(state)
        rules.reward(reward)
    return ev.Outcome(0, usage=rules.usage)


def changed(stage, first=(RULES,) * 40):
    """The sets of rules that a stage makes."""
    result = ev.maximize(tried, SPACE, ev.Algorithm(init.points(first), stage), generations=1, seed=0)
    return {frozenset(rules.rules) for rules in result.population.x}


def test_utilities_follow_algorithm_125():
    rules = SPACE.point(SPACE.encode(RULES))
    for reward in (10, 4):
        rules(1)
        rules.reward(reward)
    strength, activity = rules.usage.reshape(6, -1)[:2, :2].T
    assert strength == pytest.approx([7 - 0.5 * (9 / 2) ** 0.5, np.nan], nan_ok=True)
    assert activity == pytest.approx([0.68, 0.5 * 0.95**2])


def test_samuels_operators():
    def added(stage):
        return {rule for rules in changed(stage) for rule in rules} - set(RULES)

    assert added(learn.cover()) == {(10, 17, "b")}
    assert added(learn.merge()) == {(0, 8, "a")}
    assert changed(learn.prune()) == {frozenset(RULES[:3])}
    narrower = {rule for rule in added(learn.specialize()) if rule[2] == "b"}
    assert narrower and all(10 <= low <= 12 <= high <= 16 for low, high, _ in narrower)
    wider = added(learn.generalize())
    assert wider and all(action == "a" and low <= 3 and high > 4 for low, high, action in wider)


def test_clustered_crossover_keeps_a_good_episodes_rules_together():
    children = changed(crossover.clustered(), [RULES] * 40 + [[(5, 5, "b")]] * 40)
    assert {(RULES[0] in rules, RULES[1] in rules) for rules in children} == {(True, True), (False, False)}
    assert len({(RULES[0] in rules, RULES[2] in rules) for rules in children}) == 4
