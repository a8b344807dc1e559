"""The warning for a loop that asks again and again, and never tells."""

import time
import warnings

from evolang.engine.ledger import Ledger
from evolang.engine.trials import listing

_ASKS, _SECONDS = 100, 0.05  # so many empty asks in so little time are spinning, and not polling


class SpinWatch:
    def __init__(self) -> None:
        self._standing, self._asks, self._since = (0, 0), 0, 0.0

    def note(self, ledger: Ledger) -> None:
        """Count an empty ask. It warns once for each standstill."""
        now, standing = time.monotonic(), (ledger.spent, ledger.out + len(ledger.away))
        if not standing[1]:
            return
        if standing != self._standing or (self._asks < _ASKS and now - self._since > _SECONDS):
            self._standing, self._asks, self._since = standing, 0, now
        self._asks += 1
        if self._asks == _ASKS:
            waited_for = listing(ledger.pending()[0])
            message = f"ask() keeps coming back empty: the run waits for trials {waited_for}. Tell or fail them."
            message += " If a process died with them, ev.Run(..., store=) offers them again."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
