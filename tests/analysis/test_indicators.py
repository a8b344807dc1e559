import numpy as np
import pytest

import evolang as ev


def test_hypervolume_counts_the_cells_that_are_dominated():
    points = np.random.default_rng(0).integers(0, 8, (12, 3))
    cells = sum((points <= cell).all(axis=1).any() for cell in np.ndindex(6, 6, 6))
    assert ev.hypervolume(points, [6, 6, 6]) == cells
    assert ev.hypervolume(points * [1, -1, 1], [6, -6, 6], direction=["min", "max", "min"]) == cells


def test_a_population_brings_its_directions_and_only_its_feasible_count():
    f = [[1, 3], [0, 9], [np.nan, 9], [2, 4]]
    pop = ev.Population(ev.Real(0, 9), range(4), f, direction=["min", "max"], inequalities=[0, 1, 0, 0])
    assert ev.hypervolume(pop, [4, 0]) == 11
    assert ev.igd(pop, [[1, 5]]) == pytest.approx(2**0.5)
    assert ev.igd(pop, [[3, 5]], plus=True) == 1
    assert (ev.hypervolume(pop.take([1]), [4, 0]), ev.igd(pop.take([1]), [[0, 0]])) == (0, np.inf)


@pytest.mark.parametrize("reference", [[1], [1, np.nan], None])
def test_a_bad_reference_is_refused(reference):
    with pytest.raises(ValueError, match="2 finite numbers"):
        ev.hypervolume([[0, 0]], reference)
