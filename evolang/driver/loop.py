"""The loop over `Run` that calls an objective, here or in a pool of workers."""

import inspect
import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from evolang.cores import shared_out
from evolang.driver.progress import Bar, IdleWatch, wanted
from evolang.driver.work import CHUNK_SECONDS, CONVENTION, Work, evaluator_of
from evolang.engine.arguments import checked_workers, functions, number, whole
from evolang.engine.failure import Failure, Unreadable
from evolang.engine.problem import is_blockwise
from evolang.engine.result import Result
from evolang.engine.settings import DEFAULT_HORIZON
from evolang.engine.trials import Batch, Trial
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside
from evolang.language.blocks import BLOCK, blocks_of
from evolang.runs.run import Run
from evolang.spaces import SpaceLike, as_space, read_only
from evolang.store.errors import StoreError

if TYPE_CHECKING:
    from evolang.driver.pools.pool import Finished, Pool

_STOPS = ("budget", "generations", "target", "seconds", "stagnation", "stop")
_UNREADABLE = 10  # outputs with no result in them, before the first result, after which the study is taken to be wrong
_IF_UNSOLVED = (
    " No output has been readable, so check the pattern and the output's name. If the program only fails to solve "
    "these points, let it exit with another code than 0 there, or resume the run."
)
_RACE = (
    "The objective returns the same array or list from several threads, so one point may get another's result. "
    "Return a new array at each call, or give each process one thread."
)


