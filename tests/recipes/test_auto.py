import numpy as np
import pytest

import evolang as ev
from evolang import recipes

REALS = ev.Real(-5, 5, 4)


@pytest.mark.parametrize(
    ("space", "facts", "stage", "reason"),
    [
        (REALS, {"budget": 300}, "surrogate.trust_region", "the budget is 300, below 8,000"),
        (ev.Integer(0, 9, 4), {"budget": 300}, "surrogate.perturbed", "the variables are: integer"),
        (REALS, {}, "select.promising", "there is no budget"),
        (REALS, {"budget": 8000}, "ev.portfolio", "the budget is 8,000, at least 8,000"),
        (REALS, {"noisy": True}, "model.reevaluate", "the values are noisy"),
        (REALS, {"constraints": True}, "repair.equalities", "the results have constraints"),
        (REALS, {"objectives": 2}, "rank.hypervolume", "objectives is 2, below 4"),
        (REALS, {"objectives": 2, "budget": 300}, "surrogate.search", "the budget is 300, below 8,000"),
        (REALS, {"constraints": True}, "learn.sqp", "the results have constraints"),
        (ev.Real(0, 1, 200), {}, "learn.bfgs", "genes is 200"),
        (REALS, {"objectives": 5}, "rank.reference_directions", "objectives is 5, at least 4"),
        (ev.Real(0, 1, 500), {}, "diagonal_gaussian", "genes is 500"),
        (ev.Permutation(9), {}, "crossover.order", "the variables are: permutation"),
    ],
)
def test_explain_shows_the_choice_and_its_reason(space, facts, stage, reason):
    stages, reasons = recipes.auto().explain(space, **facts).split("Chosen because:")
    assert stage in stages
    assert reason in reasons


def test_the_choice_is_stored_so_that_a_larger_budget_continues_the_same_run(tmp_path):
    def run(budget, **options):
        return ev.minimize(lambda x: np.abs(x - 1).sum(), ev.Real(-5, 5), budget=budget, seed=0, **options)

    run(60, store=tmp_path / "run.db")
    resumed = run(2000, store=tmp_path / "run.db", generations=60)
    assert (resumed.x, resumed.demes) == (run(2000, horizon=60, generations=60).x, ())
    assert run(2000, generations=1).demes


def test_it_works_with_no_budget():
    assert ev.minimize(lambda x: ((x - 1) ** 4).sum(), REALS, target=1e-12, seed=0).evaluations < 1000


@pytest.mark.parametrize("budget", [1000, 100_000])
@pytest.mark.parametrize("space", [REALS, ev.Bits(200)], ids=repr)
def test_parallel_fills_the_batches(space, budget):
    run, sizes = ev.Run(space, recipes.auto(parallel=32), budget=budget, seed=0), []
    for _ in range(8):
        sizes.append(len(batch := run.ask()))
        run.tell(batch, np.sin(batch.x).sum(axis=1))
    assert np.median(sizes) >= 28


def test_it_has_no_liking_for_the_centre():
    auto = recipes.auto()
    first = np.concatenate([ev.Run(ev.Real(-5, 5), auto, budget=300, seed=seed).ask(1).x for seed in range(60)])
    assert 0.3 < (np.abs(first) > 2.5).mean() < 0.7


def test_a_few_hundred_evaluations_solve_a_design_with_inequalities():
    problem = ev.problems.welded_beam()
    result = ev.solve(problem, budget=600, seed=0)
    assert result.feasible
    assert result.f < 1.01 * problem.optimum


def test_a_first_sample_that_wholly_fails_is_followed_by_one_from_anywhere():
    run = ev.Run(ev.Real(0, 1, 2), recipes.cma_es(50, scale=0.01), retries=0, seed=0)
    run.tell(first := run.ask(), np.full(50, np.nan))
    assert np.ptp(first.x, axis=0).max() < 0.1 < 0.7 < np.ptp(run.ask().x, axis=0).min()


def test_a_few_hundred_evaluations_beat_plain_cma_es():
    problem = ev.problems.rosenbrock(4)
    own, plain = (
        np.median([ev.solve(problem, each, budget=400, seed=s).f for s in range(3)])
        for each in (None, recipes.cma_es())
    )
    assert own < plain / 1000


def test_under_noise_it_answers_with_the_favourite_of_its_model():
    rng = np.random.default_rng(0)
    result = ev.minimize(lambda x: x @ x + rng.normal(), REALS, budget=1500, noisy=True, seed=0)
    assert result.population.x[result.population.traits["favourite"]].tolist() == [result.x.tolist()]
