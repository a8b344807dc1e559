"""Evaluation in worker processes."""

from collections.abc import Callable, Sequence
from typing import Any

from evolang.evaluators.serial import Receiver

_CHUNKS_EACH = 4  # enough to even out the workers' loads, and few enough to keep the traffic low

_in_worker: dict[str, Callable[[Any], Any]] = {}


class Processes:
    """A pool of loky processes, which take lambdas and closures. The objective is sent to each once."""

    def __init__(self, objective: Any, workers: int) -> None:
        import loky

        self._workers = workers
        self._pool = loky.ProcessPoolExecutor(workers, initializer=_install, initargs=(objective,))
        self._futures: dict[Any, Sequence[Any]] = {}

    def evaluate(self, jobs: Sequence[Any], receive: Receiver) -> None:
        """As `Serial.evaluate`. Chunks that have begun are always seen through."""
        from concurrent.futures import as_completed

        from toolz import partition_all

        chunks = partition_all(max(1, len(jobs) // (_CHUNKS_EACH * self._workers)), jobs)
        self._futures = {self._pool.submit(_work, chunk[0].kind, [job.x for job in chunk]): chunk for chunk in chunks}
        for future in as_completed(self._futures):
            if future.cancelled():
                continue
            answers = zip(self._futures[future], future.result(), strict=True)
            wanted = [receive(job, *answer) for job, answer in answers]
            if not all(wanted):
                for other in self._futures:
                    other.cancel()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=not all(future.done() for future in self._futures))


def _install(objective: Any) -> None:
    _in_worker.update(objective)


def _work(kind: str, points: Sequence[Any]) -> list[tuple[Any, Exception | None]]:
    answers: list[tuple[Any, Exception | None]] = []
    for x in points:
        try:
            answers.append((_in_worker[kind](x), None))
        except Exception as error:
            answers.append((None, _portable(error)))
    return answers


def _portable(error: Exception) -> Exception:
    """An exception that survives the way back, with its traceback as a note."""
    import copy
    import traceback

    trace = "".join(traceback.format_exception(error))
    try:
        copy.deepcopy(error)  # rebuilds it as the receiving process will
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error
