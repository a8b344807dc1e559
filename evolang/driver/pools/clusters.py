"""Evaluation by a user's Dask client, which is left running."""

import math
import os
import time
import warnings
from collections.abc import Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from toolz import identity

from evolang.driver.pools import remote
from evolang.driver.pools.pool import Finished, Pool, Running, Work
from evolang.engine.failure import Failure

_QUEUEING, _RESTARTING = 60, 3  # seconds without a worker before anything is said: at the start, and later
_NO_WORKERS = (
    "The Dask cluster has no workers that take these trials. cluster.scale() does not replace workers whose batch "
    "jobs have ended; cluster.adapt() does. Check too that some worker has the resources that the trials need."
)


class Dask(Pool):
    """The work is itself a task, so the scheduler can give it to workers that come later or replace lost ones."""

    def __init__(
        self, work: Work, client: Any, size: int | None, timeout: float | None, options: Mapping[str, Any]
    ) -> None:
        """With no `size` it follows the cluster. The `options` say where and how the trials' tasks may run."""
        super().__init__(size or 0, timeout)
        self._client, self._options = client, options
        self._token, payload = remote.packed(work)
        self._payload = client.submit(identity, payload, key=f"evolang-objective-{self._token}")
        self._threads, self._counted = 0, -math.inf
        self._waiting, self._unplaced = set[Any](), set[Any]()
        self._notice = time.monotonic() + _QUEUEING  # when to say that there are no workers
        self._topic = None if timeout is None else f"evolang-{self._token}"  # on which workers say what they begin
        self._begun: dict[str, float] = {}
        if self._topic:
            client.subscribe_topic(self._topic, lambda event: self._begun.update({event[1]: time.monotonic()}))

    @property
    def size(self) -> int:
        return self._workers or max(self._count(), 1)  # one job waits even with no worker, so an adaptive cluster grows

    @property
    def _capacity(self) -> float:
        return self._count() or math.inf

    @property
    def stranded(self) -> bool:
        return not self._count() or (bool(self._running) and self._waiting >= set(self._running))

    def _count(self) -> int:
        if (now := time.monotonic()) > self._counted + 1:
            self._threads, self._counted = sum(self._client.nthreads().values()), now
            self._find_waiting()
            if not self._threads:
                self._begun.clear()  # their workers are gone, and they wait again
            elif not self._running or not self._waiting >= set(self._running):
                self._notice = now + (_QUEUEING if self._unplaced else _RESTARTING)
        return self._threads

    def _find_waiting(self) -> None:
        """The jobs that no worker had at this look and at the last."""
        placed = {key for keys in self._client.processing().values() for key in keys} if self._running else set()
        unplaced = {future for future in self._running if future.key not in placed and not future.done()}
        self._waiting, self._unplaced = unplaced & self._unplaced, unplaced

    def collect(self, *, wait: bool = True) -> list[Finished]:
        if wait and time.monotonic() > self._notice:
            self._say_if_stranded()
        return super().collect(wait=wait)

    def _say_if_stranded(self) -> None:
        if self._running and self.stranded and self._notice < math.inf:
            self._notice = math.inf
            warnings.warn(_NO_WORKERS, RuntimeWarning, stacklevel=2)

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        key = f"evolang-trial-{os.urandom(12).hex()}"
        given = self._topic, self._token, self._payload, _Opaque(arguments)
        return self._client.submit(_call, *given, key=key, **self._options)

    def _began(self, future: Any, running: Running) -> float:
        return self._begun.get(future.key, math.inf)

    def _stop(self, future: Any) -> bool:
        return False  # Dask cannot interrupt a task

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        from distributed import KilledWorker

        self._begun.pop(future.key, None)
        try:
            return super()._outcome(future, running)
        except (KilledWorker, CancelledError) as error:
            return Finished(running.job, failure=Failure(f"its worker was lost: {type(error).__name__}"))

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._running, *self._overdue, self._payload])
            if self._topic:
                with suppress(ValueError):
                    self._client.unsubscribe_topic(self._topic)
            self._say_if_stranded()


def _call(topic: str | None, token: str, payload: bytes, arguments: Any) -> Any:
    """What a worker runs. If there is a time-out, it says when it begins."""
    if topic:
        from distributed import get_worker

        worker = get_worker()
        worker.log_event(topic, worker.get_current_task())
    return remote.call(token, payload, arguments)


class _Opaque:
    """Arguments that Dask does not search for keys of its own."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __iter__(self) -> Any:
        return iter(self._arguments)
