import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evolang as ev
from evolang import crossover, init, mutate, problems, rank, recipes, select

LAWS = {
    "gaussian": lambda r: np.exp(-5 * r**2),
    "exponential": lambda r: np.exp(-5 * r),
    "inverse_square": lambda r: min(1, 1 / (5 * r**2)),
}


@pytest.mark.parametrize("intensity", LAWS)
def test_each_firefly_moves_towards_every_better_one(intensity):
    x, f = np.random.default_rng(0).uniform(0, 1, (7, 2)), [3, 1, 4, 1, 5, 9, 2]
    expected = x.copy()
    for a in range(7):
        for b in np.argsort(f, kind="stable")[::-1]:
            if f[b] < f[a]:
                expected[a] += 0.5 * LAWS[intensity](np.sqrt(np.mean((x[b] - expected[a]) ** 2))) * (x[b] - expected[a])
    moved = mutate.attract(0.5, gamma=5, intensity=intensity)(x * [1, 1000], ev.Real(0, [1, 1000]), f=f)
    assert moved / [1, 1000] == pytest.approx(expected)


def test_short_sighted_fireflies_hold_all_three_optima_where_a_swarm_holds_one():
    problem = problems.branin()
    counts = [
        [len(ev.solve(problem, each, budget=6000, seed=seed).optima(within=0.05)) for seed in range(5)]
        for each in (recipes.firefly(60, gamma=200), recipes.pso(60))
    ]
    assert np.median(counts[0]) == 3 > np.median(counts[1])


@pytest.mark.parametrize(
    "stage",
    [mutate.attract(), select.diverse(100), select.best(by=rank.sharing()), select.best(by=rank.strength())],
    ids=str,
)
def test_quadratic_methods_hold_no_square_table(stage):
    x = np.random.default_rng(0).random((5000, 2))
    pop = ev.Population(ev.Real(0, 1, 2), x, x[:, 0])
    stage(pop.take(slice(200)))
    tracemalloc.start()
    stage(pop)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # the table of distances alone would take 200 MB


@pytest.mark.parametrize("exponent", [1, 1.5, 2])
def test_levy_flights_are_stable(exponent, assert_distribution):
    steps = mutate.levy(1, exponent=exponent)(np.zeros((400, 1)), seed=0)
    assert_distribution(steps, stats.levy_stable(exponent, 0))


@pytest.mark.parametrize("flight", ["cauchy", "levy"])
def test_heavy_tails_leave_a_basin_that_holds_normal_steps(flight):
    heavy = recipes.cuckoo_search(flight=flight, scale=0.005)
    light, start = heavy.replace(getattr(mutate, flight), mutate.gaussian(scale=0.005)), np.full((25, 2), 3.0)
    values = [ev.solve(problems.rastrigin(2), each, x0=start, budget=5000, seed=0).f for each in (heavy, light)]
    assert values[0] < 2 < 17 < values[1]


def test_an_abandoned_nest_has_its_own_value():
    population = ev.solve(problems.sphere(2), recipes.cuckoo_search(), generations=3, seed=0).population
    assert population.f == pytest.approx((population.x**2).sum(axis=1))


def test_the_diverse_are_the_best_and_then_the_farthest():
    assert select.diverse(4, elites=2)([0, 1, 2, 5, 9, 10], ev.Real(0, 10), f=[2, 0, 1, 3, 4, 5]).tolist() == [
        1,
        2,
        10,
        5,
    ]
    gaps = [np.diff(np.sort(each(20)(space=ev.Real(0, 1), seed=0))).min() for each in (init.diverse, init.uniform)]
    assert gaps[0] > 0.02 > gaps[1]


def test_all_pairs_mate():
    sums = (select.pairs() >> crossover.interpolation())([[1.0], [2.0], [4.0], [8.0]]) * 2
    assert sorted(sums.ravel()) == sorted([3, 5, 9, 6, 10, 12] * 2)


def swaps_between(a, b):
    a, count = list(a), 0
    for i, wanted in enumerate(b):
        if a[i] != wanted:
            j, count = a.index(wanted), count + 1
            a[i], a[j] = a[j], a[i]
    return count


@given(st.permutations(range(7)), st.permutations(range(7)), st.integers(0, 99))
def test_a_relinked_child_lies_on_a_shortest_path(a, b, seed):
    for child in crossover.relink()([a, b], ev.Permutation(7), seed=seed):
        assert swaps_between(a, child) + swaps_between(child, b) == swaps_between(a, b)


def medians(problem, algorithms, budget):
    return [
        np.median([ev.solve(problem, each, budget=budget, seed=seed).f for seed in range(5)]) for each in algorithms
    ]


def test_scatter_search_beats_climbing_from_as_many_starts():
    scatter, alone = medians(problems.ackley(5), [recipes.scatter_search(), recipes.hill_climbing(size=30)], 8000)
    assert scatter < alone / 2


def test_lshade_shrinks_to_four_and_beats_plain_de(at_least):
    assert len(ev.solve(problems.sphere(3), recipes.lshade(), budget=2000, seed=0).population) == 4

    def values(algorithm):
        return (ev.solve(problems.rastrigin(8), algorithm, budget=30_000, target=0.009, seed=s).f for s in range(5))

    assert at_least(3, (f < 0.01 for f in values(recipes.lshade())))
    assert at_least(3, (f > 0.9 for f in values(recipes.de())))
