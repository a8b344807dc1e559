"""MAP-Elites and CMA-MAE: what they find, and that the result's archive holds the best that was told."""

import copy
import pickle

import numpy as np
import pytest

import evolang as ev
from evolang import archive, init, mutate, recipes

SPACE = ev.Real(0, 1, 4)
SMALL = {
    "map_elites": recipes.map_elites(5, size=10),
    "cma_mae": recipes.cma_mae(5, emitters=2, size=5),
    "asynchronous": ev.asynchronous(recipes.map_elites(5, size=10)),
}
each = pytest.mark.parametrize("algorithm", SMALL.values(), ids=SMALL)


def bowl(x):
    return ev.Outcome(float(x @ x), measures=x[:2])


def best_by_cell(points, sign=1):
    """The values that a grid of 5 x 5 should hold for `bowl`."""
    cells = {}
    for x in points:
        cells.setdefault(tuple(np.minimum(x[:2] * 5, 4).astype(int)), []).append(sign * float(x @ x))
    return [sign * min(cells[cell]) for cell in sorted(cells)]


@pytest.mark.parametrize("recipe", [recipes.map_elites, recipes.cma_mae])
def test_it_reaches_what_random_search_cannot(recipe):
    def arm(x):
        angles = x.cumsum(axis=1)
        return ev.Outcome(x.var(axis=1), measures=np.column_stack([np.cos(angles).mean(1), np.sin(angles).mean(1)]))

    space, ranges = ev.Real(-np.pi, np.pi, 8), [(-1, 1)] * 2
    blind = init.uniform(500) >> archive.add(archive.grid(10, ranges))
    found, chanced = (
        ev.minimize(arm, space, algorithm, budget=15_000, vectorized=True, seed=0).archive
        for algorithm in (recipe(10, ranges), ev.Algorithm(blind, blind))
    )
    assert found.qd_score(1) > 60 > 50 > chanced.qd_score(1)


@each
@pytest.mark.parametrize(("direction", "budget"), [("min", 3), ("max", 10), ("min", 97), ("max", 97)])
def test_the_archive_has_the_best_feasible_result_of_each_cell(algorithm, direction, budget):
    run, good = ev.Run(SPACE, algorithm, direction=direction, budget=budget, x0=[0.3] * 4, retries=0, seed=1), []
    while not run.done:
        for trial in run.ask(1):
            x, fate = trial.x, trial.id % 9
            if fate == 1:
                run.fail(trial, "crashed")
                continue
            measures = {2: [np.nan, 0], 3: [0, np.inf], 4: None}.get(fate, x[:2])
            value = np.nan if fate == 5 else float(x @ x)
            run.tell(trial, ev.Outcome(value, [float(fate == 6)], **{"measures": measures} if fate != 4 else {}))
            good += [x] * (fate in (0, 7, 8))
    found = run.result().archive
    assert found.f.tolist() == best_by_cell(good, 1 if direction == "min" else -1)
    assert (found.measures == found.x[:, :2]).all()
    assert found.f.tolist() == [x @ x for x in found.x]
    assert found.coverage == len(found) / 25
    gains = 1 - found.f if direction == "min" else found.f - 1
    assert found.qd_score(1) == pytest.approx(gains[gains > 0].sum())


@each
def test_files_and_copies_have_the_archive_after_every_tell(algorithm, tmp_path):
    path, points = tmp_path / "run.db", []
    twin = ev.Run(SPACE, algorithm, seed=1)
    for _ in range(7):
        with ev.Run(SPACE, algorithm, store=path, seed=1) as run:
            for one in (run, twin := copy.deepcopy(twin)):
                one.tell(batch := one.ask(4), [bowl(x) for x in batch.x])
        points += list(batch.x)
        with ev.Run.open(path) as opened:
            for result in (opened.result(), pickle.loads(pickle.dumps(twin.result()))):
                assert result.archive.f.tolist() == best_by_cell(points)


def test_a_file_shows_its_archive_without_the_users_operators(tmp_path):
    shake = mutate.operator(lambda x, rng: rng.random(x.shape))
    found = ev.minimize(bowl, SPACE, recipes.map_elites(5, size=10, vary=shake()), budget=35, store=tmp_path / "a.db")
    with ev.Run.open(tmp_path / "a.db") as run:
        assert (run.algorithm, run.result().archive.f.tolist()) == (None, found.archive.f.tolist())


