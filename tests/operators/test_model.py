import warnings

import numpy as np
import pytest

import evolang as ev
from evolang import model, problems, recipes, select
from evolang.operators.model.easing import Easing


def needed(problem, seed):
    result = ev.solve(problem, recipes.cma_es(), target=problem.optimum + 1e-8, budget=20_000, seed=seed)
    return result.evaluations


def pycma_needed(problem, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        space = problem.space
        start = space.sample(1, np.random.default_rng(seed))[0]
        options = {"seed": seed, "verbose": -9, "bounds": [space.low, space.high]}
        strategy = cma.CMAEvolutionStrategy(start, 0.2 * space.span[0], options)
        while strategy.best.f > problem.optimum + 1e-8 and strategy.countevals < 20_000 and not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, problem.objective(np.array(points)).tolist())
    return strategy.countevals


def test_cma_es_needs_about_as_many_evaluations_as_pycma():
    problem = problems.rotated(problems.ellipsoid(6))
    ours, theirs = (np.median([count(problem, seed) for seed in range(1, 6)]) for count in (needed, pycma_needed))
    assert ours < 1.3 * theirs  # the benchmark holds the closer bound, with more runs


def test_the_active_update_helps():
    problem, passive = problems.ellipsoid(10), recipes.cma_es().replace(select.weighted, select.weighted(active=False))
    slow = [ev.solve(problem, passive, target=1e-8, seed=seed).evaluations for seed in range(7)]
    assert np.median([needed(problem, seed) for seed in range(7)]) < np.median(slow)


@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_on_the_bounds_is_found_as_quickly_as_any(seed):
    centre = np.array([6, 1, -7, 1, 5, 0])
    problem = ev.Problem(lambda x: ((x - centre) ** 2).sum(axis=1), ev.Real(-5, 5, 6), vectorized=True, optimum=5)
    assert needed(problem, seed) < 2000


def test_samples_stay_raw_and_points_are_inside():
    population = ev.minimize(sum, ev.Real(0, 1, 3), recipes.cma_es(50), generations=10, seed=0).population
    assert population.genes.min() < 0 <= population.x.min()


BARREN = {
    "flat": lambda x: np.zeros(len(x)),
    "nan": lambda x: np.full(len(x), np.nan),
    "slope": lambda x: x[:, 0],
    "ridge": lambda x: -abs(x[:, 1]),
    "point": lambda x: abs(x).max(axis=1),
}


@pytest.mark.parametrize(  # each space has one in which all tie, one that leads outwards, and one that leads to a point
    ("space", "name"),
    [
        *((ev.Real(-1, 1, 2), name) for name in ("nan", "ridge", "point")),
        *((ev.Real(-np.inf, np.inf, 2), name) for name in ("flat", "slope", "point")),
        *((ev.Integer(0, 9, 2), name) for name in ("flat", "ridge", "point")),
    ],
    ids=str,
)
def test_it_stays_sound_long_after_there_is_nothing_to_learn(space, name):
    assert ev.minimize(BARREN[name], space, recipes.cma_es(), budget=9000, vectorized=True, seed=0).evaluations == 9000


def test_it_starts_at_x0_with_the_given_sigma():
    asked = ev.Run(ev.Real(-100, 100, 2), recipes.cma_es(2000, sigma=[0.1, 3]), x0=[7, -7], seed=0).ask().x
    assert asked.mean(axis=0) == pytest.approx([7, -7], abs=0.3)
    assert asked.std(axis=0) == pytest.approx([0.1, 3], rel=0.08)


def test_easing_rises_and_is_undone_exactly():
    easing, u = Easing(ev.Real(0, 20)), np.linspace(-9, 29, 77)[:, None]
    genes = easing.to_genes(u)
    assert (np.diff(genes, axis=0) > 0).all()
    assert easing.from_genes(genes) == pytest.approx(u)
    assert easing.to_genes(np.array([[-1.0], [0], [7], [21]])).ravel().tolist() == [0, 0.25, 7, 20]


def test_a_users_model():
    @model.operator
    class frequencies:
        def __init__(self, space, floor=0.03):
            self.length, self.floor = space.length, floor

        def start(self, genome, rng):
            return {"p": np.full(self.length, 0.5)}

        def sample(self, state, n, rng):
            return rng.random((n, self.length)) < state["p"]

        def update(self, state, x, weights):
            state["p"] = x.mean(axis=0).clip(self.floor, 1 - self.floor)

    umda = ev.Algorithm(frequencies().sample(60), select.best(20) >> frequencies().update() >> frequencies().sample(60))
    assert ev.solve(problems.one_max(40), umda, budget=3000, seed=0).f == 40
    ev.testing.check_algorithm(umda, ev.Bits(20))
