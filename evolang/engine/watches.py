"""Warnings for mistakes that show only as a run goes on."""

import time
import warnings

import numpy as np

from evolang.engine.ledger import Ledger
from evolang.engine.trials import listing
from evolang.spaces import Array, Space, Tour
from evolang.spaces.structure import Label

_ASKS, _SECONDS = 100, 0.05  # so many empty asks in so little time are spinning, and not polling
_WINDOW, _WINDOWS = 10, 20  # how many tours are looked at together at least, and how often


class BusyLoopWatch:
    """For a loop that asks again and again, and never tells."""

    def __init__(self) -> None:
        self._standing, self._asks, self._since = (0, 0), 0, 0.0
        self.threads: set[int] = set()  # those that have asked

    def note(self, ledger: Ledger) -> None:
        """Count an empty ask. It warns once for each standstill, unless another thread may be at work on the trials."""
        if len(self.threads) > 1 or not (ledger.out or ledger.away):
            return
        now, standing = time.monotonic(), (ledger.spent, ledger.out + len(ledger.away))
        if standing != self._standing or (self._asks < _ASKS and now - self._since > _SECONDS):
            self._standing, self._asks, self._since = standing, 0, now
        self._asks += 1
        if self._asks == _ASKS:
            waited_for = listing(ledger.pending()[0])
            message = f"ask() keeps coming back empty: the run waits for trials {waited_for}. Tell or fail them."
            message += " If a process died with them, ev.Run(..., store=) offers them again."
            warnings.warn(message, RuntimeWarning, stacklevel=3)


class TourWatch:
    """For an objective that prefers long tours, and an algorithm that follows the distances to short ones.

    It goes by the results and not by the direction, since to maximise minus the length is no mistake.
    """

    def __init__(self, tour: Tour) -> None:
        self._tour, self._windows = tour, _WINDOWS
        self._lengths = self._costs = np.empty(0)

    @classmethod
    def of(cls, space: Space, objectives: int) -> "TourWatch | None":
        suited = isinstance(space, Tour) and objectives == 1 and not isinstance(space._table, Label)
        return cls(space) if suited else None  # type: ignore[arg-type]

    def note(self, genes: Array, cost: Array) -> None:
        if not self._windows:
            return
        valued = np.isfinite(cost)
        lengths = np.append(self._lengths, self._tour._lengths(genes[valued]))
        costs = np.append(self._costs, cost[valued])
        verdict = _longer_is_better(lengths, costs)
        if _WINDOW / 2 <= len(costs) < _WINDOW and np.allclose(costs, -lengths, atol=0) and self._are_short(lengths):
            verdict = True  # among a few places, a local search may find no more tours than that
        if verdict is None and len(costs) < _WINDOW * _WINDOWS:
            self._lengths, self._costs = lengths, costs
            return
        self._lengths = self._costs = np.empty(0)
        self._windows = self._windows - 1 if verdict else 0
        if self._windows and self._are_short(lengths):
            self._windows = 0
            message = (
                "Longer tours are better here, but this algorithm follows the distances of ev.Tour, and so shortens "
                "them. To make tours long, search ev.Tour(distances.max() - distances), or an ev.Permutation."
            )
            warnings.warn(message, UserWarning, stacklevel=2)

    def _are_short(self, lengths: Array) -> bool:
        """Whether far more of them are among the shortest of all tours than chance would make; of a few, all."""
        random = self._tour._lengths(self._tour.sample(100, np.random.default_rng(0)))
        short = np.quantile(random, 0.02) * (1 + 1e-9)
        by_chance = (random <= short).mean()
        share = 1 if len(lengths) < _WINDOW else min(1, 1 / 3 + 2 * by_chance)
        return bool(by_chance < 0.5 and (lengths <= short).mean() >= share)


def _longer_is_better(lengths: Array, costs: Array) -> bool | None:
    """None while there are too few tours to tell. The bound on the rank correlation is three standard errors."""
    if len(costs) >= _WINDOW and np.allclose(costs, -lengths, atol=0):
        return True
    _, rows = np.unique(lengths.astype(np.float32), return_index=True)  # from short to long
    if len(rows) <= _WINDOW:
        return None
    correlation = np.corrcoef(np.arange(len(rows)), costs[rows].argsort(kind="stable").argsort())[0, 1]
    return bool(correlation < -max(0.5, 3 / np.sqrt(len(rows) - 1)))
