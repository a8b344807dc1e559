"""Tables of trials: those that a result gives, and those that a user brings."""

import pickle

import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import recipes

WING = {"span": ev.Real(0, 2), "twist": ev.Real(-1, 1, dim=2), "skin": ev.Choice(["steel", "alloy"])}


def drag(x, *, id):
    if id % 7 == 3:
        raise ev.Failure("no mesh")
    value = np.nan if id == 5 else x["span"] + x["twist"] @ x["twist"]
    return ev.Outcome(value, [0.5 - x["span"]], info={"cells": id})


@pytest.mark.parametrize("algorithm", [recipes.de(8), ev.asynchronous(recipes.de(8))], ids=["plain", "asynchronous"])
def test_memory_and_a_file_give_the_same_trials(algorithm, tmp_path):
    options = {"budget": 43, "seed": 1, "retries": 0}
    result, stored = (ev.minimize(drag, WING, algorithm, **options, store=path) for path in (None, tmp_path / "a.db"))
    table, from_file = result.trials(), stored.trials()
    assert from_file.keys() - table.keys() == {"attempts", "asked", "finished", "seconds"}
    assert table == {name: from_file[name] for name in table}
    assert len(table["id"]) == 43 and table["status"].count("failed") == 6
    assert table["f"][result.id] == result.f and table["x.span"][result.id] == result.x["span"]
    assert pickle.loads(pickle.dumps(stored)).trials() == from_file and stored.id == result.id


def test_a_result_keeps_the_trials_of_its_moment_and_no_large_info():
    run = ev.Run(ev.Real(0, 1), recipes.ga(4), seed=1)
    run.add(0.5, 9.0)
    batch = run.ask()
    run.tell(batch[0], ev.Outcome(3.0, info={"mesh": np.zeros(9), "cells": 9}))
    early = run.result()
    run.tell(batch[1:], np.arange(len(batch) - 1.0))
    assert (early.trials()["id"], early.trials()["info"], early.id) == ([-1, 0], [None, {"cells": 9}], 0)
    assert run.trials()["f"] == [9.0, 3.0, *range(len(batch) - 1)]


@pytest.mark.parametrize(("dim", "size"), [(1, 10_000), (500, 500)])
def test_a_long_run_in_memory_says_that_it_has_no_table(dim, size):
    run = ev.Run(ev.Real(0, 1, dim=dim), recipes.random_search(size), seed=1)
    for _ in range(3):
        kept = run.result()
        run.tell(run.ask(), np.ones(size))
    assert kept._trials is not None and kept.evaluations == 2 * size
    with pytest.raises(ValueError, match="Give it store="):
        run.trials()


def test_a_table_of_trials_starts_another_run():
    old = ev.minimize(drag, WING, recipes.de(8), budget=30, seed=1, retries=0)
    frame = pd.DataFrame(old.trials())
    by_add = ev.Run(WING, recipes.de(8))
    by_add.add(frame)
    for run in (by_add, ev.Run(WING, recipes.de(8), x0=frame)):
        result = run.result()
        assert (result.f, result.info, result.evaluations) == (old.f, old.info, 0)
        assert len(run.trials()["id"]) == (frame["status"] == "told").sum()
        asked = {(trial.x["span"], *trial.x["twist"]) for trial in run.ask()}
        assert asked and not asked & set(frame[["x.span", "x.twist[0]", "x.twist[1]"]].itertuples(False, None))


def test_a_frame_goes_by_its_headings_and_takes_its_values_from_beside_it():
    frame = pd.DataFrame({"b": [1, 2], "a": [0.25, 0.75], "cost": [4.0, 3.0], "stress": [-1.0, 1.0]})
    space = {"a": ev.Real(0, 1), "b": ev.Integer(0, 5)}
    run = ev.Run(space, direction="max")
    run.add(frame, ev.Outcome(frame["cost"], frame[["stress"]]))
    assert (run.result().x, run.result().f, run.trials()["violation"]) == ({"a": 0.25, "b": 1}, 4.0, [1.0, 0.0])
    with pytest.warns(UserWarning, match=r"\['cost', 'stress'\] are not used"):
        assert ev.Run(space, recipes.ga(4), x0=frame).ask().x["a"][:2].tolist() == [0.25, 0.75]
    vector = ev.Run(ev.Real(0, 5, dim=2), x0=frame[["b", "a"]].assign(f=[2.0, 1.0]))
    assert vector.result().x.tolist() == [2.0, 0.75]


@pytest.mark.parametrize(
    ("column", "cell", "cause"), [("a", 7.0, "'a'"), ("a", None, "'a'"), ("b", 1.5, "whole"), ("f", "n/a", "column f")]
)
def test_one_bad_row_refuses_the_frame(column, cell, cause, tmp_path):
    frame = pd.DataFrame({"a": [0.1, 0.2], "b": [1, 2], "f": [1.0, 2.0]}, index=["May", "June"], dtype=object)
    frame.loc["June", column] = cell
    run = ev.Run({"a": ev.Real(0, 1), "b": ev.Integer(0, 5)}, recipes.ga(4), store=tmp_path / "run.db")
    with pytest.raises(ValueError, match=f"row 'June'.*{cause}"):
        run.add(frame)
    assert run.trials()["id"] == []


@pytest.mark.parametrize(
    ("values", "told"),
    [
        (lambda frame: frame["y"], {"f": [2.0, 1.0]}),
        (lambda _: [2, 1], {"f": [2.0, 1.0]}),
        (lambda frame: frame[["y", "a"]], {"f[0]": [2.0, 1.0], "f[1]": [0.1, 0.2]}),
    ],
)
def test_values_may_be_given_beside_a_frame(values, told):
    frame = pd.DataFrame({"a": [0.1, 0.2], "y": [2.0, 1.0]})
    run = ev.Run({"a": ev.Real(0, 1)}, direction="max", objectives=len(told))
    run.add(frame, values(frame))
    assert pd.DataFrame(run.trials()).sort_values("x.a")[list(told)].to_dict("list") == told


def test_shares_may_be_rounded_as_a_table_prints_them():
    run = ev.Run({"blend": ev.Simplex(3)})
    run.add(pd.DataFrame({"blend[0]": [0.333], "blend[1]": [0.333], "blend[2]": [0.333], "f": [1.0]}))
    assert run.result().x["blend"] == pytest.approx([1 / 3] * 3)
    assert [0.33, 0.33, 0.33] not in ev.Simplex(3)
