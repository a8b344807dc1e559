import numpy as np
import pytest

import evolang as ev
from evolang import select

N = 20_000
PLACES = np.arange(5)


def picked(stage, f=PLACES, direction="min"):
    return stage(ev.Population(ev.Integer(0, 99), range(len(f)), f, direction=direction), seed=0).x


def tournament_odds(k):
    return ((5 - PLACES) ** k - (4 - PLACES) ** k) / 5**k


@pytest.mark.parametrize(
    ("stage", "odds"),
    [
        (select.uniform(N), np.ones(5)),
        (select.truncation(2, n=N), [1, 1, 0, 0, 0]),
        (select.tournament(1, n=N), np.ones(5)),
        (select.tournament(3, n=N), tournament_odds(3)),
        (select.tournament(1.3, n=N), 0.7 * tournament_odds(1) + 0.3 * tournament_odds(2)),
        (select.tournament(2.5, n=N), tournament_odds(2) + tournament_odds(3)),
        (select.tournament(2, win=0.8, n=N), 0.8 * tournament_odds(2) + 0.2 * tournament_odds(2)[::-1]),
        (select.ranked(1.5, n=N), [1.5, 1.25, 1, 0.75, 0.5]),
        (select.roulette(N), [4, 3, 2, 1, 0]),
        (select.roulette(N, baseline=6), [6, 5, 4, 3, 2]),
    ],
    ids=str,
)
def test_selection_follows_its_definition(stage, odds, assert_frequencies):
    assert_frequencies(picked(stage), odds)


@pytest.mark.parametrize("stage", [select.tournament(3, n=N), select.ranked(n=N), select.roulette(N)], ids=str)
def test_ties_are_picked_equally(stage, assert_frequencies):
    assert_frequencies(picked(stage, np.full(5, -2.0)), np.ones(5))


@pytest.mark.parametrize(
    ("f", "odds"),
    [
        ([-3, 0, -1], [0, 3, 2]),
        ([1, np.nan, 2, -np.inf, 4], [0, 0, 1, 0, 3]),
        ([1, np.inf, np.inf], [0, 1, 1]),
        ([np.nan, 0], [0, 1]),
        ([np.nan, -np.inf], [0, 1]),
        ([1e308, -1e308, 1e308], [1, 0, 1]),
    ],
)
def test_roulette_takes_any_values(f, odds, assert_frequencies):
    assert_frequencies(picked(select.roulette(N), f, "max"), odds)


def test_stochastic_universal_sampling_gives_each_its_share_rounded():
    f = np.array([1, 2, 3.5, 6.5, 0])
    counts = np.bincount(picked(select.stochastic_universal(20, baseline=0), f, "max"), minlength=5)
    assert (np.abs(counts - 20 * f / f.sum()) < 1).all()


def test_best_each_and_weighted():
    f = [3, np.nan, -np.inf, 1, np.inf]
    assert picked(select.best(), f).tolist() == [2, 3, 0, 4, 1]
    assert picked(select.best(2), f, "max").tolist() == [4, 0]
    assert picked(select.each(2), [1, 0]).tolist() == [0, 0, 1, 1]
    weights = select.weighted()(ev.Population(ev.Real(0, 1), [0, 0, 0, 0], [4, 1, 3, 2])).traits["weight"]
    assert weights == pytest.approx(np.log(2.5) - np.log([4, 1, 3, 2]))


def test_a_users_selector_and_rank():
    @select.operator(each=True)
    def second(cost, rng):
        return np.argsort(cost)[1]

    @ev.rank.operator
    def near(pop, rng, to):
        return abs(pop.f - to)

    @ev.rank.operator(each=True)
    def highest(x, cost, violation):
        return -x

    assert picked(second(n=2)).tolist() == [1, 1]
    assert picked(select.best(by=near(2.9)), [0, np.nan, 2, 3]).tolist() == [3, 2, 0, 1]
    assert picked(select.best(1, by=highest())).tolist() == [4]


def test_pareto_rank_agrees_with_peeling_off_fronts():
    f = np.random.default_rng(0).integers(0, 4, (40, 3)).astype(float)
    f[f == 3] = np.inf
    left, fronts = np.arange(40), np.zeros(40)
    while len(left):
        left = np.array([i for i in left if ((f[left] <= f[i]).all(1) & (f[left] < f[i]).any(1)).any()], int)
        fronts[left] += 1
    assert picked(select.best(by=ev.rank.pareto()), f).tolist() == fronts.argsort(kind="stable").tolist()
