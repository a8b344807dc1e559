import numpy as np
import pytest

import evolang as ev
from evolang import assess, mutate, recipes

SPACE = ev.Real(-5, 5, dim=6)
NOISE = ev.Algorithm(ev.init.uniform(7), ev.select.tournament() >> mutate.gaussian())


def sphere(x):
    return (x * x).sum(axis=-1)


@pytest.mark.parametrize(
    ("assessment", "order", "count"),
    [
        (assess.teams("random", k=4), "sequential", 3 * 7 * 4),
        (assess.teams("random", k=4), "parallel", 7 * 4),
        (assess.teams("both", k=2), "sequential", 3 * 7 * 3),
        (assess.teams(), "sequential", 3 * 7),
    ],
    ids=str,
)
def test_evaluations_in_a_generation(assessment, order, count):
    algorithm = ev.species(NOISE, 3, assessment, order=order)
    history = ev.minimize(sphere, SPACE, algorithm, generations=4, seed=0).history
    assert np.diff(history["evaluations"])[1:].tolist() == [count] * 3


def test_members_are_tried_within_the_best_solution_so_far():
    log = []
    ev.minimize(lambda x: log.append(x) or sphere(x), SPACE, ev.species(NOISE, [[0, 5], [1, 2, 3, 4]]), generations=3)
    for turn, others in ((np.array(log[-14:-7]), [1, 2, 3, 4]), (np.array(log[-7:]), [0, 5])):
        before = log[: len(log) - (14 if len(others) == 4 else 7)]
        assert (turn[:, others] == min(before, key=sphere)[others]).all()


def test_fitness_is_reassessed_when_and_only_when_the_collaborators_change():
    def evaluations(second):
        algorithm = ev.species([recipes.de(5), second], 2)
        return np.diff(ev.minimize(sphere, SPACE, algorithm, generations=6, seed=0).demes[0].history["evaluations"])

    start = ev.init.points([[4, 4, 4]])
    assert set(evaluations(ev.Algorithm(start, ev.keep))[1:]) == {5}
    halving = mutate.operator(lambda x, rng: x / 2)
    assert set(evaluations(ev.Algorithm(start, halving() >> ev.evaluate))[3:]) <= {9, 10}


@pytest.mark.parametrize("order", ["sequential", "parallel"])
@pytest.mark.parametrize(
    ("inner", "assessment", "budget"),
    [
        (recipes.cma_es(), assess.teams(), 163),
        (recipes.pso(5), assess.teams("both"), 303),
        (recipes.ga(5), assess.teams("random", k=2, credit="mean"), 203),
        (recipes.baldwinian(recipes.de(4), mutate.auto()), assess.teams("random"), 203),
        (recipes.island_ga(2, 3, every=1), assess.teams(), 123),
        (recipes.cooperative(2, recipes.one_plus_one(), steps=2), assess.teams(), 83),
    ],
    ids=["cma", "pso", "ga", "baldwin", "islands", "nested"],
)
def test_the_contract(inner, assessment, budget, order):
    ev.testing.check_algorithm(recipes.cooperative(2, inner, assessment, order=order, steps=2), SPACE, budget=budget)


@pytest.mark.parametrize(
    ("space", "groups"),
    [
        ({"a": ev.Real(0, 1), "b": ev.Bits(4), "c": ev.Permutation(4)}, [["c"], ["a", 1]]),
        (ev.Gray(ev.Real(0, 1, 3), 4), 3),
        (ev.Choice([1, 2, 3], dim=5), 2),
        (ev.Real([1, 2, 3], 100, log=True), [[2], [1, 0]]),
    ],
)
def test_any_space_can_be_split(space, groups):
    ev.testing.check_algorithm(recipes.cooperative(groups, recipes.ga(6), steps=1), space, budget=100)


def test_it_beats_its_inner_algorithm_on_rastrigin_in_100_dimensions():
    problem, inner = ev.problems.rastrigin(100), recipes.pso(30)
    for seed in range(3):
        alone = ev.solve(problem, inner, budget=30_000, seed=seed).f
        split = ev.solve(problem, recipes.cooperative(20, inner), budget=30_000, target=0.999 * alone, seed=seed).f
        assert split < alone


@pytest.mark.parametrize("order", ["sequential", "parallel"])
def test_mean_credit_overgeneralises_and_best_credit_does_not(order):
    def two_hills(x):
        """A broad low one, and a narrow high one."""
        return np.maximum(1 - 4 * sphere(x - 0.25), 1.5 - 60 * sphere(x - 0.75))

    def on_the_high_hill(credit, seed):
        algorithm = ev.species(
            recipes.ga(40, tournament=2), 2, assess.teams("random", k=30, credit=credit), order=order
        )
        result = ev.maximize(two_hills, ev.Real(0, 1, 2), algorithm, vectorized=True, generations=20, seed=seed)
        return all(np.median(deme.population.x) > 0.6 for deme in result.demes)

    mean, best = (sum(on_the_high_hill(credit, seed) for seed in range(12)) for credit in ("mean", "best"))
    assert mean <= 3
    assert best >= 9


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (recipes.cooperative(7), "at most 6"),
        (recipes.cooperative([[0, 1], [1, 2, 3, 4, 5]]), "exactly one group"),
        (recipes.cooperative([0, 1]), "lists of variables"),
        (ev.species([NOISE] * 3, 2), "3 algorithms for 2 groups"),
        (ev.species(NOISE, 2, assess.round_robin()), "assess.teams"),
        (ev.Algorithm(NOISE.init, assess.teams()), "ev.species"),
    ],
)
def test_mistakes(algorithm, message):
    with pytest.raises(ev.PipelineError, match=message):
        ev.Run(SPACE, algorithm)
