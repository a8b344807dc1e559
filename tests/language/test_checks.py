import numpy as np
import pytest

import evolang as ev
from evolang import crossover, init, join, learn, mutate, recipes, schedule, select

REALS = ev.Real(-5, 5, dim=10)
MIXED = {"a": ev.Real(0, 1), "b": ev.Bits(3)}


def with_step(step, size=10):
    return ev.Algorithm(init.uniform(size), step)


def test_an_error_names_the_stage_the_cause_and_a_fix():
    with pytest.raises(ev.PipelineError) as raised:
        ev.Run(REALS, with_step(select.tournament(2) >> crossover.uniform() >> mutate.bit_flip()))
    assert str(raised.value) == (
        "stage 3, mutate.bit_flip(), needs bits, but the space is Real(-5, 5, dim=10).\n"
        "Try mutate.gaussian() or mutate.polynomial()."
    )


@pytest.mark.parametrize(
    ("space", "algorithm", "message"),
    [
        (ev.Permutation(5), with_step(crossover.one_point()), r"Try crossover.order\(\)"),
        (ev.Bits(5), recipes.cma_es(), "needs numbers"),
        (MIXED, with_step(mutate.bit_flip()), r"per_kind\(bits="),
        (MIXED, with_step(mutate.swap()), "ranges differ"),
        (MIXED, with_step(ev.per_entry({"aa": mutate.gaussian()})), "Did you mean a"),
        (MIXED, with_step(ev.per_entry({"a": select.best()})), "may only vary genes"),
        (REALS, recipes.es_comma(mu=20, lam=10), "at least 20 children"),
        (REALS, recipes.de(3), "at least 4 individuals, but gets 3"),
        (REALS, recipes.cma_es(1), "at least 2"),
        (REALS, recipes.elitist_ga(2), "at least 3"),
        (REALS, with_step(ev.model.gaussian(1).sample() >> ev.model.gaussian().update()), "nothing samples"),
        (REALS, recipes.cma_es(sigma=0), "above 0"),
        (REALS, recipes.ga(1), "at least 2"),
        (REALS, with_step(select.best(11)), "at least 11"),
        (REALS, with_step(select.best(3) >> mutate.differential()), "at least 4"),
        (REALS, with_step(ev.repeat(2, ev.concat(ev.keep, mutate.bit_flip()))), r"stage 1\.1\.2\.1, mutate.bit_flip"),
        (REALS, with_step(learn.lamarckian(crossover.uniform())), "searches alone"),
        (REALS, with_step(mutate.gaussian([1, 2])), "one for each of the 10 genes"),
        (REALS, with_step(mutate.gaussian(1, scale=1)), "both sigma and scale"),
        (REALS, with_step(mutate.gaussian(schedule.linear(1, 0, passes=3))), "outside any ev.repeat"),
        (REALS, with_step(mutate.random_walk()), "needs integers"),
        (REALS, with_step(mutate.accelerate()), r"ev.remember\(\)"),
        (REALS, with_step(mutate.gaussian() >> ev.choose(join.plus(), ev.keep)), "as many as it gets"),
        (REALS, with_step(ev.choose(ev.keep, weights=[1, 2])), "a weight"),
        (REALS, ev.Algorithm(mutate.gaussian(), ev.keep), "makes a population"),
        (REALS, ev.Algorithm(init.normal(5, 9), ev.keep), "mean inside the space"),
        (REALS, ev.Algorithm(init.points([[0]]), ev.keep), "10 numbers"),
        (ev.Real(0, np.inf), with_step(ev.keep), "needs finite bounds"),
        (ev.Bits(2), ev.Algorithm(init.distinct(init.uniform(5)), ev.keep), "only 4"),
    ],
)
def test_a_pipeline_that_cannot_work_is_refused_before_any_evaluation(space, algorithm, message):
    with pytest.raises(ev.PipelineError, match=message):
        ev.minimize(lambda x: pytest.fail("it evaluated"), space, algorithm)


