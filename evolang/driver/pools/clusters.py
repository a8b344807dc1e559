"""Evaluation by a user's Dask client, which is left running."""

import asyncio
import math
import os
import pickle
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from toolz import identity, partition_all

from evolang.driver.pools import remote
from evolang.driver.pools.pool import Finished, Pool, Running, Work
from evolang.engine.failure import Failure

_QUEUEING, _RESTARTING = 60, 3  # seconds without a worker before anything is said: at the start, and later
_MESSAGE = 100  # tasks at most, so that workers begin the first while the scheduler places the rest
_SMALL = 30_000  # bytes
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
        self._shared = [] if len(payload) < _SMALL else [client.submit(identity, payload, key=f"evolang-objective-{self._token}")]
        self._payload = self._shared[0] if self._shared else payload
        self._threads, self._counted = 0, -math.inf
        self._waiting, self._unplaced = set[Any](), set[Any]()
        self._notice = time.monotonic() + _QUEUEING  # when to say that there are no workers
        self._topic = None if timeout is None else f"evolang-{self._token}"  # on which workers say what they begin
        self._begun: dict[str, float] = {}
        self._pause: asyncio.Future[None] | None = None
        self._fetched: dict[str, tuple[Any, BaseException | None]] = {}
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

    def submit_all(self, jobs: Sequence[tuple[Any, tuple[Any, ...]]]) -> None:
        """Each job is a task. The scheduler spends several times as long on a message as on a task in it."""
        for part in partition_all(_MESSAGE, jobs):
            keys = [f"evolang-trial-{os.urandom(12).hex()}" for _ in part]
            calls = [_Call(self._topic, self._token, arguments) for _, arguments in part]
            options = {**self._options, "key": keys, "pure": False}
            futures = self._client.map(_Call.run, calls, [self._payload] * len(part), **options)
            for future, (job, arguments) in zip(futures, part, strict=True):
                self._running[future] = Running(job, arguments, time.monotonic())
            self._client.loop.add_callback(self._fetch_all, futures)

    async def _fetch_all(self, futures: list[Any]) -> None:
        """In the client's thread, which makes one request for all the results that are wanted at one moment."""
        await asyncio.wait([asyncio.ensure_future(self._fetch(future)) for future in futures])

    async def _fetch(self, future: Any) -> None:
        """Each waits by itself, so one whose worker is lost before it is fetched holds back no other."""
        sent = time.monotonic()
        try:
            await future.exception()  # until it has ended
            await self._company(time.monotonic() - sent)
            self._fetched[future.key] = await future, None
        except BaseException as error:  # whatever the task raised is for the driver's thread
            self._fetched[future.key] = None, error
        self._done.put(future)

    def _company(self, seconds: float) -> "asyncio.Future[None]":
        """A short wait that results share, so that they also share a request, a write and the next message.

        It is at most a hundredth of the first one's time, and at most 0.1 ms for each job that is out.
        """
        if self._pause is None or self._pause.done():
            self._pause = asyncio.ensure_future(asyncio.sleep(min(seconds / 100, len(self._running) / 10_000)))
        return self._pause

    def _began(self, future: Any, running: Running) -> float:
        return self._begun.get(future.key, math.inf)

    def _stop(self, future: Any) -> bool:
        return False  # Dask cannot interrupt a task

    def _outcome(self, future: Any, running: Running) -> Finished | None:
        from distributed import KilledWorker

        self._begun.pop(future.key, None)
        result, error = self._fetched.pop(future.key)
        if isinstance(error, KilledWorker | CancelledError | asyncio.CancelledError):
            return Finished(running.job, failure=Failure(f"its worker was lost: {type(error).__name__}"))
        if error is not None:
            raise error
        return Finished(running.job, pickle.loads(result))

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._running, *self._overdue, *self._shared])
            if self._topic:
                with suppress(ValueError):
                    self._client.unsubscribe_topic(self._topic)
            self._say_if_stranded()


class _Call:
    """What a worker runs. It is no tuple, so Dask does not search the arguments for keys of its own."""

    def __init__(self, topic: str | None, token: str, arguments: tuple[Any, ...]) -> None:
        self._topic, self._token, self._arguments = topic, token, arguments

    def run(self, payload: bytes) -> bytes:
        """If there is a time-out, it says when it begins.

        The result goes back as bytes. Else one that cannot be rebuilt would spoil all that are fetched with it.
        """
        import cloudpickle

        if self._topic:
            from distributed import get_worker

            worker = get_worker()
            worker.log_event(self._topic, worker.get_current_task())
        return bytes(cloudpickle.dumps(remote.call(self._token, payload, self._arguments)))
