import itertools

import numpy as np
import pytest
from scipy import stats

import evolang as ev
from evolang import crossover

PAIRS = 6000


def children(stage, a, b, space=None):
    return stage(np.repeat([a, b], PAIRS, axis=0), space, seed=0).reshape(2, PAIRS, -1)


def masks(stage, length, kind=bool):
    first, second = children(stage, np.zeros(length, kind), np.ones(length, kind))
    assert (first != second).all()
    return first.astype(bool)


@pytest.mark.parametrize("kind", [bool, float])
def test_one_point_cuts_anywhere_between_two_genes(kind, assert_frequencies):
    traded = masks(crossover.one_point(), 5, kind)
    assert (np.sort(traded, axis=1) == traded).all()
    assert_frequencies(traded.sum(axis=1), [0, 1, 1, 1, 1, 0])


@pytest.mark.parametrize("length", [5, 130, 1100])
def test_two_point_trades_one_stretch_between_uniform_cuts(length, assert_frequencies):
    traded = masks(crossover.two_point(), length)
    switches = traded != np.roll(traded, 1, axis=1)
    assert (switches.sum(axis=1) == 2).all()
    assert_frequencies(switches.nonzero()[1], np.ones(length))


def test_multi_point_takes_every_set_of_cuts_equally_often(assert_frequencies):
    sets = list(itertools.combinations(range(5), 3))
    cuts = [tuple(np.flatnonzero(row)) for row in np.diff(masks(crossover.multi_point(3), 6))]
    assert_frequencies([sets.index(each) for each in cuts], np.ones(10))


@pytest.mark.parametrize("rate", [0.5, 0.2])
def test_uniform_trades_genes_independently(rate, assert_frequencies):
    assert_frequencies(masks(crossover.uniform(rate), 6).sum(axis=1), stats.binom(6, rate).pmf(range(7)))


def test_chance_is_per_pair(assert_frequencies):
    assert_frequencies(masks(crossover.one_point(chance=0.3), 4).any(axis=1), [0.7, 0.3])


def test_uniform_among_k_shuffles_each_gene_within_its_group(assert_frequencies):
    x = np.repeat([0.0, 1, 2], 2000)[:, None] * np.ones(3)
    mixed = crossover.uniform_among(3, rate=0.6)(x, seed=0).reshape(3, 2000, 3)
    assert (np.sort(mixed, axis=0) == x.reshape(3, 2000, 3)).all()
    assert_frequencies(mixed[0], [0.6, 0.2, 0.2])


def test_line_uses_one_weight_and_intermediate_one_for_each_gene(assert_distribution):
    on_line, _ = children(crossover.line(0.25), [0.0, 0], [1.0, 2])
    assert on_line[:, 1] == pytest.approx(2 * on_line[:, 0])
    assert_distribution(on_line[:, 0], stats.uniform(-0.25, 1.5))
    in_box, _ = children(crossover.intermediate(0.25), [0.0, 0], [1.0, 2], ev.Real([-9, 0], 9))
    assert_distribution(in_box[:, 0], stats.uniform(-0.25, 1.5))
    assert_distribution(in_box[:, 1], stats.uniform(0, 2.5))
    assert abs(np.corrcoef(in_box.T)[0, 1]) < 0.06


@pytest.mark.parametrize("stage", [crossover.line(0), crossover.intermediate(0)], ids=str)
def test_line_and_intermediate_round_integers(stage, assert_frequencies):
    pop = stage(ev.Population(ev.Integer(0, 9), np.repeat([0, 3], PAIRS)), seed=0)
    assert (pop.genes == pop.genes.round()).all()
    assert_frequencies(pop.x, [1, 2, 2, 1])


def test_sbx_keeps_the_mean_and_spreads_by_its_law(assert_distribution, assert_frequencies):
    c, d = children(crossover.sbx(2, rate=1), [1.0], [3.0])
    assert c + d == pytest.approx(4)
    assert_distribution(np.abs(c - d) / 2, lambda beta: np.where(beta < 1, beta**3 / 2, 1 - 1 / (2 * beta**3)))
    assert_frequencies(children(crossover.sbx(), [1.0], [3.0])[0] == 1, [1, 1])


