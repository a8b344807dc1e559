"""The contract check can fail."""

import itertools
import random

import numpy as np
import pytest

import evolang as ev


def algorithm(function):
    return ev.Algorithm(ev.init.uniform(5), ev.mutate.operator(function)() >> ev.join.plus())


def test_a_global_generator_is_caught():
    with pytest.raises(AssertionError, match="global random generator"):
        ev.testing.check_algorithm(algorithm(lambda x, rng: x + random.random()), ev.Real(0, 1))


def test_hidden_state_is_caught():
    calls = itertools.count(1)
    with pytest.raises(AssertionError, match="another run"):
        ev.testing.check_algorithm(algorithm(lambda x, rng: x + 1 / next(calls)), ev.Real(0, 1))


def test_a_stale_fitness_is_caught():
    @ev.stage
    def tamper(pop, ctx):
        pop.genes.flags.writeable = True
        pop.genes[0] = 0.5
        return pop

    with pytest.raises(AssertionError, match="another point's value"):
        ev.testing.check_algorithm(ev.Algorithm(ev.init.uniform(5), tamper()), ev.Real(0, 1))


def test_a_stage_that_spends_more_than_it_declares_is_caught():
    def spending(declared):
        @ev.stage(prepare=lambda setup: setup.declare(evaluations=declared))
        def probe(pop, ctx):
            for _ in range(2):
                pop = yield pop.with_genes(ctx.rng.random(pop.genes.shape))
            return pop

        return ev.Algorithm(ev.init.uniform(5), ev.repeat(2, probe()))

    for declared in (10, 11, None):
        ev.testing.check_algorithm(spending(declared), ev.Real(0, 1), budget=60, stored=False)
    with pytest.raises(AssertionError, match=r"probe\(\), declares at most 9 evaluations, but asked for 10"):
        ev.testing.check_algorithm(spending(9), ev.Real(0, 1))


def everything(x, *, seed):
    """A noisy batch of outcomes with every field."""
    noise = np.array([np.random.default_rng(each).random() for each in seed]) / 100
    cases = -((x - 0.3) ** 2)
    return ev.Outcome(
        cases.sum(axis=1) + noise, 0.2 - x[:, :1], info={"any": 1}, cases=cases, gradient=-2 * (x - 0.3), measures=x
    )


@ev.stage(needs_fitness=True)
def by_measure(pop, ctx):
    return pop.take(pop.measures[:, 0].argsort())


CUBE = ev.Real(0, 1, dim=3)
RICH = ev.Problem(everything, CUBE, direction="max", vectorized=True)


@pytest.mark.parametrize(
    ("algorithm", "problem"),
    [
        (ev.Algorithm(ev.init.uniform(8), by_measure() >> ev.select.lexicase() >> ev.mutate.gaussian()), RICH),
        (ev.recipes.bfgs(), RICH),
        (ev.recipes.nsga2(8), ev.Problem(lambda x: (x[0], x[0] - x[1]), CUBE, direction=["min", "max"])),
        (ev.recipes.de(8), ev.Problem(lambda x: x.sum() if x[0] > 0.5 else np.nan, CUBE)),
        (ev.recipes.de(8), ev.Problem(lambda x: np.nan, CUBE)),
        (ev.recipes.de(8), ev.Problem(lambda x, *, seed: random.seed(seed) or random.random(), CUBE)),
        (
            ev.recipes.host_parasite(*[ev.recipes.ga(8)] * 2),
            ev.Problem(lambda x: x[0].sum() - x[1], ev.Sides(CUBE, ev.Real(0, 1))),
        ),
    ],
)
def test_a_sound_algorithm_passes_on_a_problem(algorithm, problem):
    ev.testing.check_algorithm(algorithm, problem=problem, budget=50)


def test_a_fault_that_only_the_problem_brings_out_is_caught():
    @ev.stage(needs_fitness=True)
    def downhill(pop, ctx):
        return pop.with_genes(pop.genes + 0.1 * pop.outcomes["gradient"])  # whatever the direction

    with pytest.raises(AssertionError, match="-f the other way"):
        ev.testing.check_algorithm(ev.Algorithm(ev.init.uniform(5), downhill()), RICH, budget=30)


def test_a_stale_fitness_is_caught_on_a_problem():
    @ev.stage
    def tamper(pop, ctx):
        pop.genes.flags.writeable = True
        pop.genes[0] = pop.genes[1]
        return pop

    with pytest.raises(AssertionError, match="another point's value"):
        ev.testing.check_algorithm(ev.Algorithm(ev.init.uniform(5), tamper()), RICH)


@pytest.mark.parametrize(
    ("objective", "complaint"),
    [
        (lambda x: random.random(), "objective does not repeat: .* its value"),
        (lambda x: ev.Outcome(0, [random.random()]), "objective does not repeat: .* its inequalities"),
        (lambda x: ev.Failure("no mesh"), "gives no result"),
    ],
)
def test_an_objective_is_blamed_for_its_own_faults(objective, complaint):
    with pytest.raises(ValueError, match=complaint):
        ev.testing.check_algorithm(ev.recipes.de(), ev.Problem(objective, CUBE))
