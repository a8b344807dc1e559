"""Which results no other dominates."""

import numpy as np

from evolang.language.pareto import ordinal
from evolang.operators.pareto import copies
from evolang.spaces import Array


def non_dominated(cost: Array) -> Array:
    """A mask of the rows that none dominates, with only the first of equal rows."""
    import moocore

    order, kept = cost[:, 0].argsort(), np.zeros(len(cost), bool)
    if cost.shape[1] == 2:  # one pass rules out nearly all that are dominated
        second = cost[order, 1]
        order = order[second <= np.minimum.accumulate(second)]
    kept[order] = moocore.is_nondominated(ordinal(cost.take(order, 0)), keep_weakly=True)
    rows = kept.nonzero()[0]
    kept[rows[copies(cost[rows]) > 0]] = False
    return kept
