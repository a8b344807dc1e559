import numpy as np
import pytest
from matplotlib.figure import Figure

import evolang as ev
from evolang import archive


def drawn(cells, told, values, direction="min", **options):
    algorithm = ev.Algorithm(ev.init.points(range(len(values))), archive.add(cells))
    run = ev.Run(ev.Integer(0, 9), algorithm, direction=direction)
    run.tell(run.ask(), ev.Outcome(values, measures=told))
    return ev.plot.archive(run.result(), ax=Figure().add_subplot(), **options)


def image(*arguments, **options):
    return drawn(*arguments, **options).images[0].get_array().filled(0)


def test_a_grid_is_drawn_cell_by_cell_and_more_measures_show_their_best():
    assert image(archive.grid(3, (0, 3)), [[0.5], [9]], [4, 5]).tolist() == [[4, 0, 5]]
    assert image(archive.grid([3, 2], [(0, 3), (0, 2)]), [[2, 0], [0, 1]], [4, 5]).tolist() == [[0, 0, 4], [5, 0, 0]]
    cube = archive.grid(2, [(0, 2)] * 3), [[1, 0, 0], [1, 0, 1]], [4, 5]
    assert [image(*cube, direction).tolist() for direction in ("min", "max")] == [[[0, 4], [0, 0]], [[0, 5], [0, 0]]]
    assert image(*cube, measures=[2, 0]).tolist() == [[0, 0], [4, 5]]
    with pytest.raises(ValueError, match="indices from 0 to 2"):
        image(*cube, measures=[1, 3])


def test_centroids_are_drawn_as_their_cells():
    pixels = image(archive.centroids(4, [(0, 1)] * 2), [[1, 0]], [7])
    assert (pixels[0, -1], pixels[-1, 0], (pixels == 7).mean()) == (7, 0, pytest.approx(0.25, abs=0.1))


def test_an_empty_archive_says_so():
    assert drawn(archive.grid(3, (0, 3)), [[np.nan]], [1]).texts[0].get_text() == "the archive is empty"
