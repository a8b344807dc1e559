"""The best step that a surrogate promises within a ball, under the constraints that it predicts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array

_NUDGE = 1e-4


class Subproblem:
    """`outputs(steps)` gives the cost and then inequalities, and steps must also meet `rows @ step <= room`.

    `scale` holds how much each output changes across the unit ball.
    """

    def __init__(self, outputs: Callable[[Array], Array], rows: Array, room: Array, cost_scale: float) -> None:
        self._outputs, self._rows, self._room, d = outputs, rows, room, rows.shape[1]
        self._stencil = _NUDGE * np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])
        self._last: tuple[bytes, Array, Array] = b"", room, room
        self.scale: Any = 1.0
        self.scale = np.linalg.norm(self._at(np.zeros(d))[1], axis=1) + 1e-300
        self.scale[0], self._last = cost_scale + 1e-300, (b"", room, room)

    def _at(self, step: Array) -> tuple[Array, Array]:
        """The scaled outputs and their slopes, by central differences in one call."""
        if self._last[0] != step.tobytes():
            y, d = np.clip(self._outputs(step + self._stencil) / self.scale, -1e100, 1e100), len(step)
            self._last = step.tobytes(), y[0], (y[1 : d + 1] - y[d + 1 :]).T / (2 * _NUDGE)
        return self._last[1:]

    def solved(self, radius: float, margin: float) -> tuple[Array, Array | None]:
        """The step, and the prices of the inequalities; or the least infeasible step, and None."""
        start, m = np.zeros(self._rows.shape[1]), len(self.scale) - 1

        def slacks(step: Array) -> Array:
            return np.concatenate([[radius - step @ step / radius], self._room - self._rows @ step])

        def slopes(step: Array) -> Array:
            return np.vstack([-2 * step / radius, -self._rows])

        def all_slacks(step: Array) -> Array:
            return np.concatenate([-self._at(step)[0][1:] - margin, slacks(step)])

        def all_slopes(step: Array) -> Array:
            return np.vstack([-self._at(step)[1][1:], slopes(step)])

        def violation(step: Array) -> tuple[float, Array]:
            excess = np.maximum(self._at(step)[0][1:] + margin, 0)
            return float(excess @ excess), 2 * excess @ self._at(step)[1][1:]

        step = _slsqp(lambda step: tuple(each[0] for each in self._at(step)), start, all_slacks, all_slopes, 25)
        if not m:
            return step, np.zeros(0)
        if not (slack := all_slacks(step)).min() > -1e-7:
            return _slsqp(violation, start, slacks, slopes, 20), None
        from scipy.optimize import nnls

        prices, binding = np.zeros(len(slack)), slack < 1e-6
        if binding.any():
            prices[binding] = nnls(all_slopes(step)[binding].T, self._at(step)[1][0], maxiter=100 * len(slack))[0]
        return step, prices[:m] * self.scale[0] / self.scale[1:]


def _slsqp(function: Any, start: Array, slacks: Any, slopes: Any, iterations: int) -> Array:
    from scipy.optimize import minimize

    limits, options = {"type": "ineq", "fun": slacks, "jac": slopes}, {"maxiter": iterations, "ftol": 1e-8}
    step: Array = minimize(function, start, jac=True, method="SLSQP", constraints=limits, options=options).x
    return step if np.isfinite(step).all() else start
