"""What ranks, mutations, models and local searches do where results carry no information."""

import numpy as np
import pytest
from scipy import stats

import evolang as ev
from evolang import join, learn, model, mutate, rank, select

LINE, BOX = ev.Real(0, 9), ev.Real(0, 1, dim=3)
NAN = np.nan
RANKS = [None, rank.epsilon(1), rank.stochastic(1.0, sweeps=20), rank.violation_fronts(), rank.crowding()]


def told(f, inequalities):
    return ev.Population(LINE, np.arange(len(f), dtype=float), f, inequalities=inequalities)


@pytest.mark.parametrize("by", RANKS, ids=str)
def test_fewer_undefined_constraints_are_better_whatever_the_value(by):
    pop = told([1, 2, 3], [[NAN, NAN], [NAN, 0], [5, 0]])
    assert select.best(3, by=by)(pop, seed=1).x.tolist() == [2, 1, 0]


@pytest.mark.parametrize("by", RANKS, ids=str)
def test_a_lower_value_does_not_hold_a_parent_where_a_constraint_is_undefined(by):
    parents = told([1, 1], [[NAN, 0], [NAN, 0]])
    children = ev.Population(LINE, [7.0, 8.0], [5, 0], inequalities=[[0, NAN], [NAN, NAN]])
    assert join.pairwise(by=by)(children, parents=parents, seed=1).x.tolist() == [7, 1]


def test_equal_finite_violations_still_go_by_value():
    assert select.best(3)(told([0, 2, 1], [[NAN], [4], [4]])).x.tolist() == [2, 1, 0]


def crowd(f, n=1000, **constraints):
    return ev.Population(BOX, np.full((n, 3), 0.1), np.resize(f, n), **constraints)


def far(pop):
    return np.mean(pop.x[:, 0] > 0.5)


BREEDERS = [mutate.auto(), mutate.gaussian(1e-3), mutate.self_adaptive(sigma=1e-3), model.gaussian(1e-3).sample(1000)]


@pytest.mark.parametrize("stage", BREEDERS, ids=str)
def test_most_children_are_random_points_only_while_no_parent_has_a_value(stage):
    # Nine in ten are scouts, four in five of those are uniform, and half of these are far.
    for lost in (crowd(NAN), crowd(np.inf), crowd(0.0, inequalities=np.full(1000, NAN))):
        assert far(stage(lost, seed=1)) == pytest.approx(0.9 * 0.8 / 2, abs=0.07)
    assert far(stage(crowd([NAN] * 999 + [1.0]), seed=1)) < 0.01
    assert far(stage(crowd(-np.inf), seed=1)) < 0.01


def test_the_far_scouts_are_uniform():
    x = mutate.auto()(crowd(NAN), seed=1).x[:, 1]
    assert stats.kstest(x[x > 0.6], stats.uniform(0.6, 0.4).cdf).pvalue > 1e-4


def test_few_scouts_go_while_violations_differ():
    breed = mutate.gaussian(1e-3)
    assert 0.01 < far(breed(crowd(NAN, inequalities=np.linspace(1, 2, 1000)), seed=1)) < 0.07
    assert far(breed(crowd(NAN, inequalities=np.ones(1000)), seed=1)) > 0.28


def test_scouts_leave_alone_what_the_mutation_does():
    children = mutate.gaussian([0.01, 0, 0.01], chance=0.5)(crowd(NAN), seed=1)
    assert (children.x[:, 1] == 0.1).all()
    assert np.mean(children.x[:, 0] == 0.1) == pytest.approx(0.5, abs=0.07)


def test_points_that_cheap_constraints_rule_out_send_no_scouts():
    seen = []
    algorithm = ev.Algorithm(ev.init.points([[0.1] * 3]), mutate.gaussian(1e-4) >> join.pairwise())
    with ev.Run(BOX, algorithm, generations=50, seed=1, cheap_constraints=lambda x: seen.append(x[0]) or 1.0) as run:
        assert not len(run.ask())
    assert len(seen) > 40 and max(seen) < 0.11


@pytest.mark.parametrize(
    ("step", "first"),
    [
        (learn.simplex() >> learn.reflect() >> learn.expand() >> learn.contract() >> learn.shrink(), 3),
        (learn.extrapolate() >> learn.explore(), 6),
        (learn.bfgs() >> learn.line_search(), 3),
        (learn.newton() >> learn.line_search(), 3),
    ],
    ids=["simplex", "pattern", "bfgs", "newton"],
)
def test_a_local_search_without_a_value_looks_around_once_and_then_tries_one_point_a_step(step, first):
    algorithm, points = ev.Algorithm(ev.init.points([[0.5] * 3]), step), []
    with ev.Run(BOX, algorithm, generations=20, seed=1) as run:
        while not run.done:
            points += list((batch := run.ask()).x)
            run.tell(batch, [NAN] * len(batch))
    assert len(np.unique(points, axis=0)) == len(points) == 1 + first + 20
    assert np.abs(np.array(points[: 1 + first]) - 0.5).max() < 0.11
    assert np.ptp(points, axis=0).min() > 0.4
