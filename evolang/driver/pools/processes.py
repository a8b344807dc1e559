"""Evaluation in worker processes of this machine."""

import os
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from evolang.driver.pools import remote
from evolang.driver.pools.pool import Finished, Pool, Running, Work
from evolang.engine.failure import Failure


class Processes(Pool):
    """Each worker is a loky executor of its own, so that killing or losing one touches no other job."""

    def __init__(self, work: Work, workers: int, timeout: float | None) -> None:
        super().__init__(workers, timeout)
        self._token, self._payload = remote.packed(work)
        self._stillborn = 0  # those in a row that died while starting
        self._idle: list[Any] = []
        self._starting: dict[Any, Any] = {}  # by the future that loads the work; a time-out does not count that
        self._working: dict[Any, Any] = {}
        for _ in range(workers):
            self._launch()

    @property
    def free(self) -> int:
        return len(self._idle)

    def _launch(self) -> None:
        import loky

        worker = loky.ProcessPoolExecutor(1, initializer=remote.follow_parent, initargs=(os.getpid(),))
        future = worker.submit(remote.call, self._token, self._payload, None)
        self._starting[future] = worker
        future.add_done_callback(self._done.put)

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        worker = self._idle.pop()
        try:
            future = worker.submit(remote.call, self._token, None, arguments)
        except BrokenProcessPool as error:  # it died while it was idle
            future = Future()
            future.set_exception(error)
        self._working[future] = worker
        return future

    def _ended(self, future: Any) -> Finished | None:
        if future in self._starting:
            worker = self._starting.pop(future)
            if isinstance(future.exception(), BrokenProcessPool) and self._stillborn < 3 * self._workers:
                self._stillborn += 1
                worker.shutdown(kill_workers=True)
                self._launch()
            else:
                self._idle.append(worker)
                future.result()
                self._stillborn = 0
        return super()._ended(future)

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        if isinstance(future.exception(), BrokenProcessPool):
            self._stop(future)
            cause = " ".join(str(future.exception()).split())
            return Finished(running.job, failure=Failure(f"its worker died: {cause}"))
        self._idle.append(self._working.pop(future))
        return super()._outcome(future, running)

    def _stop(self, future: Any) -> bool:
        self._working.pop(future).shutdown(kill_workers=True)  # with the programs that it started
        self._launch()
        return True

    def close(self) -> None:
        for worker in (*self._working.values(), *self._starting.values()):
            worker.shutdown(kill_workers=True)
        for worker in self._idle:
            worker.shutdown(wait=False)
