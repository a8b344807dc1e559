import numpy as np
import pytest
from pymoo.problems import get_problem

import evolang as ev

NAMES = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2"]


@pytest.mark.parametrize(("name", "options"), [*((name, {}) for name in NAMES), ("dtlz1", {"objectives": 5})])
def test_values_agree_with_pymoo(name, options):
    problem = getattr(ev.problems, name)(**options)
    sizes = {"n_obj": len(problem.direction)} if "dtlz" in name else {}
    peer, x = get_problem(name, n_var=problem.space.length, **sizes), problem.space.sample(50, np.random.default_rng(0))
    assert (problem.space.low == peer.xl).all()
    assert (problem.space.high == peer.xu).all()
    assert problem.objective(x) == pytest.approx(peer.evaluate(x))


@pytest.mark.parametrize("name", NAMES)
def test_the_front_is_where_the_optimal_points_lie(name):
    problem = getattr(ev.problems, name)()
    x = problem.space.sample(100_000, np.random.default_rng(0))
    x[:, len(problem.direction) - 1 :] = 0.5 if "dtlz" in name else 0
    optimal = problem.objective(x)
    assert ev.igd(optimal[:10_000], problem.front) < 0.008
    assert ev.hypervolume(problem.front, problem.reference) == pytest.approx(
        ev.hypervolume(optimal, problem.reference), rel=0.025
    )


@pytest.mark.parametrize(
    "make", [lambda: ev.problems.zdt1(1), lambda: ev.problems.dtlz2(1), lambda: ev.problems.dtlz1(4, 3)]
)
def test_too_few_variables_or_objectives_are_refused(make):
    with pytest.raises(ValueError, match="at least 2"):
        make()
