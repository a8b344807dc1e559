import numpy as np
import pytest

from evolang import problems

NAMES = [name for name in problems.__all__ if getattr(problems, name).__module__.endswith((".bits", ".reals"))]


@pytest.mark.parametrize("name", NAMES)
def test_the_solution_has_the_optimum_and_nothing_beats_it(name):
    problem, rng = getattr(problems, name)(), np.random.default_rng(0)
    space, sign = problem.space, 1 if problem.direction == "min" else -1
    assert problem(problem.solution) == problem.optimum
    genes = space.sample(5000, rng)
    if space.genome == "numbers":
        genes[:2000] = space.reflect(problem.solution + rng.normal(0, 1e-3, genes[:2000].shape))
    assert (sign * problem.objective(space.decode(genes))).min() >= sign * problem.optimum


@pytest.mark.parametrize(
    ("problem", "point", "value"),
    [
        (problems.one_max(3), [1, 0, 1], 2),
        (problems.leading_ones(4), [1, 1, 0, 1], 2),
        (problems.leading_ones_blocks(9, 3), [1, 1, 1, 1, 0, 1, 1, 0, 1], 1),
        (problems.trap(4), [0, 0, 1, 0], 3),
        (problems.trap(4), [1, 1, 1, 1], 5),
        (problems.total(2), [0.25, 0.5], 0.75),
        (problems.linear([2, -3], 1), [0.5, 1], -1),
        (problems.step(2), [-0.5, 2.7], 13),
        (problems.sphere(2), [3, 4], 25),
        (problems.ellipsoid(3), [1, 1, 2], 4_001_001),
        (problems.rosenbrock(2), [-1, 2], 104),
        (problems.rastrigin(2), [0.5, 1], 21.25),
        (problems.schwefel(1), [np.pi**2 / 4], -(np.pi**2) / 4),
        (problems.griewank(2), [np.pi, 0], 2 + np.pi**2 / 4000),
        (problems.ackley(2), [1, 1], 20 - 20 * np.exp(-0.2)),
        (problems.wheelers_ridge(), [0, 0.5], -np.exp(-3.25)),
    ],
    ids=repr,
)
def test_values_worked_out_by_hand(problem, point, value):
    assert problem(point) == pytest.approx(value)


def test_published_optima():
    assert [problems.michalewicz(d).optimum for d in (2, 5, 10)] == pytest.approx([-1.8013, -4.687658, -9.66015], 1e-5)
    assert problems.branin().optimum == pytest.approx(0.397887, abs=1e-6)
    assert problems.branin()([3 * np.pi, 2.475]) == pytest.approx(0.397887, abs=1e-6)
    assert problems.schwefel(10).optimum == pytest.approx(-4189.829)


def test_rotation_keeps_distances_and_the_solution():
    point = [1, -2, 0.5, 0]
    assert problems.rotated(problems.sphere(4))(point) == pytest.approx(5.25)
    assert len({problems.rotated(problems.ellipsoid(4), seed)(point) for seed in (0, 0, 1)}) == 2
    assert problems.rotated(problems.rosenbrock(4))(np.ones(4)) == 0
    assert problems.rotated(problems.schwefel(4)).optimum is None
