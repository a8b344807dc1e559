import numpy as np
import pytest

from evolang.analysis import binding


@pytest.mark.parametrize(("breaker", "state"), [([1, 1], "binds"), ([0, 9], "has room"), ([2, 3], "has room")])
def test_a_constraint_binds_a_front_if_a_trial_that_broke_it_dominates_a_point(breaker, state):
    told = [([2, 3], -5), ([3, 2], -5), (breaker, 1)]
    records = [{"f": f, "inequalities": [g]} for f, g in told]
    assert state in binding.constraints(records, np.array([0, 1]), {}, np.ones(2), 1e-4)
