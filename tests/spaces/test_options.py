import json
import pickle

import numpy as np
import pytest

import evolang as ev
from evolang.spaces.options import Admitted

NUMBERS = [[0.25, 9.0], [1, 16], [1, 2.25, 4], [True, 4], np.float32([0.1, 4]), np.arange(1, 4), [2**70 + 1, 0.25]]


@pytest.mark.parametrize("options", NUMBERS, ids=str)
def test_numpy_works_on_options_that_are_numbers(options):
    n, plain = len(options), np.array([float(option) for option in options])
    genes = np.arange(n, dtype=float)
    vector, batch = ev.Choice(options, n).point(genes), ev.Choice(options).decode(genes[:, None])
    for x in (vector, batch, pickle.loads(pickle.dumps(vector))):
        assert np.sqrt(x * 4) == pytest.approx(2 * np.sqrt(plain))
        assert np.log(np.concatenate([x, x]))[:n] == pytest.approx(np.log(plain))
        assert np.interp(x, [0, 1], [0, 2]) == pytest.approx(2 * plain.clip(0, 1))
        assert all(isinstance(got, type(option)) and got == option for got, option in zip(x, options, strict=True))
    assert ev.Choice(options, n).encode(vector).tolist() == genes.tolist()


@pytest.mark.parametrize("options", [*NUMBERS, [np.nan, 1.0], [0.0, -0.0]], ids=str)
def test_one_choice_is_the_object_that_was_declared(options):
    space = ev.Choice(options)
    for i, option in enumerate(space.options):
        assert space.point(np.array([float(i)])) is option
        assert space.encode(option) == [i]


def test_floats_have_their_dtype_and_whole_numbers_stay_exact():
    assert ev.Choice([0.5, 2.0], 2).point(np.zeros(2)).dtype == float
    x = ev.Choice([10, 7], 2).point(np.array([0.0, 1.0]))
    assert (json.dumps(list(x)), list(x**30), list(x**-1)) == ("[10, 7]", [10**30, 7**30], [0.1, 1 / 7])
    x[0] = None
    assert x.tolist() == [None, 7]


@pytest.mark.parametrize("options", [[0.25, 1.0, 9.0], [9, 0.25, 1]], ids=str)
def test_a_stored_run_over_numbers_goes_on(options, tmp_path):
    space, store = {"t": ev.Choice(options, 2), "u": ev.Choice(options)}, tmp_path / "run.db"
    for budget in (10, 30):
        result = ev.minimize(
            lambda x: (x["t"] * 2).sum(axis=1) + np.sqrt(x["u"]),
            space,
            ev.recipes.ga(10),
            vectorized=True,
            budget=budget,
            store=store,
            seed=0,
        )
        assert result.f == 2 * sum(result.x["t"]) + result.x["u"] ** 0.5


@pytest.mark.parametrize("option", [ev.Real(0, 1), ["a", ev.Bits(2)], {"depth": [ev.Integer(1, 5)]}], ids=str)
def test_a_space_is_no_option_but_a_file_that_has_one_opens(option, tmp_path):
    with pytest.raises(ValueError, match="its own entry in a dict"):
        ev.Choice([None, option])
    with ev.Run(ev.Choice(Admitted([None, option])), store=tmp_path / "run.db") as run:
        run.add(option, 3.0)
    with ev.Run.open(tmp_path / "run.db", names={"Real": option}) as run:
        assert (run.result().x, run.result().f) == (option, 3)
