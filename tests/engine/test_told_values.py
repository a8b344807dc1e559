"""A result stays with its point, in whatever form and shape the objective gives it."""

import collections
import dataclasses
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import recipes
from evolang.driver.work import Work

SPACE = ev.Real(-5, 5, dim=2)
Pair = collections.namedtuple("Pair", "state step")


@dataclasses.dataclass
class Record:
    state: object


HOLDERS = {  # how an info holds a state, and how it is read again
    "nested": (lambda state: {"a": [(state,)]}, lambda info: info["a"][0][0]),
    "named tuple": (lambda state: Pair(state, 1), lambda info: info.state),
    "dataclass": (Record, lambda info: info.state),
    "namespace": (lambda state: types.SimpleNamespace(state=state), lambda info: info.state),
    "series": (lambda state: pd.Series(state, copy=False), lambda info: info.to_numpy()),
    "series of objects": (lambda state: pd.Series({"state": state, "name": "a"}), lambda info: info["state"]),
    "proxy": (lambda state: types.MappingProxyType({"state": state}), lambda info: info["state"]),
    "view": (lambda state: state[:], lambda info: info),
}


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("pooled", [False, True])
def test_an_objective_may_fill_the_same_outcome_at_each_call(holder, pooled):
    (hold, read), values, limits, state = HOLDERS[holder], np.zeros(2), [0.0], np.zeros(2)
    outcome = ev.Outcome(values, limits, info=hold(state))

    def simulate(x):
        values[:], limits[0], state[:] = (x[0], x[1] - x[0]), 1 - x[1], x
        return outcome

    with ThreadPoolExecutor(1) as pool:  # quick trials travel together, as they do to a process
        options = {"objectives": 2, "budget": 100, "seed": 1, "workers": pool if pooled else 1}
        front = ev.minimize(simulate, SPACE, recipes.nsga2(20), **options).front
    assert front.f.tolist() == [[a, b - a] for a, b in front.x]
    assert (front.x[:, 1] >= 1).all()
    assert [read(info).tolist() for info in front.info] == front.x.tolist()


def test_an_object_in_info_stays_itself_unless_it_must_travel():
    class Model:
        pass

    model, batch = Model(), ev.Run(SPACE, recipes.de(4)).ask()

    def fit(x):
        model.x = x[0]
        return ev.Outcome(0, info={"model": model})

    assert ev.minimize(fit, SPACE, recipes.de(4), budget=4).info["model"] is model
    work = Work({"point": fit}, [batch._origin], vectorized=False)
    work._home = None  # as in another process
    answers, *_ = work("point", batch.ids.tolist(), batch._genes)
    assert [outcome.info["model"].x for outcome, _ in answers] == batch.x[:, 0].tolist()


def test_results_from_an_iterator_are_taken_as_they_come_and_a_list_of_one_array_is_pointed_out():
    values = np.zeros(2)

    def simulate(x):
        values[:] = x
        return values

    run = ev.Run(SPACE, recipes.nsga2(6), objectives=2)
    run.tell(batch := run.ask(), map(simulate, batch.x))
    assert run.result().population.f.tolist() == batch.x.tolist()
    with pytest.warns(UserWarning, match="very same array"):
        run.tell(batch := run.ask(), [simulate(x) for x in batch.x])


def told(values, objectives=1, n=4):
    run = ev.Run(SPACE, recipes.random_search(n), objectives=objectives)
    run.tell(run.ask(), values)
    return run.result().population


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.full((1, 1), 3), 3),
        (pd.DataFrame([[3, 4]]), [3, 4]),
        (np.array([[3], [4]]), [3, 4]),
        ((np.array([3]), 4), [3, 4]),
        ([np.array([[3, 4]]), np.array([5])], [3, 4, 5]),
        ([np.ma.masked, 4], [np.nan, 4]),
        ([np.ma.masked_equal([3], 3), 4], [np.nan, 4]),
    ],
    ids=repr,
)
def test_the_shapes_of_one_value(value, expected):
    np.testing.assert_array_equal(told([value], np.size(expected), n=1).f, [expected])


