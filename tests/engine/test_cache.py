"""The cache gives back what was told, wherever it keeps that."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest

import evolang as ev

DRAWS = ev.Algorithm(ev.init.uniform(30) >> ev.cache(), ev.init.uniform(30))


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr("evolang.engine.known._RECENT", 3000)


def outcome(x):
    return ev.Outcome(np.nan if x[0] == 3 else x[0] - 10.0 * x[1], [x[0] - 5.0, x[1] - 7.0])


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("fixed", [0, 60], ids=["short keys", "long keys"])
def test_earlier_points_keep_their_results(stored, fixed, tmp_path):
    def check(pop):
        x, valued = pop.x, pop.x[:, 0] != 3
        assert np.array_equal(pop.f, np.where(valued, x[:, 0] - 10.0 * x[:, 1], np.nan), equal_nan=True)
        assert np.array_equal(pop.outcomes["inequalities"][valued], (x[:, :2] - [5, 7])[valued])

    space, seen = ev.Integer([0] * 2 + [1] * fixed, [9] * 2 + [1] * fixed), []
    algorithm = ev.Algorithm(DRAWS.init, DRAWS.step >> ev.evaluate >> ev.observe(check))
    store = tmp_path / "run.db" if stored else None
    result = ev.minimize(lambda x: seen.append(tuple(x)) or outcome(x), space, algorithm, seed=0, store=store)
    assert (len(seen), len(set(seen)), result.stop_reason) == (100, 100, "exhausted")


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_copy_knows_the_same_points(copied):
    run, seen = ev.Run(ev.Integer(0, 199), DRAWS, seed=0), []
    while len(batch := run.ask()):
        run = copied(run) if 100 < len(seen) < 150 else run
        seen += batch.x.tolist()
        run.tell(batch, batch.x * 2.0)
    assert sorted(seen) == list(range(200))


def test_a_point_that_is_added_again_counts_once():
    run, seen = ev.Run(ev.Integer(0, 49), DRAWS, seed=0), []
    for x in [*range(40), *range(40)]:
        run.add(x, float(x))
    while len(batch := run.ask()):
        seen += batch.x.tolist()
        run.tell(batch, batch.x * 1.0)
    assert (sorted(seen), run.result().stop_reason) == (list(range(40, 50)), "exhausted")


def test_a_point_takes_far_less_memory_than_its_genes():
    from evolang.engine.known import Known
    from evolang.language.evaluation import Reply

    known, space, rng = Known(), ev.Real(0, 1, 40), np.random.default_rng(0)
    tracemalloc.start()
    for _ in range(20):
        known.add(known.shortened(space.hashes(space.sample(200, rng))), known.answers(Reply({"cost": np.ones(200)})))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (len(known), held < 4000 * 80) == (4000, True)
