"""Sequential quadratic programming."""

import numpy as np
import pytest

import evolang as ev
from evolang import condition, problems, recipes
from evolang.operators.learn.sqp import _quadratic_step, _updated

ONCE = recipes.sqp(restarts=False)


def settled(objective, space, x0, **options):
    result = ev.minimize(objective, space, ONCE, x0=x0, budget=1000, seed=0, stop=condition.settled(), **options)
    assert result.evaluations < 1000
    return result


def test_the_quadratic_program_worked_out():
    # With B = diag(1, 4), d = (2, 1) is cut back to d₁ + d₂ = 1, where B d − (2, 4) = −1.6 (1, 1).
    root, gradient, rows = np.diag([1, 0.5]), np.array([-2.0, -4]), np.array([[1.0, 1], [-1, -1]])
    step, multipliers = _quadratic_step(root, gradient, rows, np.array([1.0, 5]))
    assert [*step, *multipliers] == pytest.approx([0.4, 0.6, 1.6, 0])
    assert _quadratic_step(root, gradient, rows, np.array([1.0, -2])) is None


@pytest.mark.parametrize(
    ("y", "hessian"),
    [([2, 1], [[2, 1], [1, 1.5]]), ([0.8, 0], [[0.8, 0], [0, 0.8]]), ([-1, 0], [[0.1, 0], [0, 0.5]])],
    ids=["plain", "scaled", "damped"],
)
def test_the_update_worked_out(y, hessian):
    assert _updated(np.eye(2), np.array([1.0, 0]), np.array(y)) == pytest.approx(np.array(hessian))


@pytest.mark.parametrize("name", ["g04", "g05", "g06", "g10", "welded_beam"])
def test_one_search_ends_feasible_at_the_optimum(name):
    problem = getattr(problems, name)()
    result = ev.solve(problem, ONCE, budget=1000, seed=0, stop=condition.settled())
    assert result.feasible
    assert result.f == pytest.approx(problem.optimum, rel=1e-6)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-10])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_an_equality_uses_its_tolerance_whatever_the_units(tolerance, unit):
    def circle(x):
        return ev.Outcome(x.sum() / unit, [unit * (x[0] - 1)], [x @ x - 2])

    result = settled(circle, ev.Real(-3, 3, 2), [2, -0.5], tolerance=tolerance)
    assert result.feasible
    assert result.f * unit == pytest.approx(-np.sqrt(4 + 2 * tolerance), rel=1e-9)


def test_conflicting_constraints_end_at_a_compromise():
    result = settled(lambda x: ev.Outcome(x[1], [x @ x - 1, 2 - x[0]]), ev.Real(-5, 5, 2), [-4, 3])
    assert not result.feasible
    assert 1 <= result.x[0] <= 2
    assert abs(result.x[1]) < 1


@pytest.mark.parametrize("start", [[0, 1], [4, 4], [2, 0]])
@pytest.mark.parametrize("missing", [np.nan, np.inf, ev.Outcome(0, [np.nan])], ids=str)
def test_it_copes_with_points_that_have_no_value(start, missing):
    def objective(x):
        if x[0] > 2:
            return missing if isinstance(missing, ev.Outcome) else ev.Outcome(missing, [0])
        return ev.Outcome(x @ x, [2 - x.sum()])

    assert settled(objective, ev.Real(-5, 5, 2), start).f == pytest.approx(2)


def test_differences_go_out_together_and_nothing_is_spent_once_it_has_settled():
    def batches(generations):
        sizes = []

        def objective(x):
            sizes.append(len(x))
            return ev.Outcome((x**2).sum(axis=1), 1 - x[:, :1])

        ev.minimize(objective, ev.Real(-5, 5, 4), ONCE, generations=generations, vectorized=True, seed=0)
        return sizes

    assert batches(20)[:3] == [1, 4, 1]
    assert batches(20) == batches(40)


def test_only_reals_move_and_they_need_no_bounds():
    space = {"x": ev.Real(-np.inf, np.inf), "n": ev.Integer(0, 9)}
    result = settled(lambda p: ev.Outcome(p["x"] ** 2 + p["n"], [300 - p["x"], -np.inf]), space, {"x": 1, "n": 4})
    assert result.x == {"x": pytest.approx(300), "n": 4}


def test_wide_differences_see_through_ripples():
    assert ev.solve(problems.rastrigin(10), recipes.sqp(), budget=20_000, target=10, seed=0).f < 10
