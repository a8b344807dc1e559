"""Evaluation by a user's own executor, which is left running."""

import math
import os
import time
import warnings
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from evolang.driver.pools import remote
from evolang.driver.pools.clusters import Dask
from evolang.driver.pools.pool import Finished, Pool, Running, Work
from evolang.driver.pools.processes import Processes
from evolang.engine.failure import Failure


class AnyExecutor(Pool):
    """A job goes out without the work. A worker that lacks it says so, and the job is sent again with it."""

    def __init__(self, work: Work, executor: Executor, size: int | None, timeout: float | None) -> None:
        super().__init__(size or _workers_of(executor) or _guessed_size(executor), timeout)
        self._work, self._executor = work, executor
        self._reports = isinstance(executor, ThreadPoolExecutor | ProcessPoolExecutor)  # when it begins a job
        self._begun: dict[Any, float] = {}
        self._token, self._payload = ("", b"") if isinstance(executor, ThreadPoolExecutor) else remote.packed(work)

    @property
    def _capacity(self) -> float:
        return _workers_of(self._executor) or math.inf

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        if not self._token:
            return self._executor.submit(self._work, *arguments)
        return self._executor.submit(remote.call, self._token, None, arguments)

    def _began(self, future: Any, running: Running) -> float:
        """Other tasks may hold the workers. With an executor that marks no job as running, the queue counts."""
        if future not in self._begun and future.running():
            self._begun[future], self._reports = time.monotonic(), True
        return self._begun.get(future, math.inf) if self._reports else running.sent

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        self._begun.pop(future, None)
        if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
            return Finished(running.job, failure=Failure("its worker was lost"))
        if future.result() == remote.UNKNOWN:
            again = self._executor.submit(remote.call, self._token, self._payload, running.arguments)
            self._watch(again, running.job, running.arguments)
            return None
        return super()._outcome(future, running)


def _workers_of(executor: Executor) -> int | None:
    counts = (getattr(executor, name, None) for name in ("_max_workers", "max_workers", "num_workers"))
    return next((count for count in counts if isinstance(count, int)), None)


def _guessed_size(executor: Executor) -> int:
    size = os.cpu_count() or 1
    message = f"{type(executor).__name__} does not say how many workers it has, so it gets {size} jobs at once."
    warnings.warn(f"{message} Give their number as parallel=.", UserWarning, stacklevel=2)
    return size


def pool_for(work: Work, workers: Any, size: int | None, timeout: float | None) -> Pool:
    """`workers` is a number of processes, an executor or a Dask client."""
    if isinstance(workers, int):
        return Processes(work, workers, timeout)
    if not isinstance(workers, Executor):
        return Dask(work, workers, size, timeout, {})
    if hasattr(client := getattr(workers, "_client", None), "nthreads"):  # from client.get_executor()
        return Dask(work, client, size, timeout, getattr(workers, "_kwargs", {}))
    return AnyExecutor(work, workers, size, timeout)


def width_of(workers: Any) -> int:
    """How many trials an executor or a Dask client evaluates at once, as far as it says so now."""
    client = workers if hasattr(workers, "nthreads") else getattr(workers, "_client", None)
    return (sum(client.nthreads().values()) if hasattr(client, "nthreads") else _workers_of(workers)) or 1  # type: ignore[union-attr]
