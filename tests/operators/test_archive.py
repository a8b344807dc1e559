"""Archives' cells, thresholds and ranks, and that their files are written as a user's would be."""

import ast
import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evolang as ev
from evolang import archive, init, join, model, mutate, rank, select

OPERATORS = Path(archive.__file__).parents[1]
FILES = [*sorted((OPERATORS / "archive").glob("*.py")), OPERATORS / "rank" / "exploring.py"]
LINE = archive.grid(4, (0, 4))


def bowl(x):
    return ev.Outcome(float(x @ x), [x[2] - 0.8], measures=x[:2])


def people(f, measures, **more):
    return ev.Population(ev.Integer(0, 99), range(len(f)), f=f, measures=measures, **more)


def test_a_grid_has_half_open_cells_and_its_edges_take_what_lies_beyond():
    measures = np.array([[-1e308, 0], [0, 0.5], [29, 0.49], [99.9, 1], [100, 1e308]])
    assert archive.grid([100, 2], [(0, 100), (0, 1)]).cells_of(measures).tolist() == [0, 1, 58, 199, 199]


def test_centroids_have_cells_of_about_equal_volume_whatever_the_units():
    measures = np.random.default_rng(0).random((20_000, 3)) * [1, 1000, 0.001]
    counts = np.bincount(archive.centroids(40, [(0, 1), (0, 1000), (0, 0.001)]).cells_of(measures), minlength=40)
    assert 200 < counts.min() <= counts.max() < 900


def thresholds(*batches, direction="min", **options):
    """Those of the four cells after these batches of values and measures, as `rank.improvement` reads them."""
    seen = []

    @ev.stage
    def probe(pop, ctx):
        for batch in batches:
            yield from ctx.run(archive.add(LINE, **options), people(*batch, direction=direction))
        seen.extend(rank.improvement.__wrapped__(people([0] * 4, [0, 1, 2, 3], direction=direction), ctx, LINE))
        return pop

    probe()(people([0], [0], direction=direction))
    return np.multiply(seen, 1 if direction == "max" else -1)


@pytest.mark.parametrize("sign", [1, -1])
def test_thresholds_follow_the_batch_rule(sign):
    def after(*batches, threshold=None, **options):
        signed = [(sign * np.array(f, float), measures) for f, measures in batches]
        options |= {"direction": "max" if sign > 0 else "min", "threshold": threshold and sign * threshold}
        return sign * thresholds(*signed, **options)

    # 0.81 × 10 + 0.19 × 30 = 13.8 and 0.9 × 10 + 0.1 × 50 = 14. Then 12 fails, and 0.9 × 14 + 0.1 × 24 = 15.
    batches = ([0, 20, 40, 50, np.nan], [2, 0, 0, 1, 3]), ([12, 24], [0, 1])
    assert after(batches[0], learning_rate=0.1, threshold=10) == pytest.approx([13.8, 14, 10, 10])
    assert after(*batches, learning_rate=0.1, threshold=10) == pytest.approx([13.8, 15, 10, 10])
    assert after(*batches, learning_rate=0, threshold=10) == pytest.approx([10] * 4)
    assert after(batches[0], ([-10], [2]), learning_rate=0.1) == pytest.approx([-2.4, -4, -10, -10])
    assert after(*batches) == pytest.approx([40, 50, 0, 0])


def test_draws_are_uniform_over_the_cells_and_keep_values_and_traits():
    first = people([5, 3, 1, 9, 2], [0, 0, 1, 2, 2], inequalities=[0, 0, 0, 0, 1]).with_traits(age=np.arange(5))
    drawn = archive.draw(LINE, 900)(first, seed=0)
    assert set(zip(drawn.x, drawn.f, drawn.traits["age"], strict=True)) == {(1, 3, 1), (2, 1, 2), (3, 9, 3)}
    assert stats.chisquare(np.bincount(drawn.x)[1:]).pvalue > 1e-4


def test_wrong_arguments_are_named():
    for wrong in (archive.add(5), archive.draw(LINE, 0), select.best(by=rank.novelty(0))):
        with pytest.raises(ev.PipelineError, match=r"archive is needed|at least 1"):
            wrong(people([0], [0]))


def test_iso_line_has_its_covariance():
    steps = archive.iso_line(0.1, line=0.2)(np.tile([[0.0, 0], [1, 2]], (10_000, 1)), seed=0)[::2]
    assert np.cov(steps.T) == pytest.approx(0.01 * np.eye(2) + 0.04 * np.outer([1, 2], [1, 2]), rel=0.1)


def test_novelty_is_the_mean_distance_to_the_nearest_others():
    pop = people([0] * 6, [0, 0.1, 1, 3.9, np.nan, 20], inequalities=[0, 0, 0, 0, 0, 1])
    assert select.best(6, by=rank.novelty(2))(pop).x.tolist() == [3, 2, 0, 1, 4, 5]
    elites, asked = people([0, 0], [0, 3.8]), people([0] * 3, [0, 1.5, 3.9])
    swap = ev.stage(resizes=True)(lambda pop, ctx: asked)
    for by, order in [(rank.novelty(1), [2, 0, 1]), (rank.novelty(1, archive=LINE), [0, 1, 2])]:
        assert (archive.add(LINE) >> swap() >> select.best(3, by=by))(elites).x.tolist() == order


def test_islands_with_other_traits_share_an_archive():
    cells = archive.centroids(9, [(0, 1)] * 2)
    steps = [archive.draw(cells) >> vary >> archive.add(cells) for vary in (mutate.self_adaptive(), mutate.gaussian())]
    both = ev.islands([ev.Algorithm(init.uniform(6), step >> join.pairwise()) for step in steps])
    ev.testing.check_algorithm(both, ev.Real(0, 1, 3), budget=90, stored=False)


def test_the_files_use_only_public_names():
    public = [*(getattr(ev, name) for name in ev.__all__), rank.operator]
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                assert ast.unparse(node.value) in ("self", "super()"), (path, node.attr)
            elif isinstance(node, ast.Import):
                assert not any(alias.name.startswith("evolang") for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("evolang"):
                home = importlib.import_module(node.module)
                sibling = node.module.startswith("evolang.operators.archive")
                assert sibling or all(getattr(home, alias.name) in public for alias in node.names), (path, node.module)


def test_copies_of_the_files_give_the_same_run(tmp_path, monkeypatch):
    (tmp_path / "my_archive").mkdir()
    for path in FILES:
        text = path.read_text(encoding="utf-8").replace("from evolang.operators.archive", "from my_archive")
        (tmp_path / "my_archive" / path.name).write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)

    def points(archive, ranks):
        grid, cells, normal = archive.grid(4, [(0, 1)] * 2), archive.centroids(9, [(0, 1)] * 2), model.gaussian()
        emit = normal.sample(8) >> select.weighted(by=ranks.improvement(grid)) >> archive.add(grid, learning_rate=0.1)
        roam = archive.draw(cells, 20) >> select.best(8, by=ranks.novelty(3, archive=grid)) >> archive.iso_line()
        algorithm, asked = ev.Algorithm(init.uniform(8), roam >> archive.add(cells) >> emit >> normal.update()), []
        ev.minimize(lambda x: asked.append(x.tolist()) or bowl(x), ev.Real(0, 1, 3), algorithm, budget=150, seed=1)
        return asked

    copies = importlib.import_module("my_archive"), importlib.import_module("my_archive.exploring")
    assert copies[0].add is not archive.add
    assert points(*copies) == points(archive, rank)