ROWS = np.arange(8.0).reshape(4, 2)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pd.DataFrame(ROWS), ROWS),
        (pd.DataFrame(ROWS[:2] + 5), ROWS[:2] + 5),  # its headings, 0 and 1, would pass for two values
        (pd.DataFrame({"mass": ROWS[:, 0]}), ROWS[:, 0]),
        (ROWS[:, None, :], ROWS),
        (ROWS.T[:1], ROWS[:, 0]),
        (np.ma.masked_equal(ROWS[:, 0], 2), [0, np.nan, 4, 6]),
    ],
)
def test_the_shapes_of_a_batch(values, expected):
    np.testing.assert_array_equal(told(values, np.size(expected[0]), len(expected)).f, expected)


def test_constraints_may_mix_vectors_and_numbers():
    expected = np.column_stack([ROWS, -ROWS[:, 0]]).tolist()
    single = told([ev.Outcome(0, [row, -row[0]], (row[0], [row[1], 1])) for row in ROWS])
    assert single.outcomes["inequalities"].tolist() == expected
    assert single.outcomes["equalities"].tolist() == [[*row, 1] for row in ROWS]
    for blocks in (
        [ROWS, -ROWS[:, 0]],
        [ROWS[:, :1], ROWS[:, 1:], -ROWS[:, :1]],
        list(pd.DataFrame(expected).T.values),
    ):
        assert told(ev.Outcome(np.zeros(4), blocks)).outcomes["inequalities"].tolist() == expected
    with pytest.raises(TypeError, match="not True or False"):
        told([ev.Outcome(0, [ROWS[0], True])], n=1)


@pytest.mark.parametrize("wrap", [list, lambda arrays: ev.Outcome(tuple(arrays))])
def test_as_many_arrays_as_objectives_are_rows_with_a_warning(wrap):
    with pytest.warns(UserWarning, match="taken as rows.*column_stack"):
        assert told(wrap(ROWS[:2]), 2, n=2).f.tolist() == ROWS[:2].tolist()
    run = ev.Run(SPACE, recipes.nsga2(6), objectives=2)
    for n in (4, 2):  # the first list shows what is meant
        run.tell(run.ask(n), wrap(ROWS[:n]))
    assert run.result().evaluations == 6


@pytest.mark.parametrize(
    "check",
    [lambda x: np.ma.log(x) - 9, lambda x: np.ma.log(x) < 9, lambda x: [np.ma.log(x[0]) - 9, np.ma.log(x[1:]) < 9]],
)
def test_a_masked_cheap_constraint_does_not_pass(check):
    seen = []
    ev.minimize(lambda x: seen.append(x) or x.sum(), SPACE, recipes.de(10), budget=60, seed=1, cheap_constraints=check)
    assert (len(seen), np.min(seen) > 0) == (60, True)


@pytest.mark.parametrize("stored", [False, True])
def test_a_front_knows_its_trials(stored, tmp_path):
    path = tmp_path / "run.db" if stored else None
    run, points = ev.Run(SPACE, recipes.nsga2(50), objectives=2, budget=600, seed=1, store=path), {-1: 9, -2: -9}
    while not run.done:
        batch = run.ask()
        points |= zip(batch.ids.tolist(), batch.x[:, 0].tolist(), strict=True)
        run.tell(batch, [ev.Outcome([t.x @ t.x, (t.x - 1) @ (t.x - 1)], info=[t.id, points[t.id]]) for t in batch])
        if 100 in batch.ids:
            run.add([1, 2], ev.Outcome([-9, 99], info=[-1, 9]))
            run.add([2, 1], ev.Outcome([99, -9], info=[-2, -9]))
    front = (ev.Run.open(path) if stored else run).result().front
    assert front.info == [[id, points[id]] for id in front.ids]
    assert front.ids[[0, -1]].tolist() == [-1, -2]
    assert front.x[1:-1, 0].tolist() == [points[id] for id in front.ids[1:-1]]
    some = front.take(front.f[:, 0] > 1)
    assert [info[0] for info in some.info] == some.ids.tolist() == front.ids[front.f[:, 0] > 1].tolist()
    assert len(run._core.best._infos) < 500  # those of dominated points are let go


