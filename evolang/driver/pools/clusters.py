"""Evaluation by a user's Dask client, which is left running."""

import asyncio
import math
import os
import pickle
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

from toolz import identity, partition_all

from evolang.driver.pools import remote
from evolang.driver.pools.pool import Finished, Pool, Running, Work
from evolang.engine.failure import Failure

_QUEUEING, _RESTARTING = 60, 3  # seconds without a worker before anything is said: at the start, and later
_MESSAGE = 100  # tasks at most, so that workers begin the first while the scheduler places the rest
_SMALL_WORK, _SMALL_RESULT = 100_000, 2_000  # bytes; the scheduler keeps the last 1,000 messages of a topic
_NO_WORKERS = (
    "The Dask cluster has no workers that take these trials. cluster.scale() does not replace workers whose batch "
    "jobs have ended; cluster.adapt() does. Check too that some worker has the resources that the trials need."
)


class _Answer(Future[bytes]):
    """A job's pickled result, once it is here. It is empty if it has yet to be fetched from its `task`."""

    def __init__(self, key: str, task: Any = None) -> None:
        super().__init__()
        self.key, self.task, self.begun = key, task, math.inf


# Of all runs, since a topic can never be removed and so a client has only one. Who takes an answer out settles it.
_unanswered: WeakValueDictionary[str, _Answer] = WeakValueDictionary()


def _hear(event: Any) -> None:
    _, (key, result) = event
    if result is not None:
        _settle(key, result)
    elif answer := _unanswered.get(key):
        answer.begun = time.monotonic()


def _settle(key: str, result: bytes) -> None:
    if answer := _unanswered.pop(key, None):
        answer.set_result(result)


class Dask(Pool):
    """Each job is a task, whose worker publishes a small result at once. That spares a request for each.

    Small work goes with each task, since Dask sends a task where its inputs are, however busy that worker is. Large
    work is itself a task, so the scheduler can give it to workers that come later or replace lost ones.
    """

    def __init__(
        self, work: Work, client: Any, size: int | None, timeout: float | None, options: Mapping[str, Any]
    ) -> None:
        """With no `size` it follows the cluster. The `options` say where and how the trials' tasks may run."""
        super().__init__(size or 0, timeout)
        self._client, self._options = client, options
        self._token, payload = remote.packed(work)
        self._shared = [client.submit(identity, payload, key=_key("objective"))] if len(payload) > _SMALL_WORK else []
        self._payload = self._shared[0] if self._shared else payload
        self._threads, self._counted = 0, -math.inf
        self._waiting, self._unplaced = set[Any](), set[Any]()
        self._notice = time.monotonic() + _QUEUEING  # when to say that there are no workers
        self._topic = f"evolang-{client.id}"
        client.subscribe_topic(self._topic, _hear)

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
                for answer in self._running:
                    answer.begun = math.inf  # its worker is gone, and it waits again
            elif not self._running or not self._waiting >= set(self._running):
                self._notice = now + (_QUEUEING if self._unplaced else _RESTARTING)
        return self._threads

    def _find_waiting(self) -> None:
        """The jobs that no worker had at this look and at the last."""
        placed = {key for keys in self._client.processing().values() for key in keys} if self._running else set()
        unplaced = {future for future in self._running if future.key not in placed and not future.task.done()}
        self._waiting, self._unplaced = unplaced & self._unplaced, unplaced

    def collect(self, *, wait: bool = True) -> list[Finished]:
        if wait and time.monotonic() > self._notice:
            self._say_if_stranded()
        return super().collect(wait=wait)

    def _say_if_stranded(self) -> None:
        if self._running and self.stranded and self._notice < math.inf:
            self._notice = math.inf
            warnings.warn(_NO_WORKERS, RuntimeWarning, stacklevel=2)

    def submit_all(self, jobs: Sequence[tuple[Any, tuple[Any, ...]]]) -> None:
        """The scheduler spends several times as long on a message as on a task in it."""
        call = partial(_call, self._topic, self._token, self._timeout < math.inf)
        for part in partition_all(_MESSAGE, jobs):
            answers = [_Answer(_key("trial")) for _ in part]
            _unanswered.update((answer.key, answer) for answer in answers)
            options = {**self._options, "key": [answer.key for answer in answers], "pure": False}
            given = [pickle.dumps(arguments) for _, arguments in part]  # so that Dask does not search them for keys
            tasks = self._client.map(call, [self._payload] * len(part), given, **options)
            for answer, task, job in zip(answers, tasks, part, strict=True):
                answer.task = task
                self._watch(answer, *job)

    def _look(self) -> None:
        """A task that Dask gave up, or that raised, has published nothing."""
        for answer in (*self._running, *self._overdue):
            if answer.task.done():
                _settle(answer.key, b"")
        super()._look()

    def _began(self, future: _Answer, running: Running) -> float:
        return future.begun

    def _stop(self, future: Any) -> bool:
        return False  # Dask cannot interrupt a task

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        from distributed import KilledWorker

        if isinstance(error := future.exception(), KilledWorker | CancelledError | asyncio.CancelledError):
            return Finished(running.job, failure=Failure(f"its worker was lost: {type(error).__name__}"))
        if result := future.result():
            return Finished(running.job, pickle.loads(result))
        self._watch(again := _Answer(future.key, future.task), running.job, running.arguments)
        self._client.loop.add_callback(_fetch, again)
        return None

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*(answer.task for answer in (*self._running, *self._overdue)), *self._shared])
            self._say_if_stranded()


def _key(kind: str) -> str:
    return f"evolang-{kind}-{os.urandom(12).hex()}"


async def _fetch(answer: _Answer) -> None:
    """In the client's thread, so a result that is slow to come, or must be made again, holds back no other."""
    try:
        answer.set_result(await answer.task)
    except BaseException as error:
        answer.set_exception(error)


def _call(topic: str, token: str, timed: bool, payload: bytes, arguments: bytes) -> bytes:
    """What a worker runs. It publishes its result, or that it is large; and with a time-out, that it begins."""
    import cloudpickle
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    if timed:
        worker.log_event(topic, (key, None))
    result: bytes = cloudpickle.dumps(remote.call(token, payload, pickle.loads(arguments)))
    worker.log_event(topic, (key, result if len(result) <= _SMALL_RESULT else b""))
    return result
