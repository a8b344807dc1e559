"""What all pools share: jobs that are out, their deadlines, and their results as they arrive."""

import math
import queue
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from evolang.engine.failure import Failure

Work = Callable[..., Any]

_LONGEST_WAIT = 0.25  # seconds; then the driver looks at its stops and at the size of the pool again

_PAUSE_FOR_EACH = 50e-6  # seconds, for each job that is out
_HOPELESS = 5  # further time-outs, after which hung workers are not waited for


class Finished(NamedTuple):
    """What became of a job: the work's result, or the failure of whoever was to do it."""

    job: Any
    result: Any = None
    failure: Failure | None = None


class Running(NamedTuple):
    job: Any
    arguments: tuple[Any, ...]
    sent: float


class Pool:
    """Calls one function for jobs, on no more at once than it has workers, so that none waits in a queue."""

    def __init__(self, workers: int, timeout: float | None) -> None:
        self._workers, self._timeout = workers, math.inf if timeout is None else timeout
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._running: dict[Any, Running] = {}
        self._overdue: dict[Any, Any] = {}  # timed out, but could not be stopped
        self._finished: list[Finished] = []  # if one outcome raises, the others wait here for the next call
        self._last_time_out, self._last_took = math.inf, 0.0
        self._next_look = -math.inf  # at the deadlines, which takes as long as there are jobs out

    @property
    def size(self) -> int:
        """How many workers there are."""
        return self._workers

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        """Begin a job, and return its future. A pool has either this or its own `submit_all`."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop whatever this pool started, as far as it can be stopped."""
        for future in self._running:
            future.cancel()

    def _began(self, future: Any, running: Running) -> float:
        """When a worker began a job, which a time-out counts from; infinite while the job waits in a queue."""
        return running.sent

    def _stop(self, future: Any) -> bool:
        """Try to stop a job, and say whether its worker is free again."""
        return bool(future.cancel())

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        """A future's result; None if the job has been started again."""
        return Finished(running.job, future.result())

    @property
    def free(self) -> int:
        """A job that could not be stopped keeps its worker."""
        return self.size - len(self._overdue) - len(self._running)

    @property
    def _capacity(self) -> float:
        """How many jobs can really run at once, where the user has asked for more to be out."""
        return math.inf

    @property
    def stranded(self) -> bool:
        """Whether there is no worker at all."""
        return False

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def submit(self, job: Any, *arguments: Any) -> None:
        self.submit_all([(job, arguments)])

    def submit_all(self, jobs: Sequence[tuple[Any, tuple[Any, ...]]]) -> None:
        """Begin these jobs, each with its arguments, in one message if the pool can."""
        for job, arguments in jobs:
            self._watch(self._start(arguments), job, arguments)

    def _watch(self, future: Any, job: Any, arguments: tuple[Any, ...]) -> None:
        self._running[future] = Running(job, arguments, time.monotonic())
        future.add_done_callback(self._done.put)

    def collect(self, *, wait: bool = True) -> list[Finished]:
        """The jobs that have ended or timed out. A job that timed out may come again, with its late result."""
        if wait and self._overdue and self._all_are_held():
            self._require_hope()
        if time.monotonic() >= self._next_look:
            self._look()
        self._take_ended(max(self._next_look - time.monotonic(), 0) if wait and not self._finished else 0)
        if wait and self._finished and (pause := self._pause()) > 0.001:
            time.sleep(pause)
            self._take_ended(0)
        finished, self._finished = self._finished, []
        return finished

    def _take_ended(self, patience: float) -> None:
        errors = []
        with suppress(queue.Empty):
            future = self._done.get(timeout=patience)
            while True:
                try:
                    if outcome := self._ended(future):
                        self._finished.append(outcome)
                except Exception as error:
                    errors.append(error)
                future = self._done.get_nowait()
        if errors:
            raise errors[0]

    def _pause(self) -> float:
        """With many slow jobs out, results wait a moment for others, to share a write and a message with them."""
        return min(self._last_took / 100, len(self._running) * _PAUSE_FOR_EACH, _LONGEST_WAIT)

    def _look(self) -> None:
        """Time out the jobs that are due. One that begins after this look cannot be due before the next."""
        now = time.monotonic()
        self._next_look = now + min(_LONGEST_WAIT, self._timeout / 4)
        for future, deadline in self._deadlines().items():
            if deadline > now:
                self._next_look = min(self._next_look, deadline)
            elif not future.done():
                running, self._last_time_out = self._running.pop(future), now
                if not self._stop(future):
                    self._overdue[future] = running
                self._finished.append(Finished(running.job, failure=Failure(f"timed out after {self._timeout:g} s")))

    def _deadlines(self) -> dict[Any, float]:
        if self._timeout == math.inf:
            return {}
        return {future: self._began(future, running) + self._timeout for future, running in self._running.items()}

    def _all_are_held(self) -> bool:
        """Whether only jobs that timed out have workers. Any others then wait behind them."""
        held = len(self._overdue) >= min(self.size, self._capacity)
        return held and all(deadline == math.inf for deadline in self._deadlines().values())

    def _require_hope(self) -> None:
        if time.monotonic() > self._last_time_out + _HOPELESS * self._timeout:
            raise RuntimeError(
                "Every worker is held by a trial that timed out, and this pool cannot stop them. "
                "Use workers=<a number>, or run the simulator as an ev.Command."
            )

    def _ended(self, future: Any) -> Finished | None:
        if future in self._running:
            running = self._running.pop(future)
            self._last_took = time.monotonic() - running.sent
            return self._outcome(future, running)
        if future in self._overdue:
            late = self._outcome(future, self._overdue.pop(future))
            return late if late and not late.failure else None
        return None
