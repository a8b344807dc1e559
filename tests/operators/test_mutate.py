import itertools

import numpy as np
import pytest
from scipy import stats

import evolang as ev
from evolang import mutate, repair

N = 6000


@pytest.mark.parametrize(("rate", "expected"), [(None, 0.05), (0.003, 0.003), (0.3, 0.3), (0.5, 0.5)])
def test_bit_flips_are_independent_and_fall_anywhere(rate, expected, assert_frequencies):
    flipped = mutate.bit_flip(rate)(np.zeros((N, 20), bool), seed=0)
    assert_frequencies(flipped.nonzero()[1], np.ones(20))
    top = int(stats.binom(20, expected).ppf(0.99))
    odds = np.diff([0, *stats.binom(20, expected).cdf(range(top)), 1])
    assert_frequencies(flipped.sum(axis=1).clip(max=top), odds)


def test_bit_flips_reach_the_first_and_last_bit_of_a_small_population(assert_frequencies):
    flips = np.array([mutate.bit_flip(0.1)(np.zeros((1, 3), bool), seed=seed) for seed in range(3000)])
    for column in flips[:, 0].T:
        assert_frequencies(column, [0.9, 0.1])


@pytest.mark.parametrize(
    ("stage", "law"),
    [
        (mutate.gaussian(2), stats.norm(0, 2)),
        (mutate.cauchy(2), stats.cauchy(0, 2)),
        (mutate.uniform(2), stats.uniform(-2, 4)),
        (mutate.noise("laplace", 2), stats.laplace(0, 2)),
        (mutate.noise(stats.t(3), 2), stats.t(3, 0, 2)),
        (mutate.noise(lambda rng, shape: rng.exponential(size=shape), 2), stats.expon(0, 2)),
    ],
    ids=lambda value: str(value) if isinstance(value, ev.Stage) else "",
)
def test_noise_follows_its_law(stage, law, assert_distribution):
    assert_distribution(stage(np.zeros((N, 2)), seed=0), law)


def test_scale_is_a_share_of_each_range_rate_is_per_gene_and_chance_per_individual(assert_frequencies):
    space, x = ev.Real([-5, -1e4], [5, 1e4]), np.zeros((N, 2))
    assert mutate.gaussian(scale=0.01)(x, space, seed=0).std(axis=0) == pytest.approx([0.1, 200], rel=0.05)
    assert_frequencies((mutate.gaussian(rate=0.3)(x, space, seed=0) != 0).sum(axis=1), [0.49, 0.42, 0.09])
    assert_frequencies((mutate.gaussian(chance=0.3)(x, space, seed=0) != 0).sum(axis=1), [0.7, 0, 0.3])


def test_polynomial_mutation_is_cut_off_at_the_bounds(assert_distribution):
    step = mutate.polynomial(3)(np.full(N, 0.2), ev.Real(0, 1), seed=0) - 0.2

    def cdf(delta):
        down = ((1 + delta) ** 4 - 0.8**4) / (1 - 0.8**4) / 2
        return np.where(delta < 0, down, 1 - ((1 - delta) ** 4 - 0.2**4) / (1 - 0.2**4) / 2)

    assert_distribution(step, cdf)


def test_reset_draws_any_legal_value(assert_frequencies):
    assert_frequencies(mutate.reset(0.4)(np.zeros(N, int), ev.Integer(0, 3), seed=0), [0.7, 0.1, 0.1, 0.1])


def test_a_random_walk_has_geometric_length_and_turns_at_a_bound():
    walked = mutate.random_walk(onward=0.75)(np.zeros(4 * N, int), ev.Integer(-500, 500), seed=0)
    assert (walked**2).mean() == pytest.approx(4, rel=0.07)
    assert set(mutate.random_walk(onward=0)(np.zeros(50, int), ev.Integer(0, 5))) == {1}


def reordered(stage):
    return [tuple(row) for row in stage(np.tile(np.arange(4), (N, 1)), ev.Permutation(4), seed=0)]


def test_swap_inversion_and_shuffle_are_uniform_over_their_moves(assert_frequencies):
    pairs = list(itertools.combinations(range(4), 2))
    swaps = [tuple({i: j, j: i}.get(k, k) for k in range(4)) for i, j in pairs]
    inversions = [(*range(i), *range(j, i - 1, -1), *range(j + 1, 4)) for i, j in pairs]
    everything = list(itertools.permutations(range(4)))
    for stage, moves in [(mutate.swap(), swaps), (mutate.inversion(), inversions), (mutate.shuffle(), everything)]:
        assert_frequencies([moves.index(row) for row in reordered(stage)], np.ones(len(moves)))


def adapted(stage, d=4, **traits):
    pop = ev.Population(ev.Real(-np.inf, np.inf, d), np.zeros((N, d)))
    return stage(pop.with_traits(**{name: np.tile(row, (N, 1)) for name, row in traits.items()}), seed=0)


