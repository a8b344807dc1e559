"""constrained.json has, for each problem, its bounds, its best point, and random points with their reference values."""

import json
from pathlib import Path

import numpy as np
import pytest

from evolang import problems

REFERENCE = {entry["name"]: entry for entry in json.loads(Path(__file__).with_name("constrained.json").read_text())}
NAMES = {"welded_beam": "i1", "pressure_vessel": "i2", "spring": "i3"} | {name: name for name in REFERENCE}
each_problem = pytest.mark.parametrize("name", NAMES)


def violation(outcome):
    excess = [np.reshape(outcome.inequalities, (np.size(outcome.value), -1))] if len(outcome.inequalities) else []
    excess += [np.abs(outcome.equalities).reshape(np.size(outcome.value), -1) - 1e-4] if len(outcome.equalities) else []
    return np.hstack(excess).max(axis=1)


@each_problem
def test_values_and_bounds_are_those_of_the_reference(name):
    problem, entry = getattr(problems, name)(), REFERENCE[NAMES[name]]
    assert (problem.space.low.tolist(), problem.space.high.tolist()) == (entry["lower"], entry["upper"])
    outcome = problem.objective(np.array([point["x"] for point in entry["points"]]))
    for field, key in [("value", "f"), ("inequalities", "g"), ("equalities", "h")]:
        expected = np.ravel([point[key] for point in entry["points"]])
        assert np.ravel(getattr(outcome, field)) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@each_problem
def test_the_solution_is_feasible_and_no_feasible_neighbour_beats_it(name):
    problem, rng = getattr(problems, name)(), np.random.default_rng(0)
    best, space = problem(problem.solution), problem.space
    assert best.value == pytest.approx(problem.optimum, rel=1e-10) == REFERENCE[NAMES[name]]["best_f"]
    assert violation(best) < 1e-9
    steps = rng.standard_normal((5000, space.length)) * space.span * 10 ** rng.uniform(-9, 0, (5000, 1))
    near = problem.objective(space.reflect(problem.solution + steps))
    assert (near.value[violation(near) <= 0] >= problem.optimum - 1e-9 * abs(problem.optimum)).all()


@each_problem
def test_the_bounds_raise_no_warning(name):
    problem = getattr(problems, name)()
    assert problem.objective(np.array([problem.space.low, problem.space.high])).value.shape == (2,)


def test_the_vessel_has_whole_thicknesses():
    vessel = problems.pressure_vessel()
    assert vessel([13.9, 7.2, 42, 177]).value == vessel([13, 7, 42, 177]).value