def test_a_single_objective_recipe_is_refused_on_two_objectives():
    with pytest.raises(ev.PipelineError, match="one objective, but the run has 2"):
        ev.Run(REALS, recipes.de(), direction=["min", "max"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mutate.bit_flip(2), "from 0 to 1 for rate, not 2"),
        (lambda: mutate.bit_flip(schedule.linear(0, 2)), "from 0 to 1"),
        (lambda: mutate.gaussian(sigam=1), "Did you mean sigma"),
        (lambda: init.uniform(), "missing a required argument: 'size'"),
        (lambda: init.uniform(2.5), "whole number"),
        (lambda: join.steady_state("weakest"), "'worst' or 'random'"),
        (lambda: select.best(by="cost"), "a rank"),
        (lambda: select.best() >> mutate.bit_flip, r"called: mutate.bit_flip\(\)"),
        (lambda: mutate.bit_flip >> select.best(), r"called: mutate.bit_flip\(\)"),
        (lambda: select.best() >> (lambda x: x), "Decorate"),
        (lambda: ev.repeat(3, join.plus), "Call it"),
        (lambda: mutate.operator(lambda x: x), r"\(x, rng"),
        (lambda: mutate.operator(lambda x, rng, chance=1: x), "gets chance= from its decorator"),
        (lambda: recipes.lamarckian(recipes.de), "with its brackets"),
        (lambda: ev.Run(REALS, recipes.de), r"Call the recipe: de\(\)"),
        (lambda: ev.Run(REALS, mutate.gaussian()), "first population"),
        (lambda: recipes.de().replace(select.best, ev.keep), "no select.best to replace"),
        (lambda: select.best()([[1.0]]), "Give their values as f="),
    ],
)
def test_a_mistake_in_writing_a_pipeline_is_named(make, message):
    with pytest.raises((ev.PipelineError, TypeError), match=message):
        make()


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (mutate.operator(lambda x, rng: None)(), r"shape \(10, 10\), not None"),
        (mutate.operator(lambda x, rng: x * np.nan)(), "not NaN"),
        (select.operator(lambda cost, n, rng: np.arange(n) + 1)(), "row numbers from 0 to 9"),
        (ev.stage(lambda pop, ctx: pop.genes)(), "must return a population"),
        (ev.stage(lambda pop, ctx: pop.take([0]))(), "resizes=True"),
        (mutate.gaussian() >> ev.stage(lambda pop, ctx: pop.f)(), "needs_fitness=True"),
        (ev.stage(lambda pop, ctx: pop.with_traits(age=1))() >> join.plus(), "ev.Trait"),
    ],
)
def test_a_faulty_operator_is_named_and_the_results_so_far_are_kept(stage, message):
    with pytest.raises(ev.PipelineError, match=message) as raised:
        ev.minimize(sum, REALS, with_step(stage))
    assert raised.value.result.evaluations >= 10


def test_explain_shows_sizes_implied_evaluations_and_cost():
    climb = ev.repeat(3, mutate.gaussian(0.1) >> join.pairwise())
    text = with_step(select.uniform(20) >> mutate.auto() >> learn.lamarckian(climb) >> join.plus()).explain(REALS)
    assert [line.split() for line in text.splitlines()[5:]] == [
        ["select.uniform(20)", "20"],
        ["mutate.polynomial(20)", "20"],
        ["(evaluate)", "20", "≤", "20"],
        ["learn.lamarckian", "20", "≤", "60"],
        ["ev.repeat(3)", "20", "≤", "60"],
        ["mutate.gaussian(0.1)", "20"],
        ["(evaluate)", "20", "≤", "20"],
        ["join.pairwise()", "20"],
        ["join.plus()", "10"],
        ["A", "generation", "costs", "at", "most", "80", "evaluations."],
    ]


@pytest.mark.parametrize("first", [ev.crossover.binomial(), ev.join.plus(), ev.observe(len) >> ev.join.pairwise()])
def test_parents_are_not_met_with_themselves(first):
    with pytest.raises(ev.PipelineError, match="before any children are made"):
        ev.Run(ev.Real(0, 1), ev.Algorithm(ev.init.uniform(9), first >> ev.mutate.differential()))


def test_a_state_that_is_assigned_lasts():
    counts = []

    @ev.stage
    def count(pop, ctx):
        ctx.state = {"n": ctx.state.get("n", 0) + 1}
        counts.append(ctx.state["n"])
        return pop

    ev.minimize(abs, ev.Real(0, 1), ev.Algorithm(ev.init.uniform(2), count()), generations=3)
    assert counts == [1, 2, 3]


def test_the_usual_slips_say_what_to_write():
    with pytest.raises(TypeError, match=r"two_point\(chance=\).*by name"):
        ev.crossover.two_point(0.5)
    with pytest.raises(ev.PipelineError, match=r"In cma_es\(size=0.5\)"):
        ev.recipes.cma_es(0.5)
    with pytest.raises(TypeError, match=r"\.x and \.f"):
        list(ev.Population(ev.Real(0, 1), [0.5]))
