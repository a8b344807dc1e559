"""Evaluation in threads of this process."""

import threading
from concurrent.futures import Future
from typing import Any

from evolang.driver.pools.pool import Pool, Work


class Threads(Pool):
    """A thread for each job. One that hangs cannot be stopped, but it holds up neither the run nor the exit."""

    def __init__(self, work: Work, workers: int, timeout: float | None) -> None:
        super().__init__(workers, timeout)
        self._work = work

    @property
    def size(self) -> int:
        return self._workers + len(self._overdue)

    def _start(self, arguments: tuple[Any, ...]) -> Any:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()

        def run() -> None:
            try:
                future.set_result(self._work(*arguments))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future
