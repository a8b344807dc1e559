"""The contract check can fail."""

import itertools
import random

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
