import pickle

import numpy as np
import pytest

import evolang as ev
from evolang import compiling, problems, recipes
from evolang.spaces.programs import batches, grafting

RNG = np.random.default_rng(0)
X, NOISE = RNG.uniform(1, 3, (100, 3)), RNG.standard_normal(100)
Y = 2.5 * X[:, 0] * np.exp(-X[:, 1] / X[:, 2])


@pytest.fixture(autouse=True)
def _a_small_library(monkeypatch):
    monkeypatch.setattr(grafting, "_DRAWS", 600)


def solved(x, y, *primitives, budget=200, **options):
    return ev.solve(
        problems.formula(x, y, *primitives), recipes.symbolic_regression(15), budget=budget, seed=0, **options
    )


def test_the_value_is_the_share_of_the_variance_with_a_charge_for_each_node():
    problem = problems.formula([1, 2, 3, 4], [2, 4, 6, 9])
    assert problem("x + x") == pytest.approx(0.25 / np.var([2, 4, 6, 9]) * 4 ** (3 / 4))
    exact = problems.formula([0.1, 0.2, 0.7], [0.1, 0.2, 0.7])
    assert 0 < exact("x") < exact("x * 3 / 3") < 1e-20


def test_noisy_data_give_the_law_and_a_front():
    result = solved(X, y := Y + 0.01 * NOISE, budget=400)
    assert len(result.x) <= 10 and result.x([[9, 1, 8]]) == pytest.approx(22.5 * np.exp(-1 / 8), rel=0.01)
    front = problems.formula_front(result)
    assert result.x in list(front.x) and len(front) > 2
    assert front.f == pytest.approx(np.array([[np.mean((each(X) - y) ** 2), len(each)] for each in front.x]))
    assert (np.diff(front.f, axis=0) * [-1, 1] > 0).all()


def test_numba_changes_no_bit(monkeypatch):
    pytest.importorskip("numba")

    def told():
        trials = solved(X, Y + NOISE * 1e-3, budget=150).trials()
        return trials["x"], trials["f"]

    monkeypatch.setattr(compiling, "PATIENCE", 0)
    fast = told()
    assert all(True in loop._forms for loop in (batches._link, batches._calculate, batches._chain_rule))
    monkeypatch.setattr(compiling, "_numba", lambda: None)
    assert told() == fast


@pytest.mark.parametrize(
    ("x", "y", "text"),
    [
        (X, np.full(100, 4.2), "4.2"),
        (X, np.zeros(100), "0.0"),
        ([3], [7], "7.0"),
        (np.ones(4), [1, 2, 3, 4], "2.5"),
        (np.arange(-5, 6), np.arange(-5, 6) ** 2, "square(x)"),
        (X, 1e200 * X[:, 0], "1e+200 * x0"),
        (X * 1e-30, 3e90 * X[:, 0], "3e+120 * x0"),
    ],
)
def test_odd_data(x, y, text):
    result = solved(x, y, budget=60)
    assert str(result.x) == text and result.x in list(problems.formula_front(result).x)


def test_a_users_primitive_is_called_with_columns_and_fitted_through():
    def bump(a):
        assert np.ndim(a) <= 1
        return 1 / (1 + a * a)

    assert str(solved(X[:, 0], 3 * bump(0.7 * X[:, 0]), ["add", "mul", bump], target=1e-20).x) == "3.0 * bump(0.7 * x)"


def test_without_data_the_recipe_fits_constants_by_evaluations():
    x = np.linspace(-2, 2, 20)
    problem = problems.regression(x, 2.5 * x - 7).over(ev.Tree(["add", "mul"], ["x"], constants=ev.Real(-1, 1)))
    result = ev.solve(problem, recipes.symbolic_regression(15), budget=3000, target=1e-9, seed=0)
    assert result.stop_reason == "target"
    with pytest.raises(ValueError, match="needs the result of solving"):
        problems.formula_front(result)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((X, Y[:-1]), "one number for each"),
        ((np.where(X > 2.9, np.nan, X), Y), "x0 is not a finite number in row"),
        ((X[:, :0], Y), "at least one column"),
        ((X, Y, ["add", "sin"]), "needs 'add' and 'mul'"),
        ((X, Y, ["add", "mul", "less", "where"]), "take and give numbers"),
    ],
)
def test_bad_input_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        problems.formula(*given)


def test_a_stored_run_goes_on_as_if_it_had_not_stopped(tmp_path):
    y = Y + 0.01 * NOISE
    solved(X, y, budget=70, store=tmp_path / "a.db")
    resumed, whole = solved(X, y, budget=140, store=tmp_path / "a.db"), solved(X, y, budget=140)
    assert resumed.trials()["f"] == whole.trials()["f"]
    assert ev.Run.open(tmp_path / "a.db").result().x == pickle.loads(pickle.dumps(whole.x))
