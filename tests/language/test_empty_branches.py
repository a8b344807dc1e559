"""A branch may be left with nobody, but a whole population may not."""

import pytest

import evolang as ev
from evolang import crossover, init, join, learn, model, mutate, schedule, select

SPHERE = ev.problems.sphere(3)
FADING = schedule.linear(4, 0, generations=2)
CLIMB = ev.repeat(2, mutate.gaussian() >> join.pairwise())


def sizes(branch):
    """How many the branch gives in each generation."""
    seen = []
    both = ev.concat(select.best(6) >> mutate.gaussian(), branch) >> ev.observe(lambda pop: seen.append(len(pop) - 6))
    ev.solve(SPHERE, ev.Algorithm(init.uniform(6), both >> join.plus()), generations=4, seed=0)
    return seen


@pytest.mark.parametrize(
    "source",
    [
        init.uniform,
        init.latin_hypercube,
        select.best,
        select.roulette,
        select.thinned,
        select.uniform,
        model.marginals().sample,
        lambda n: select.tournament(n=n),
        lambda n: init.distinct(init.uniform(n)),
        lambda n: select.operator(lambda cost, n, rng: range(n))(n=n),
    ],
)
def test_a_size_may_be_zero_or_fall_to_it(source):
    assert sizes(source(0)) == [0, 0, 0, 0]
    assert sizes(source(FADING)) == [4, 2, 0, 0]


@pytest.mark.parametrize(
    "rest",
    [
        crossover.sbx() >> mutate.polynomial() >> ev.evaluate,
        mutate.differential() >> crossover.binomial(),
        mutate.gaussian(schedule.one_fifth(0.1)) >> select.tournament(),
        CLIMB,
        learn.lamarckian(CLIMB),
        ev.choose(mutate.gaussian(), ev.keep),
        ev.concat(mutate.gaussian(), select.best(0)),
        ev.stage(lambda pop, ctx: pop.with_genes(pop.genes - pop.genes[0]))(),
    ],
)
def test_the_stages_after_it_are_passed_over(rest):
    assert sizes(select.best(0) >> rest) == [0, 0, 0, 0]
    assert sizes(select.best(FADING) >> rest) == [4, 2, 0, 0]


@pytest.mark.parametrize(
    "refill", [init.uniform(6), join.plus(), join.pairwise(), join.steady_state(), join.crowding()]
)
def test_newcomers_and_parents_still_come(refill):
    assert sizes(select.best(0) >> refill) == sizes(select.best(FADING) >> mutate.gaussian() >> refill) == [6] * 4


def test_nobody_may_be_chosen_to_learn():
    step = learn.lamarckian(CLIMB, who=select.best(FADING))
    assert ev.solve(SPHERE, ev.Algorithm(init.uniform(6), step), generations=4).evaluations == 6 + 2 * (4 + 2)


@pytest.mark.parametrize(
    "step",
    [
        select.best(0),
        select.tournament(n=FADING) >> mutate.gaussian() >> join.plus(),
        ev.choose(init.uniform(0), ev.keep, per="generation"),
        ev.concat(select.best(0), init.uniform(0)),
        ev.concat(select.best(FADING), init.uniform(0)),
    ],
)
def test_an_empty_population_is_refused(step):
    with pytest.raises(ev.PipelineError, match="leaves no population"):
        ev.solve(SPHERE, ev.Algorithm(init.uniform(6), step), generations=4)
