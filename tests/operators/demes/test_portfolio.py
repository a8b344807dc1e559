import numpy as np
import pytest

import evolang as ev
from evolang import problems, recipes

RIVALS = [recipes.random_search(10), recipes.de(10), recipes.random_search(5)]


def spent(algorithm, budget=6000):
    result = ev.solve(problems.rosenbrock(5), algorithm, budget=budget, seed=0)
    assert result.f <= min(deme.f for deme in result.demes)
    return np.array([deme.evaluations for deme in result.demes]) / budget


def test_the_budget_is_split_by_shares_whatever_the_sizes():
    assert spent(ev.portfolio(RIVALS, shares=[1, 2, 3])) == pytest.approx([1 / 6, 2 / 6, 3 / 6], abs=0.02)


def test_the_leader_is_favoured_and_the_first_has_a_head_start():
    assert spent(ev.portfolio(RIVALS, favour=8))[1] > 0.6
    assert spent(ev.portfolio(RIVALS, head_start=3000)) == pytest.approx([4 / 6, 1 / 6, 1 / 6], abs=0.02)


def test_a_member_that_has_stalled_gives_way():
    idle = ev.Algorithm(ev.init.uniform(5), ev.keep)
    assert spent(ev.portfolio([idle, recipes.random_search(10)]), 1000)[1] > 0.85


def test_the_contract():
    ev.testing.check_algorithm(
        ev.portfolio([recipes.pso(5), recipes.ipop_cma_es(), recipes.bfgs()], turn=15, favour=2), ev.Real(-1, 1, 3)
    )


def test_it_solves_two_problems_that_each_defeat_one_member():
    members = [recipes.cma_es(), recipes.de(rate=0.1)]
    for problem, loser in [(problems.rastrigin(8), members[0]), (problems.rotated(problems.ellipsoid(8)), members[1])]:
        values = [
            ev.solve(problem, each, budget=20_000, target=1e-4, seed=0).f for each in (ev.portfolio(members), loser)
        ]
        assert values[0] <= 1e-4 < values[1]
