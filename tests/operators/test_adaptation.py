"""SHADE's parts: success histories, the elite and the archive."""

import numpy as np
import pytest
from scipy import stats

import evolang as ev
from evolang import crossover, init, join, mutate, schedule


def test_each_child_draws_its_own_weight_and_rate(assert_distribution):
    pop = ev.Population(ev.Real(-1e4, 1e4, 200), np.random.default_rng(0).standard_normal((3000, 200)))
    weight, rate = schedule.success_history(0.5, noise="cauchy"), schedule.success_history(0.4)
    children = (mutate.differential(weight) >> crossover.binomial(rate))(pop, seed=0)
    weights, rates, cauchy = children.traits["own weight"], children.traits["own rate"], stats.cauchy(0.5, 0.1)
    assert_distribution(
        weights[weights < 1], lambda v: (cauchy.cdf(v) - cauchy.cdf(0)) / (cauchy.cdf(1) - cauchy.cdf(0))
    )
    assert_distribution(rates, stats.norm(0.4, 0.1))
    assert np.corrcoef(rates, (children.x != pop.x).mean(axis=1))[0, 1] > 0.9


@pytest.mark.parametrize(
    ("problem", "low", "high"),
    [(ev.problems.rastrigin(10), 0, 0.45), (ev.problems.rotated(ev.problems.ellipsoid(10)), 0.8, 1)],
)
def test_the_rate_learns_whether_variables_act_separately(problem, low, high):
    step = mutate.differential(0.6, strategy="current-to-best/1", elite=0.2) >> crossover.binomial(
        schedule.success_history()
    )
    result = ev.solve(problem, ev.Algorithm(init.uniform(50), step >> join.pairwise()), generations=200, seed=0)
    assert low < result.population.traits["own rate"].mean() < high


def test_a_stage_that_takes_one_value_refuses_a_personal_one():
    with pytest.raises(ev.PipelineError, match="each individual its own"):
        mutate.gaussian(schedule.success_history())([[0.0]])


def test_the_elite_is_drawn_evenly_from_the_best_share(assert_frequencies):
    pop = ev.Population(ev.Real(0, 1000), np.arange(1000), np.arange(1000))
    assert_frequencies(mutate.differential(0, strategy="best/1", elite=0.01)(pop, seed=0).x, [1] * 10)


def test_the_archive_supplies_beaten_parents():
    step = mutate.differential(1, strategy="current-to-best/1", greed=0, archive=1) >> join.pairwise()
    run = ev.Run(ev.Real(-1e4, 1e4), ev.Algorithm(init.points([1000.0, 1001.0, 1002.0] * 100), step), seed=0)
    run.tell(run.ask(), np.ones(300))
    children = run.ask()
    run.tell(children, np.zeros(len(children)), x=np.zeros(len(children)))
    assert 0.1 < np.mean(run.ask().x < -900) < 0.9  # 0 + (0 − about 1000) needs a parent that is gone
