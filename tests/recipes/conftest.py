import attrs
import numpy as np
import pytest

import evolang as ev


@pytest.fixture
def suited():
    """Gives an objective two measures, which follow from its value, if the algorithm has an archive."""

    def suit(algorithm, objective):
        def measured(x):
            told = objective(x)
            outcome = told if isinstance(told, ev.Outcome) else ev.Outcome(told)
            return attrs.evolve(outcome, measures=np.stack([np.tanh(outcome.value) ** 2] * 2, axis=-1))

        return measured if "archive." in repr(algorithm.step) else objective

    return suit
