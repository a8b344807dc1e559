"""Variables without bounds take their scale from `x0`."""

import numpy as np
import pytest

import evolang as ev
from evolang import recipes

FREE = ev.Real(-np.inf, np.inf, dim=2)


def error(x, goal):
    return ((x / goal - 1) ** 2).sum(axis=-1)


@pytest.mark.parametrize("name", ["de", "pso", "es_plus", "umda", "bfgs", "pattern_search", "hill_climbing"])
def test_large_variables(name):
    options = {"x0": [-4e4, 7e10], "budget": 2000, "target": 1e-3, "vectorized": True, "seed": 1}
    assert ev.minimize(lambda x: error(x, [-6e4, 5e10]), FREE, recipes.catalog[name](), **options).f < 1e-3


@pytest.mark.parametrize(("name", "size"), [("auto", 2e3), ("hill_climbing", 2e3), ("auto", 2e9), ("cma_es", 2e9)])
def test_a_narrow_well_beside_a_large_start_is_found(name, size):
    def well(x):
        return -np.exp(-((x - size - 1) ** 2).sum() / 8)

    assert ev.minimize(well, FREE, recipes.catalog[name](), x0=[size, size], budget=300, target=-0.99, seed=1).f < -0.99


@pytest.mark.parametrize(
    ("start", "goal"), [([2e-9, 3e-6], [3e-9, 1e-6]), ([2e-9, 3e-6], [1, 2]), ([300, 800], [450, 500])]
)
def test_a_first_population_tries_the_scale_of_the_start_and_that_of_1(start, goal):
    options = {"x0": start, "budget": 3000, "target": 1e-3, "vectorized": True, "seed": 1}
    assert ev.minimize(lambda x: error(x, goal), FREE, recipes.de(), **options).f < 1e-3


def test_the_file_keeps_the_scale_of_the_first_start(tmp_path):
    space = {"modulus": ev.Real(0, np.inf), "ribs": ev.Integer(1, 9), "offset": ev.Real(-np.inf, np.inf)}
    start, path = {"modulus": 2e9, "ribs": 3, "offset": 0}, tmp_path / "run.db"

    def stepped(run):
        run.tell(batch := run.ask(), error(batch.x["modulus"][:, None], 3e9))
        return batch.x["modulus"].tolist()

    whole = ev.Run(space, recipes.es_plus(2, 4), x0=start, seed=1)
    for run in (
        lambda: ev.Run(space, recipes.es_plus(2, 4), x0=start, seed=1, store=path),
        lambda: ev.Run.open(path),
        lambda: ev.Run(space, recipes.es_plus(2, 4), store=path),
        lambda: ev.Run(space, recipes.es_plus(2, 4), x0=start | {"modulus": 50}, store=path),
    ):
        assert stepped(run()) == stepped(whole)
    assert ev.Run.open(path).result().population.space.span.tolist() == [5e9, 9, 10]
    assert whole.space.span.tolist() == [10, 9, 10]
