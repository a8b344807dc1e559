"""Noticing that an algorithm leaves most of the workers without a trial."""

import warnings

_PATIENCE = 5.0  # seconds
_IDLE = (
    "The algorithm has kept only {share:.0%} of the {size} workers busy, since it waits for results before it asks for "
    "more. Name no algorithm for a new run, or use recipes.auto(parallel={size}), a larger population, "
    "ev.asynchronous(algorithm) or quorum=. A stored run takes another with change_algorithm=True."
)


class IdleWatch:
    """It warns once, when more than half of the workers' time has gone unused over several rounds of trials."""

    def __init__(self) -> None:
        self._seconds = self._used = 0.0
        self._waits, self._warned = 0, False

    def note(self, seconds: float, free: int, size: int) -> None:
        """The driver has waited so long for a result, with so many workers free."""
        self._seconds, self._used = self._seconds + seconds, self._used + seconds * (1 - free / size)
        self._waits += 1
        if not self._warned and self._waits > 10 and self._seconds > _PATIENCE and self._used < self._seconds / 2:
            self._warned = True
            warnings.warn(_IDLE.format(share=self._used / self._seconds, size=size), RuntimeWarning, stacklevel=2)