def test_sbx_cuts_its_law_off_at_a_bound(assert_distribution):
    lower = children(crossover.sbx(2, rate=1), [1.0], [3.0], ev.Real(0.5, 100, 1)).min(axis=0)
    whole = 1 - 1 / (2 * 1.5**3)
    assert_distribution(2 - lower, lambda beta: np.where(beta < 1, beta**3 / 2, 1 - 1 / (2 * beta**3)) / whole)


def test_order_crossover_gives_just_the_children_of_its_definition():
    a, b = [0, 1, 2, 3, 4], [3, 0, 4, 2, 1]

    def by_hand(keeper, donor, i, j):
        rest = [gene for gene in donor[j:] + donor[:j] if gene not in keeper[i:j]]
        return (*rest[5 - j :], *keeper[i:j], *rest[: 5 - j])

    expected = {by_hand(a, b, i, j) + by_hand(b, a, i, j) for i, j in itertools.combinations(range(6), 2)}
    assert {tuple(pair) for pair in np.hstack(children(crossover.order(), a, b, ev.Permutation(5)))} == expected


def from_mutant(stage):
    parents, mutants = (ev.Population(ev.Bits(5), np.full((PAIRS, 5), bit)) for bit in (False, True))
    return stage(mutants, parents=parents, seed=0).x


def test_binomial_forces_one_gene(assert_frequencies):
    assert_frequencies(from_mutant(crossover.binomial(0.3)).sum(axis=1), stats.binom(4, 0.3, loc=1).pmf(range(6)))
    assert_frequencies(from_mutant(crossover.binomial(0)).argmax(axis=1), np.ones(5))


def test_exponential_takes_a_geometric_run_on_the_ring(assert_frequencies):
    taken = from_mutant(crossover.exponential(0.5))
    assert ((taken != np.roll(taken, 1, axis=1)).sum(axis=1) <= 2).all()
    assert_frequencies(taken.sum(axis=1), [0, 8, 4, 2, 1, 1])


def es_child(stage):
    """The first of three individuals, whose genes and traits are all 0, 1 and 100, after many matings."""
    x = np.array([0.0, 1, 100])[:, None] * np.ones(400)
    pop = stage(ev.Population(ev.Real(0, 100, 400), x).with_traits(sigma=x), seed=0)
    return pop.x[0], pop.traits["sigma"][0]


def test_the_es_family(assert_distribution):
    genes, traits = es_child(crossover.es("discrete", "intermediate"))
    mate = genes.max()
    assert set(genes) == {0, mate}
    assert set(traits) == {mate / 2}
    genes, traits = es_child(crossover.es("generalized", "generalized_intermediate"))
    assert_distribution(genes, stats.uniform(0, mate))
    assert len(set(traits)) == 1
    genes, traits = es_child(crossover.es("intermediate", "discrete", panmictic="genes"))
    assert (set(genes), len(set(traits))) == ({0, 0.5, 50}, 2)
    genes, traits = es_child(crossover.es("none", "discrete", panmictic=True))
    assert (set(genes), set(traits)) == ({0}, {0, 1, 100})


@pytest.mark.parametrize("size", [2, 3, 7])
@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("name", ["one_point", "two_point", "uniform", "sbx", "line", "intermediate", "es", "auto"])
def test_the_count_is_kept(name, size, length):
    x = np.random.default_rng(0).random((size, length))
    assert getattr(crossover, name)(chance=0.7)(x, seed=0).shape == x.shape


@pytest.mark.parametrize("each", [False, True])
def test_a_users_crossover_may_return_one_child_and_write_into_its_parents(each):
    @crossover.operator(each=each)
    def minus(a, b, rng):
        a -= b
        return a

    assert minus()([[5.0, 1], [3, 0]]).tolist() == [[2, 1], [-2, -1]]
