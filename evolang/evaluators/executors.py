"""Evaluation by a user's own executor or Dask client, which is left running."""

import os
import time
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from typing import Any

from evolang.evaluators import remote
from evolang.evaluators.failure import Failure
from evolang.evaluators.pool import Finished, Pool, Running, Work
from evolang.evaluators.processes import Processes


class AnyExecutor(Pool):
    """A job goes out without the work. A worker that lacks it says so, and the job is sent again with it."""

    def __init__(self, work: Work, executor: Executor, size: int | None, timeout: float | None) -> None:
        super().__init__(timeout)
        self._work, self._executor = work, executor
        self._size = size or getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._token, self._payload = ("", b"") if isinstance(executor, ThreadPoolExecutor) else remote.packed(work)

    @property
    def size(self) -> int:
        return self._size

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        if not self._token:
            return self._executor.submit(self._work, *arguments)
        return self._executor.submit(remote.call, self._token, None, arguments)

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
            return Finished(running.job, failure=Failure("its worker was lost"))
        if future.result() == remote.UNKNOWN:
            again = self._executor.submit(remote.call, self._token, self._payload, running.arguments)
            self._watch(again, running.job, running.arguments)
            return None
        return super()._outcome(future, running)

    def close(self) -> None:
        for future in self._running:
            future.cancel()


class Dask(Pool):
    """The work is itself a task, so the scheduler can give it to workers that come later or replace lost ones."""

    def __init__(self, work: Work, client: Any, size: int | None, timeout: float | None) -> None:
        super().__init__(timeout)
        self._client, self._fixed = client, size
        self._token, payload = remote.packed(work)
        self._payload = client.submit(remote.same, payload, key=f"evolang-objective-{self._token}")
        self._threads, self._counted = 0, -1e9

    @property
    def size(self) -> int:
        return self._fixed or max(self._count(), 1)  # one job waits even with no worker, so an adaptive cluster grows

    def _count(self) -> int:
        if time.monotonic() > self._counted + 1:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def collect(self, *, wait: bool = True) -> list[Finished]:
        if not self._count():  # waiting in a batch system's queue is no time-out
            deadline = time.monotonic() + 1 + self._timeout
            self._running = {future: job._replace(deadline=deadline) for future, job in self._running.items()}
        return super().collect(wait=wait)

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        key = f"evolang-trial-{os.urandom(12).hex()}"
        return self._client.submit(remote.call, self._token, self._payload, _Opaque(arguments), key=key)

    def _stop(self, future: Any) -> bool:
        return False  # Dask cannot interrupt a task

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        from distributed import KilledWorker

        try:
            return super()._outcome(future, running)
        except (KilledWorker, CancelledError) as error:
            return Finished(running.job, failure=Failure(f"its worker was lost: {type(error).__name__}"))

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._running, *self._overdue, self._payload])


class _Opaque:
    """Arguments that Dask does not search for keys of its own."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __iter__(self) -> Any:
        return iter(self._arguments)


def pool_for(work: Work, workers: Any, size: int | None, timeout: float | None) -> Pool:
    """`workers` is a number of processes, an executor or a Dask client."""
    if isinstance(workers, int):
        return Processes(work, workers, timeout)
    if isinstance(workers, Executor):
        return AnyExecutor(work, workers, size, timeout)
    return Dask(work, workers, size, timeout)