def test_self_adaptation_has_the_usual_rates_and_steps_with_the_new_sigma(assert_distribution):
    pop = adapted(mutate.self_adaptive(sigma=2))
    covariance = np.cov(np.log(pop.traits["sigma"] / 2).T)
    assert covariance == pytest.approx(1 / 8 + np.eye(4) / 4, abs=0.03)
    assert_distribution(pop.x / pop.traits["sigma"], stats.norm)
    pop = adapted(mutate.self_adaptive("one", scale=0.2))
    assert_distribution(np.log(pop.traits["scale"] / 0.2), stats.norm(0, 0.5))
    assert_distribution(pop.x / (10 * pop.traits["scale"]), stats.norm)


def test_correlated_mutation_rotates_its_steps(assert_distribution):
    pop = adapted(mutate.self_adaptive("correlated", speed=0), 2, sigma=[3.0, 0.5], angles=[0.7])
    angle, (a, b) = pop.traits["angles"][:, 0], pop.x.T
    assert_distribution(angle, stats.norm(0.7, 0.0873))
    assert_distribution(a * np.cos(angle) + b * np.sin(angle), stats.norm(0, 3))
    assert_distribution(b * np.cos(angle) - a * np.sin(angle), stats.norm(0, 0.5))


@pytest.mark.parametrize(
    ("strategy", "count", "formula"),
    [
        ("rand/1", 3, lambda own, best, a, b, c: a + 0.5 * (b - c)),
        ("best/1", 2, lambda own, best, a, b: best + 0.5 * (a - b)),
        ("current-to-best/1", 2, lambda own, best, a, b: own + 0.25 * (best - own) + 0.5 * (a - b)),
        ("rand-to-best/1", 3, lambda own, best, a, b, c: a + 0.25 * (best - a) + 0.5 * (b - c)),
        ("rand/2", 5, lambda own, best, a, b, c, d, e: a + 0.5 * (b - c + d - e)),
    ],
)
def test_differential_mutation_draws_distinct_others_uniformly(strategy, count, formula, assert_frequencies):
    x = 16.0 ** np.arange(6)
    parents = ev.Population(ev.Real(-np.inf, np.inf), x, f=[5, 4, 3, 2, 0, 1])
    stage = mutate.differential(0.5, strategy=strategy, greed=0.25)
    mutants = stage(parents.take(np.full(N, 2)), parents=parents, seed=0).x
    possible = [formula(x[2], x[4], *others) for others in itertools.permutations(np.delete(x, 2), count)]
    values, ways = np.unique(possible, return_counts=True)
    assert set(mutants) <= set(values)
    assert_frequencies(values.searchsorted(mutants), ways)


def test_a_particle_is_pulled_to_each_best(assert_distribution):
    space = ev.Real(-50, 50)
    best = ev.Population(space, [-4.0] + [2.0] * (N - 1), f=[0] + [1] * (N - 1))
    swarm = ev.Population(space, np.zeros(N), f=np.full(N, 9)).with_traits(best=best, velocity=np.ones((N, 1)))

    def moved(**pulls):
        stage = mutate.accelerate(0.5, **{"personal": 0, "social": 0, **pulls})
        return (ev.remember() >> stage >> mutate.move())(swarm, seed=0).x[1:] - 0.5

    assert_distribution(moved(personal=1.5), stats.uniform(0, 3))
    assert_distribution(moved(social=2), stats.uniform(-8, 8))
    assert (moved(informed=1, informants=600) < 0).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.02)


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        (ev.keep, [2, 7, 5]),
        (repair.reflect(), [2, 7, 5]),
        (repair.clip(), [0, 10, 5]),
        (repair.wrap(), [8, 3, 5]),
        (repair.halfway(), [2, 7, 5]),
    ],
    ids=str,
)
def test_repairs(stage, expected):
    stray = mutate.operator(lambda x, rng: np.array([[-2.0, 13, 5]]))
    assert (stray() >> stage)([[4.0, 4, 4]], ev.Real(0, 10, 3)).tolist() == [expected]


def test_halfway_depends_on_the_parent_and_resample_is_uniform(assert_distribution):
    far = mutate.operator(lambda x, rng: x + 100)
    assert (far() >> repair.halfway())([0.0, 8.0], ev.Real(0, 10)).tolist() == [5, 9]
    assert_distribution((far() >> repair.resample())(np.zeros(N), ev.Real(0, 10), seed=0), stats.uniform(0, 10))


def test_in_a_dict_space_the_default_rate_counts_all_genes(assert_frequencies):
    space = {"bits": ev.Bits(2), "reals": ev.Real(0, 1, 8)}
    x = mutate.auto()({"bits": np.zeros((N, 2), bool), "reals": np.full((N, 8), 0.5)}, space, seed=0)
    assert_frequencies(x["bits"], [0.9, 0.1])
    assert_frequencies(x["reals"] != 0.5, [0.9, 0.1])


def test_sparse_switches_genes_off_and_on(assert_frequencies):
    made = mutate.sparse(0.01, rate=0.25)([[0.0, 0.5]] * 4000, ev.Real(-1, 1, dim=2), seed=0)
    assert_frequencies(made[:, 0] == 0, [1, 3])
    assert_frequencies(made[:, 1] == 0, [3, 1])
    assert made[made[:, 1] != 0, 1].std() == pytest.approx(0.01, rel=0.1)
