import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evolang as ev
from evolang import crossover, init, learn, model, mutate, problems, rank, recipes, select

parents = st.integers(1, 12).flatmap(lambda n: st.tuples(*[st.permutations(range(n))] * 2))
seeds = st.integers(0, 2**32)


def crossed(stage, pair, seed):
    children = stage(pair, ev.Permutation(len(pair[0])), seed=seed).tolist()
    assert all(sorted(child) == sorted(pair[0]) for child in children)
    return children


def links(tour):
    return {frozenset(pair) for pair in zip(tour, np.roll(tour, 1).tolist(), strict=True)}


@given(parents, seeds)
def test_pmx_agrees_with_repeated_swaps(pair, seed):
    def by_swaps(start, stop):
        child = list(pair[0])
        for i in range(start, stop):
            j = child.index(pair[1][i])
            child[i], child[j] = child[j], child[i]
        return child

    stretches = itertools.combinations(range(len(pair[0]) + 1), 2)
    assert crossed(crossover.pmx(), pair, seed)[0] in list(itertools.starmap(by_swaps, stretches))


@given(parents, seeds)
def test_cycle_crossover_keeps_places(pair, seed):
    first, second = crossed(crossover.cycle(), pair, seed)
    assert all({p, q} == {a, b} for p, q, a, b in zip(first, second, *pair, strict=True))


def test_edge_recombination_inherits_links():
    rng, space = np.random.default_rng(0), ev.Permutation(30)
    a, b = ([rng.permutation(30).tolist() for _ in range(40)] for _ in range(2))
    children = crossover.edge_recombination()(a + b, space, seed=0).tolist()
    assert np.mean([len(links(child) - links(p) - links(q)) for child, p, q in zip(children, a, b, strict=False)]) < 2
    assert links(crossover.edge_recombination()([a[0]] * 2, space)[0].tolist()) == links(a[0])


def test_insertion_and_or_opt():
    def made(stage):
        return {"".join(map(str, x)) for x in stage([[0, 1, 2, 3]] * 1000, ev.Permutation(4), seed=0)}

    assert made(mutate.insertion()) == {"1023", "1203", "1230", "0213", "0231", "2013", "0132", "3012", "0312"}
    assert made(mutate.or_opt(2)) - made(mutate.insertion()) == {"2301", "2103", "2310", "3201", "0321"}


@settings(max_examples=40)
@given(st.integers(1, 14), seeds, st.booleans())
def test_two_opt_shortens_until_it_can_find_no_move(n, seed, symmetric):
    distances = np.random.default_rng(seed).integers(0, 20, (n, n))
    problem = problems.tsp(distances=distances + distances.T * symmetric)
    tour = np.arange(n)
    for _ in range(20):  # a pass looks again only where something has changed
        tour, before = learn.two_opt(neighbours=n)([tour], problem.space)[0], problem(tour)
        assert problem(tour) <= before
    for i, j in itertools.combinations(range(n), 2):
        if symmetric:
            assert problem([*tour[:i], *tour[i : j + 1][::-1], *tour[j + 1 :]]) >= problem(tour)
        else:
            assert problem([*tour[:i], *tour[i + 1 : j + 1], tour[i], *tour[j + 1 :]]) >= problem(tour)


def test_moves_by_distances_are_not_evaluations():
    problem = problems.tsp(np.random.default_rng(0).random((50, 2)))
    result = ev.solve(problem, ev.Algorithm(init.uniform(5) >> learn.two_opt(), ev.keep), generations=0, seed=0)
    assert (result.evaluations, result.f < 7) == (5, True)
    with pytest.raises(ev.PipelineError, match=r"Use ev.Tour\(distances\)"):
        ev.Run(ev.Permutation(5), recipes.tsp_memetic())


def test_ants_follow_pheromone_times_appeal(assert_frequencies):
    trails, space, seen = model.pheromones(0.5, beta=2), ev.Subset(3, 1, cost=[1, 2, 4]), []
    first = init.points([[1], [2]]) >> select.weighted(merit="value") >> trails.update()
    step = trails.sample(4000) >> ev.observe(lambda pop: seen.extend(pop.x[1:]))
    ev.minimize(lambda x: [0, 3, 1][x[0]], space, ev.Algorithm(first, step), generations=1, seed=0)
    assert_frequencies(seen, [0.5, (0.5 + 1 / 4) / 4, (0.5 + 3 / 4) / 16])


def test_averaging_moves_only_the_pheromones_that_were_used(assert_frequencies):
    trails, seen = model.pheromones(0.5, averaging=True), []
    first = init.points([[1], [2], [2]]) >> select.weighted(merit="value") >> trails.update()
    step = trails.sample(4000) >> ev.observe(lambda pop: seen.extend(pop.x[1:]))
    ev.minimize(lambda x: [0, 1, 5][x[0]], ev.Subset(3, 1), ev.Algorithm(first, step), generations=1, seed=0)
    assert_frequencies(seen, [1, 1, (1 + 1 / 5) / 2])


def test_grasp_picks_among_the_best():
    space = ev.Subset(10, 1, value=np.arange(10))
    assert {x[0] for x in init.greedy(100, 0.2, most=9)(space=space, seed=0)} == {8, 9}
    assert {x[0] for x in init.greedy(100, 1, most=3)(space=space, seed=0)} == {7, 8, 9}


def test_penalties_drive_a_search_from_its_dearest_component():
    space, best = ev.Subset(4, 2, cost=[1, 5, 2, 9]), []
    step = ev.concat(learn.penalties(1) >> select.best(1), init.points([[0, 2]])) >> select.best(1, by=rank.guided())
    algorithm = ev.Algorithm(init.points([[0, 1]]), step >> ev.observe(lambda pop: best.append(pop.x[0].tolist())))
    ev.minimize(lambda x: 10 if 1 in x else 17, space, algorithm, generations=2)
    assert best == [[0, 1], [0, 2]]  # a penalty is 5, so it takes two


def by_dynamic_programming(values, weights, capacity):
    best = np.zeros(capacity + 1)
    for value, weight in zip(values, weights, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    return best[-1]


@pytest.mark.parametrize("name", ["auto", "grasp", "ant_system", "ant_colony_system", "guided_local_search"])
def test_knapsacks_agree_with_dynamic_programming(name):
    found = []
    for seed in range(10):
        values, weights = np.random.default_rng(seed).integers(1, 50, (2, 16))
        best = by_dynamic_programming(values, weights, 120)
        result = ev.solve(
            problems.knapsack(values, weights, 120), recipes.catalog[name](), budget=500, target=best, seed=seed
        )
        assert weights[result.x].sum() <= 120
        assert 0.95 * best <= result.f <= best
        found.append(result.f == best)
    assert sum(found) >= 7


@pytest.mark.parametrize("name", ["tsp_memetic", "guided_local_search", "ant_colony_system"])
def test_one_way_streets_agree_with_trying_every_tour(name):
    problem = problems.tsp(distances=np.random.default_rng(0).integers(1, 99, (8, 8)))
    best = problem.objective(np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])).min()
    assert ev.solve(problem, recipes.catalog[name](), budget=2000, target=best, seed=0).f == best
