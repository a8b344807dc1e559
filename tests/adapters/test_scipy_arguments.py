"""What scipy's own optimisers take, this method takes."""

import pickle
import sys

import numpy as np
import pytest
from scipy import optimize, sparse

from evolang import recipes
from evolang.adapters.scipy import method


def bowl(x):
    return ((x - 2) ** 2).sum()


def solved(fun=bowl, x0=(0, 0), *, options=(), **given):
    options = {"maxfev": 40, "rng": 0, **dict(options)}
    given = {"bounds": [(-5, 5)] * 2, **given}
    return optimize.minimize(fun, x0, method=method(recipes.de(8)), options=options, **given)


def visited(x0=(0, 0), **given):
    seen = []
    solved(lambda x: seen.append(x) or bowl(x), x0, **given)
    return np.array(seen)


@pytest.mark.parametrize(
    "constraint",
    [
        optimize.LinearConstraint([[1, 0]], -np.inf, 1, keep_feasible=True),
        optimize.LinearConstraint(sparse.eye(2, format="csr"), -np.inf, 1, keep_feasible=[True, False]),
        optimize.NonlinearConstraint(lambda x: -x, -1, np.inf, keep_feasible=[True, False]),
        optimize.NonlinearConstraint(lambda x: x, [-9, 1], [1, 1], keep_feasible=True),
        optimize.Bounds(-9, 1, keep_feasible=[True, False]),
    ],
)
def test_the_objective_is_not_called_outside_the_rows_to_keep_feasible(constraint):
    seen = visited(constraints=constraint, options={"maxfev": 80})
    assert (len(seen), seen[:, 0].max() <= 1, seen[:, 1].max() > 1) == (80, True, True)


def test_an_infeasible_start_is_not_run_and_ones_own_cheap_constraints_still_hold():
    kept = optimize.LinearConstraint([1, 0], ub=1, keep_feasible=True)
    with pytest.warns(optimize.OptimizeWarning, match="x0 breaks") as caught:
        seen = visited((3, 0), constraints=kept, options={"cheap_constraints": lambda x: x[1] < 1})
    assert (seen.max() <= 1, caught[0].filename) == (True, __file__)


@pytest.mark.parametrize("name", ["rng", "seed"])
@pytest.mark.parametrize(
    "make", [np.random.default_rng, np.random.RandomState, np.random.SeedSequence, np.random.PCG64, lambda n: [n, 1]]
)
def test_any_source_of_randomness_repeats(name, make):
    seeds = [solved(options={"rng": None, "maxfev": 1, name: make(n)}).result.seed for n in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]


def test_a_generator_moves_on():
    rng = np.random.default_rng(0)
    assert solved(options={"rng": rng}).fun != solved(options={"rng": rng}).fun


def pickling_map(function, points):
    return map(pickle.loads(pickle.dumps(function)), points)


@pytest.mark.parametrize(
    "given",
    [
        {"constraints": None},
        {"constraints": iter([])},
        {"bounds": [(-5, 5)]},
        {"bounds": zip([-5, -5], [np.array([5]), 5], strict=True)},
        {"bounds": optimize.Bounds(-5, 5, keep_feasible=True)},
        {"options": {"workers": None, "maxiter": np.inf, "disp": 0}},
        {"options": {"workers": -1, "threads": True}},
        {"options": {"workers": map}},
        {"options": {"workers": pickling_map}, "constraints": {"type": "ineq", "fun": lambda x: 1}},
    ],
)
def test_other_spellings_give_the_same_run(given):
    assert solved(**given).x.tolist() == solved().x.tolist()


def test_the_largest_float_is_no_bound():
    assert solved(bounds=[(-sys.float_info.max, 1e300)]).fun == solved(bounds=None).fun


def test_a_map_credits_each_point_with_its_own_value():
    buffer = np.zeros(1)

    def reusing(x):
        buffer[0] = bowl(x)
        return buffer

    assert solved(reusing, options={"workers": map}).fun == solved().fun
    with pytest.raises(ValueError, match="must act like map"):
        solved(options={"workers": lambda function, points: []})


def test_threads_do_not_share_the_memo_of_a_value_and_its_gradient(monkeypatch):
    monkeypatch.setattr(optimize._optimize.MemoizeJac, "_compute_if_needed", None)
    found = solved(lambda x: (bowl(x), 2 * (x - 2)), jac=True, options={"workers": 2, "threads": True})
    population = found.result.population
    assert population.outcomes["gradient"].tolist() == (2 * (population.x - 2)).tolist()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"bounds": (-5, 5)}, "a .low, high. for each"),
        ({"bounds": optimize.Bounds([0] * 3, 1)}, "3 pairs"),
        ({"constraints": {"type": "eq"}}, "'fun' must be"),
    ],
)
def test_what_is_malformed_is_named(given, complaint):
    with pytest.raises(ValueError, match=complaint):
        solved(**given)