@each
@pytest.mark.parametrize("when", [0, 3])
def test_an_added_point_becomes_an_elite(algorithm, when):
    run = ev.Run(SPACE, algorithm, seed=1)
    for i in range(7):
        if i == when:
            run.add([0.9] * 4, ev.Outcome(-1, measures=[7, -7]))
        run.tell(batch := run.ask(), [bowl(x) for x in batch.x])
        assert ([7, -7] in run.result().archive.measures.tolist()) == (i >= when)


@each
@pytest.mark.parametrize("when", [0, 1, 3])
def test_no_added_point_misses_the_archive_however_poor(algorithm, when):
    run, points = ev.Run(SPACE, algorithm, seed=1), []
    for i in range(7):
        for x in np.random.default_rng(0).random((40 * (i == when), 4)):
            run.add(x, bowl(x))
            points.append(x)
        run.tell(batch := run.ask(), [bowl(x) for x in batch.x])
        points += list(batch.x)
    assert run.result().archive.f.tolist() == best_by_cell(points)


def test_workers_bring_measures_back():
    def local(x):
        return ev.Outcome(x.sum(), measures=x[:2])

    alone, pooled = (ev.minimize(local, SPACE, SMALL["cma_mae"], budget=45, seed=1, workers=n) for n in (1, 2))
    assert pooled.archive.x.tolist() == alone.archive.x.tolist()


@pytest.mark.parametrize(
    "space", [ev.Bits(12), ev.Permutation(6), {"n": ev.Integer(0, 9), "r": ev.Real(0, 1)}, ev.List(ev.Bits(1), 1, 9)]
)
def test_map_elites_takes_any_space(space):
    def sized(x):
        return ev.Outcome(len(repr(x)), measures=[repr(x).count("1") + repr(x).count("T")])

    found = ev.minimize(sized, space, recipes.map_elites(10, (0, 10), size=8), budget=60, seed=1).archive
    assert len(found) == len(np.unique(np.minimum(found.measures, 9))) > 0


@each
@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda x: x[0], r"these have none.\nReturn ev.Outcome\(value, measures"),
        (lambda x: ev.Outcome(x[0], measures=x[:3]), "ranges for 2 measures, but the results have 3"),
    ],
)
def test_missing_or_miscounted_measures_are_an_error_that_loses_nothing(algorithm, objective, message, tmp_path):
    told = []
    with pytest.raises(ev.PipelineError, match=message):
        ev.minimize(lambda x: told.append(x[0]) or objective(x), SPACE, algorithm, store=tmp_path / "run.db", seed=1)
    with ev.Run.open(tmp_path / "run.db") as run:
        assert (run.result().evaluations, run.result().f) == (len(told), min(told))
        with pytest.raises(ev.PipelineError, match=message):
            _ = run.result().archive


def test_other_mistakes_are_named():
    with pytest.raises(AttributeError, match="map_elites"):
        _ = ev.minimize(bowl, SPACE, recipes.de(), budget=5).archive
    with pytest.raises(ev.PipelineError, match="by one objective"):
        ev.minimize(lambda x: ev.Outcome(x[:2], measures=x[2:]), SPACE, SMALL["map_elites"], objectives=2)
    with pytest.raises(ev.PipelineError, match="from 0 to 1 for learning_rate"):
        ev.minimize(bowl, SPACE, recipes.cma_mae(learning_rate=2))
    for bins, ranges in [(0, (0, 1)), (2.5, (0, 1)), ([2, 2], (0, 1)), (2, (1, 0)), (2, [(0, np.inf)]), (2, "ab")]:
        with pytest.raises(ev.PipelineError, match="needs a"):
            recipes.map_elites(bins, ranges)


def test_an_emitter_that_has_converged_starts_again_at_an_elite():
    def point(x):
        return ev.Outcome(abs(x - 0.5), measures=[0, 0])

    results = []
    algorithm = recipes.cma_mae(emitters=1, size=10, learning_rate=0)
    ev.minimize(point, ev.Real(0, 1), algorithm, generations=80, callback=results.append, seed=1)
    spreads = np.array([np.ptp(result.population.x) for result in results])
    again = results[(spreads < 1e-6).argmax() + 1].population
    assert again.f[0] < 1e-5 < 0.05 < np.ptp(again.x)