def test_the_history_goes_into_pandas():
    result = ev.minimize(lambda x: x, SPACE, recipes.nsga2(6), objectives=2, generations=3)
    table = pd.DataFrame(result.history_columns())
    assert list(table)[:5] == ["generation", "evaluations", "best[0]", "best[1]", "mean[0]"]
    assert table[["spread[0]", "spread[1]"]].to_numpy().tolist() == result.history["spread"].tolist()
    single = ev.minimize(sum, SPACE, recipes.de(6), generations=3)
    assert pd.DataFrame(single.history_columns()).equals(pd.DataFrame(single.history))


def test_a_table_that_was_sorted_is_pointed_out():
    run = ev.Run(SPACE, recipes.random_search(4))
    table = pd.DataFrame({"id": (batch := run.ask()).ids, "f": [3.0, 1, 2, 0]}).sort_values("f")
    run.tell(table.id, table.f)
    assert run.result().population.f.tolist() == [3, 1, 2, 0]
    with pytest.warns(UserWarning, match="another order"):
        run.tell(batch := run.ask(), table.f)
    run.tell(batch := run.ask(), pd.Series([1.0, 2, 3, 4], index=batch.ids))


@pytest.mark.parametrize("limits", [np.zeros(1), [0.0]], ids=["array", "list"])
def test_an_array_that_threads_share_is_pointed_out(limits):
    fixed, together = np.zeros(1), threading.Barrier(2, timeout=30)

    def simulate(x, limits):
        together.wait()
        limits[0] = x[0]
        return ev.Outcome(0, limits, info=fixed)

    options = {"budget": 8, "workers": 2, "threads": True, "timeout": 60}
    with pytest.warns(RuntimeWarning, match="same array or list from several threads"):
        ev.minimize(lambda x: simulate(x, limits), SPACE, recipes.de(8), **options)
    assert ev.minimize(lambda x: simulate(x, np.zeros(1)), SPACE, recipes.de(8), **options).evaluations == 8


def test_columns_whose_indexes_disagree_are_refused():
    run = ev.Run({"a": ev.Real(0, 9)}, recipes.random_search(3))
    table = pd.DataFrame({"id": (batch := run.ask()).ids, "f": [3.0, 1, 2], "g": [1.0, -1, 0]})
    for trials, values, x in [
        (table.id, table.f.sort_values(), None),
        (batch, ev.Outcome(table.f, [table.g.sort_values()]), None),
        (batch, table.f, {"a": table.f.sort_values()}),
    ]:
        with pytest.raises(ValueError, match="different orders"):
            run.tell(trials, values, x=x)
    assert len(run.pending()) == 3


def test_named_objectives_are_matched_by_name():
    run = ev.Run(SPACE, recipes.random_search(3), objectives=2)
    run.tell(run.ask(1), pd.DataFrame({"mass": [1], "cost": [100]}))
    run.tell(run.ask(1), pd.DataFrame({"cost": [200], "mass": [2]}))
    run.tell(run.ask(1)[0], pd.Series({"cost": 300, "mass": 3}))
    assert run.result().population.f.tolist() == [[1, 100], [2, 200], [3, 300]]


def test_a_large_array_that_does_not_change_is_held_once():
    mesh = np.zeros(10_000)

    def simulate(x, *, id):
        mesh[0] = id >= 6
        return ev.Outcome([x[0], -x[0]], info=mesh)

    front = ev.minimize(simulate, SPACE, recipes.nsga2(12), objectives=2, budget=12).front
    assert ([info[0] for info in front.info], len(set(map(id, front.info)))) == ((front.ids >= 6).tolist(), 2)