class Loop:
    def __init__(
        self,
        objective: Callable[[Any], Any],
        space: SpaceLike,
        algorithm: Algorithm | None,
        *,
        vectorized: bool = False,
        workers: Any = 1,
        threads: bool = False,
        parallel: int | None = None,
        timeout: float | None = None,
        on_error: str = "raise",
        progress: bool | str = "auto",
        external: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> None:
        functions("external", external)
        if on_error not in ("raise", "retry"):
            raise ValueError(f"on_error must be 'raise' or 'retry', not {on_error!r}.")
        if all(options.get(stop) is None for stop in _STOPS):
            options["budget"] = DEFAULT_HORIZON
        self._workers = checked_workers(workers)
        overlaps = options.get("quorum", 1) != 1 or (isinstance(algorithm, Algorithm) and inside(algorithm))
        if overlaps and self._workers != 1 and options.get("cores") is None:
            options["cores"] = 1  # the workers are busy while it breeds
        self._parallel = None if parallel is None else whole("parallel", parallel, 1)
        self._timeout = None if timeout is None else number("timeout", timeout, 1e-9)
        evaluator = evaluator_of(objective, as_space(space), self._timeout)
        self._external = evaluator.external
        if evaluator.objectives is not None:
            options.setdefault("objectives", evaluator.objectives)
        if evaluator.external:
            self._timeout, threads = None, True
            if vectorized:
                raise ValueError(f"{objective!r:.200} runs one trial at a time, so it cannot be vectorized.")
        self._blockwise = is_blockwise(objective) and external is None
        vectorized = vectorized or is_blockwise(objective)
        self._vectorized, self._threads, self._retrying = vectorized, threads, on_error == "retry"
        self._progress = progress if wanted(progress) else False
        with ExitStack() as held:
            if (store := options.get("store")) is not None:
                from evolang.store.claim import Claim

                held.callback(Claim(store).release)
            self.run: Run = Run(space, algorithm, external=external is not None, **options)
            held.callback(self.run._core.release)
            self.run._core.fit(self._width())
            if store is not None and evaluator.outputs is not None:
                self.run._stored().note_outputs(evaluator.outputs)
                if (convention := self.run._stored().convention(CONVENTION)) != CONVENTION:
                    evaluator = evaluator_of(objective, as_space(space), timeout, convention)
            held.callback(evaluator.close)
            self._held = held.pop_all()
        core = self.run._core
        core.keep_less()
        if vectorized and (core.limits.budget or math.inf) > DEFAULT_HORIZON:
            core.log = None  # it would soon overflow, and until then it costs a cheap objective some time
        objectives = dict.fromkeys(core.origins, evaluator.function) | {"point": external or evaluator.function}
        self._work = Work(objectives, list(core.origins.values()), vectorized=vectorized)
        self._bar: Bar | None = None
        self._fatal: Exception | None = None
        self._first_failure: Exception | None = None
        self._unreadable, self._racing = 0, False
        self._arrived: deque[tuple[Batch | Trial, Any, Exception | None]] = deque()  # answers that are not yet told
        self._suspects = 0  # how many trials to send alone, to find the one that broke a chunk
        self._timed_out: dict[int, bool] = {}  # whether each such trial has had a result since
        self._seconds_each: float | None = None
        self._singles: deque[Batch] = deque()  # trials that were asked together, or handed back untried
        # One trial at a time, where a stop or a kill may come in the middle of a batch of slow evaluations.
        prompt = any(options.get(name) is not None for name in ("target", "seconds", "store"))
        prompt = prompt or self._retrying or core.spec.asynchronous or self._external
        self._limit = 1 if prompt and not vectorized else None

    def _width(self) -> int:
        """How many trials are evaluated at once."""
        if isinstance(self._workers, int):
            return self._workers
        from evolang.driver.pools.executors import width_of

        return self._parallel or width_of(self._workers)

    def finish(self) -> Result:
        deque(self.rounds(), maxlen=0)
        return self.run.result()

    def rounds(self) -> Iterator[None]:
        """Drive the run, pausing whenever results have been told."""
        run, stops = self.run, self.run._core.stops
        with self._held as stack:
            if self._progress:
                self._bar = stack.enter_context(closing(Bar(run, lines=self._progress == "lines")))
            try:
                alone = self._workers == 1 and self._timeout is None
                yield from self._serially() if alone else self._in_parallel(stack.enter_context(closing(self._pool())))
                if self._fatal is not None:
                    raise self._fatal
                if self._halted:
                    stops.end("failures")
                self._require_results()
            except (Exception, KeyboardInterrupt, SystemExit) as error:
                broken = "failures" if error.__cause__ and error.__cause__ is self._first_failure else "error"
                stops.end("interrupted" if isinstance(error, KeyboardInterrupt) else broken)
                self._attach_result(error)
                raise

    @property
    def _halted(self) -> bool:
        """Whether to hand out no more."""
        return self._fatal is not None or (self._unreadable >= _UNREADABLE and not self.run._core.stops.any_result)

    def _serially(self) -> Iterator[None]:
        core, work, receive = self.run._core, self._work, self._receive
        while not self._halted:
            batch = core.ask(1 if self._suspects and self._alone() else self._limit)
            if not batch._ids:
                if not self._others_are_at_work():
                    return
                continue
            if self._blockwise and batch._genes.nbytes > BLOCK and (blocks := blocks_of(batch._genes)):
                self._in_blocks(batch, blocks)
                yield
                continue
            for job in [batch] if self._vectorized else batch:
                try:
                    value, failure = work.value(job), None
                except Exception as error:
                    value, failure = None, error
                receive(job, value, failure)
                if self._fatal is not None:
                    break
            yield

    def _in_blocks(self, batch: Batch, blocks: Sequence[slice]) -> None:
        """If a block fails, the others' results are still told."""

        def answer(rows: slice) -> tuple[Batch, Any, Exception | None]:
            job = batch[rows]
            job._x = job._origin.space._shown(read_only(job._genes))
            try:
                return job, self._work.value(job), None
            except Exception as error:
                return job, None, error

        answers = shared_out(answer, blocks, self.run._core.spec.cores)
        shapes = {
            value.shape[1:] if type(value) is np.ndarray and value.shape[:1] == (len(job),) else None
            for job, value, _ in answers
        }
        if len(shapes) == 1 and None not in shapes:
            answers = [(batch, np.concatenate([value for _, value, _ in answers]), None)]
        for each in answers:
            self._receive(*each)

    def _others_are_at_work(self) -> bool:
        """Wait a little, if another process holds trials of this run's file."""
        if waiting := self.run.waiting:
            time.sleep(0.2)
        return waiting or not self.run.done

    def _pool(self) -> "Pool":
        from evolang.driver.pools.executors import pool_for
        from evolang.driver.pools.threads import Threads

        if self._threads and isinstance(self._workers, int):
            return Threads(self._work, self._workers, self._timeout)
        return pool_for(self._work, self._workers, self._parallel, self._timeout)

    def _in_parallel(self, pool: "Pool") -> Iterator[None]:
        """Keep every worker busy, and tell each result as it arrives. After a stop, those that are out are awaited.

        A round tells all that has arrived, and then asks for all the free workers. However many they are, it waits for
        the disk once or twice, so a driver that falls behind spends less on each trial.
        """
        watching, idle = True, IdleWatch()
        finished: deque[Finished] = deque()
        try:
            while True:
                while jobs := self._next_jobs(pool, pool.free):
                    _submit(pool, jobs)
                if self._gives_up(pool) if pool.busy else self._halted or self._is_over(pool):
                    return
                began, free = time.monotonic(), pool.free
                finished += pool.collect()
                waited, some = time.monotonic() - began, bool(finished)
                _submit(pool, self._tell_all(finished, partial(self._next_jobs, pool, pool.free)))
                if pool.size > 1 and not self.run._core.stop_reason():
                    idle.note(waited, free, pool.size, answered=some)
                if watching and self._racing and pool.size > 1:
                    watching = False
                    warnings.warn(_RACE, RuntimeWarning, stacklevel=2)
                yield
        except (KeyboardInterrupt, Exception):  # what has been paid for is kept, whatever ends the run
            self.run._core.hurry()
            self._salvage(pool, finished)
            raise

    def _tell_all(self, finished: deque["Finished"], ask: Callable[[], list[Batch]] = list) -> list[Batch]:
        while finished:
            self._take(finished.popleft())
        return self.run._core.together(self._arrived, self._receive, ask) if self._arrived else []

    def _salvage(self, pool: "Pool", finished: deque["Finished"]) -> None:
        """If the file refuses them together, it gets them one by one, since one result may be to blame."""
        with suppress(Exception):
            finished += pool.collect(wait=False)
        with suppress(Exception):  # the first error is the one to raise
            self._tell_all(finished)
        refusals = 0
        while self._arrived and refusals < 2:  # two in a row, and the file is to blame
            try:
                self._receive(*self._arrived.popleft())
                refusals = 0
            except Exception as error:  # or a stage's, after its result was filed
                refusals += isinstance(error, StoreError)

    def _gives_up(self, pool: "Pool") -> bool:
        """After a stop, trials that wait for a worker are not awaited if there is none. A run file keeps them."""
        if not pool.stranded:
            return False
        stops = self.run._core.stops
        if stops.late:
            stops.end("seconds")
        return self._halted or self.run._core.stop_reason() not in (None, "budget")

    def _is_over(self, pool: "Pool") -> bool:
        return not self._others_are_at_work() if pool.free > 0 else self.run.done

    def _next_jobs(self, pool: "Pool", free: int) -> list[Batch]:
        """One for each free worker, if there are enough trials. They come from one ask."""
        if self._halted or free <= 0:
            return []
        if self._singles:
            return [self._singles.popleft() for _ in range(min(free, len(self._singles)))]
        batch = self.run._core.ask(self._chunk(pool, free) * free)
        count = min(free, len(batch))
        return [batch[i * len(batch) // count : (i + 1) * len(batch) // count] for i in range(count)]

    def _alone(self) -> int:
        if self._suspects:
            self._suspects -= 1
            return 1
        return 0

    def _chunk(self, pool: "Pool", free: int) -> int:
        """How many trials to send together: few enough that all workers finish a batch at about the same time."""
        core = self.run._core
        if self._alone() or (not self._vectorized and (self._timeout or self._external or self._seconds_each is None)):
            return 1
        core.prepare()
        ready = core.ready
        if self._vectorized:
            return max(1, math.ceil(ready / (pool.size if core.spec.asynchronous else free)))
        return max(1, min(int(CHUNK_SECONDS / max(self._seconds_each or 0, 1e-9)), math.ceil(ready / pool.size)))

    def _take(self, finished: "Finished") -> None:
        batch = finished.job
        if finished.failure is not None:
            self._timed_out |= {id: False for id in batch._ids if id not in self._timed_out}
            self._arrived.append((batch, None, finished.failure))
            return
        answers, seconds, racing = finished.result
        self._racing |= racing
        if not self._vectorized and len(answers) < len(batch):
            self._singles.extend(batch[i : i + 1] for i in range(len(answers), len(batch)))
            batch = batch[: len(answers)]
        self._seconds_each = max(seconds / len(batch), (self._seconds_each or 0) / 2)
        jobs: Sequence[Batch | Trial] = [batch] if self._vectorized else list(batch)
        for job, (value, error) in zip(jobs, answers, strict=True):
            ids = job._ids if isinstance(job, Batch) else [job.id]
            if self._timed_out and any(self._timed_out.get(id) for id in ids):
                self._second_result(job, value, error)
                continue
            self._timed_out |= {id: True for id in ids if id in self._timed_out and error is None}
            self._arrived.append((job, value, error))

    def _second_result(self, job: Batch | Trial, value: Any, error: Exception | None) -> None:
        """A trial that timed out and was retried may answer twice. The first answer stands."""
        if isinstance(job, Batch) and (rest := [id for id in job._ids if not self._timed_out.get(id)]):
            self.run.fail(rest, error or "it was sent with a trial that had answered already")

    def _receive(self, job: Batch | Trial, value: Any, error: Exception | None) -> None:
        core = self.run._core
        if error is None:
            try:
                core.tell(job, value, None)
            except (TypeError, ValueError) as refusal:
                if not self._blame(refusal, job):
                    raise
                self._fatal = self._fatal or refusal
        elif self._retrying or isinstance(error, Failure):
            self._first_failure, self._limit = self._first_failure or error, None if self._vectorized else 1
            self._unreadable += isinstance(error, Unreadable)
            self.run.fail(job, error)
            if self._bar:
                self._bar.note_failure(error)
            if isinstance(job, Batch) and len(job) > 1 and core.limits.retries:
                self._suspects += len(job)
                core.stops.failed.difference_update(job._ids)  # one of them may be to blame for all
        else:
            error = _raisable(error)
            self._blame(error, job)
            self._fatal = self._fatal or error
        if self._bar:
            self._bar.update()

    def _blame(self, error: Exception, job: Batch | Trial) -> bool:
        """Give the error the point as it was asked, if the job is still out: else a stage raised it."""
        pending = self.run.pending()
        if (job.id if isinstance(job, Trial) else job._ids[0]) not in pending._ids:
            return False
        if isinstance(job, Trial):
            _attach(error, "x", asked := pending[pending._ids.index(job.id)].x)
            error.add_note(f"The objective was called with x = {asked!r}")
        else:
            _attach(error, "x", job[:].x)
            error.add_note(f"The objective was called with a batch of {len(job)}, which is this exception's .x")
        return True

    def _require_results(self) -> None:
        if self._first_failure is not None:
            result = self.run.result()
            if result.stop_reason == "failures" or not self.run._core.stops.any_result:
                advice = _IF_UNSOLVED * (self._unreadable >= _UNREADABLE)
                raise RuntimeError(f"The objective keeps failing. {result.message}{advice}") from self._first_failure

    def _attach_result(self, error: BaseException) -> None:
        try:
            result = self.run.result()
        except Exception:  # the run file is the trouble, and the first error says so
            return
        _attach(error, "result", result)
        if result.evaluations:
            error.add_note(f"The run so far is this exception's .result:\n{result}")


def _submit(pool: "Pool", jobs: Sequence[Batch]) -> None:
    pool.submit_all([(job, (job.kind, job._ids, job._genes)) for job in jobs])


def _raisable(error: Exception) -> Exception:
    """A StopIteration cannot leave a generator. Python would put another error in its place, without the result."""
    if not isinstance(error, StopIteration):
        return error
    stand_in = RuntimeError("The objective raised StopIteration, as next() does at the end of an iterator.")
    stand_in.__cause__ = error
    return stand_in


def _attach(error: BaseException, name: str, value: Any) -> None:
    """Set an attribute of an exception, unless its class gives that name another meaning."""
    if inspect.getattr_static(type(error), name, None) is None:
        vars(error)[name] = value
