"""Non-dominated sorting."""

import numpy as np

from evolang.spaces import Array


def ordinal(cost: Array) -> Array:
    """Costs in the same order that moocore can take: finite, and in at least two columns."""
    if cost.size and not -1e150 < cost.item(cost.argmin()) <= cost.item(cost.argmax()) < 1e150:
        cost = np.column_stack([np.unique(column, return_inverse=True)[1] for column in cost.T]).astype(float)
    return cost if cost.shape[1] > 1 else cost.repeat(2, axis=1)


def fronts(cost: Array) -> Array:
    """For costs, (n, objectives), without NaN: 0 for the non-dominated rows, 1 for those that only they dominate, ...

    >>> fronts([[1, 4], [2, 2], [3, 3]])
    array([0, 0, 1], dtype=int32)
    """
    import moocore

    return np.asarray(moocore.pareto_rank(ordinal(np.asarray(cost, float))))
