import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import problems, recipes


@pytest.mark.parametrize("problem", [problems.quartic(), *map(problems.multiplexer, (3, 6, 11))], ids=repr)
def test_the_solution_has_the_optimum(problem):
    assert problem(problem.solution) == pytest.approx(problem.optimum)


def test_boolean_cases():
    assert problems.multiplexer(6)("d0") == 16 + 48 / 2
    assert problems.parity(2)("or(and(d0, d1), nor(d0, d1))") == 4
    assert problems.parity(2, cases=True)("nor(d0, d1)").cases.tolist() == [1, 1, 1, 0]


def test_kozas_ant_takes_the_known_545_steps():
    program = problems.artificial_ant().solution
    assert [problems.artificial_ant(steps)(program) for steps in (544, 545)] == [88, 89]


def test_the_mower():
    lawn = problems.lawnmower(functions=False)
    assert lawn("progn2(mow, progn2(left, progn2(frog([0, 7]), frog(v8a([7, 0], [0, 0])))))") == 3
    assert lawn("progn2(frog([1, 2]), progn2(left, progn2(left, progn2(frog([1, 2]), frog([7, 6])))))") == 2


def test_functions_help_on_the_lawn():
    lawns = [problems.lawnmower(functions=functions) for functions in (True, False)]
    mown = [[ev.solve(lawn, recipes.gp(50), budget=250, seed=seed).f for seed in range(7)] for lawn in lawns]
    assert np.mean(mown[0]) > 1.1 * np.mean(mown[1])


def test_regression_takes_tables():
    table = pd.DataFrame({"mass": [1, 2, 3], "speed": [2, 2, 4]})
    assert problems.regression(table, [2, 4, 13])("mass * speed") == pytest.approx(1 / 3)
    assert problems.regression(table.to_numpy(), [2, 4, 12])("x0 * x1") == 0
    with pytest.raises(ValueError, match="y is not a finite number in row 1"):
        problems.regression(table, [2, np.nan, 1])
    with pytest.raises(ValueError, match="mass must be one number for each"):
        problems.regression(table, [2, 1])


def test_a_formula_takes_the_table_that_it_was_fitted_on():
    table = pd.DataFrame({"world": np.arange(1, 4) * 100_000, "self": [True, True, False]})
    problem = problems.regression(table, [0, 0, 0], ["add", "mul", np.hypot])
    assert problem.space.parse("world * world * world * world")(table.assign(spare=0))[0] == 1e20
    assert problem.space.parse("self + self")(table).tolist() == [2, 2, 0]
    assert problem.over(ev.Tree(["add"], ["self", "world"]))("self") == pytest.approx(2 / 3)
    assert problems.regression(table["self"], [1, 1, 0])("x") == 0
