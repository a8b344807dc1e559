"""Points that meet linear inequalities."""

import numpy as np

from .arrays import Array


def shortest(rows: Array, limits: Array) -> tuple[Array, Array] | None:
    """The shortest z with rows @ z ≤ limits, if any, and its multipliers: Lawson and Hanson's least distance method."""
    from scipy.optimize import nnls

    lengths = np.maximum(np.sqrt(np.vecdot(rows, rows)), 1e-100)
    if (far := -(limits / lengths).min(initial=0)) <= 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    system, last = -np.vstack([rows.T, limits / far]) / lengths, np.append(np.zeros(rows.shape[1]), 1)
    try:
        shares, residual = nnls(system, last, maxiter=10 * len(rows))
    except (RuntimeError, ValueError):  # it went round in circles, or a number overflowed
        return None
    if residual < 1e-7:
        return None
    multipliers = shares * (far / residual**2) / lengths
    return -multipliers @ rows, multipliers
