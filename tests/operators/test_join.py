import numpy as np
import pytest

import evolang as ev
from evolang import join, select

SPACE = ev.Integer(0, 99)
PARENTS = ev.Population(SPACE, [10, 11, 12, 13], f=[2, 8, 4, 6])


def joined(stage, f, seed=0):
    return stage(ev.Population(SPACE, range(len(f)), f), parents=PARENTS, seed=seed).x.tolist()


@pytest.mark.parametrize(
    ("stage", "f", "survivors"),
    [
        (join.replace(), [9, 9, 9, 9, 0], [0, 1, 2, 3]),
        (join.comma(), [9, 7, 9, 8, 1], [4, 1, 3, 0]),
        (join.comma(n=1), [9, 7], [1]),
        (join.plus(), [4, 9, 1], [2, 10, 0, 12]),
        (join.plus(n=2), [np.nan, 2], [1, 10]),
        (join.elitist(2), [9, 0, 1, 3], [1, 2, 10, 12]),
        (join.pairwise(), [2, 9, np.nan, 5], [0, 11, 12, 3]),
        (join.pairwise(), [3, 7, 9, 9, 1, 8], [4, 1, 12, 13]),
        (join.pairwise(), [1], [0, 11, 12, 13]),
        (join.steady_state("worst"), [9, 9], [10, 12, 0, 1]),
        (join.steady_state("oldest"), [9], [11, 12, 13, 0]),
        (join.generation_gap(0.5), [9, 7, 8, 10], [10, 12, 1, 2]),
    ],
    ids=str,
)
def test_survivors(stage, f, survivors):
    assert joined(stage, f) == survivors


@pytest.mark.parametrize(("dies", "odds"), [("random", [1, 1, 1, 1]), ("tournament", [1, 7, 3, 5])])
def test_who_dies(dies, odds, assert_frequencies):
    dead = [({10, 11, 12, 13} - set(joined(join.steady_state(dies), [0], seed))).pop() - 10 for seed in range(800)]
    assert_frequencies(dead, odds)


def test_a_child_meets_its_own_parent_after_selection():
    half = ev.mutate.operator(lambda x, rng: x // 2)
    step = select.best(2) >> ev.repeat(1, select.best()) >> half() >> join.pairwise()
    algorithm = ev.Algorithm(ev.init.points([90, 20, 70, 10]), step)
    assert ev.minimize(float, SPACE, algorithm, generations=1).population.x.tolist() == [90, 10, 70, 5]


def test_incomparable_children_do_not_replace_their_parents():
    parents = ev.Population(SPACE, [10, 11, 12], f=[[1, 1]] * 3)
    children = ev.Population(SPACE, [0, 1, 2], f=[[0, 2], [0, 1], [1, 1]])
    assert join.pairwise(by=ev.rank.pareto())(children, parents=parents).x.tolist() == [10, 1, 2]


def test_a_users_joins():
    @join.operator
    def conservative(children, parents, n, rng):
        return len(children) + np.arange(n)

    @join.operator(each=True)
    def threshold(child, parent, rng, slack):
        return child <= parent + slack

    assert joined(conservative(n=2), [0]) == [10, 11]
    assert joined(threshold(1), [3, 10, 5, 8]) == [0, 11, 2, 13]
