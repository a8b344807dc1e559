"""Evaluation in worker processes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from evolang.evaluators.serial import Answer, Serial

_CHUNKS_EACH = 4  # enough to even out the workers' loads, and few enough to keep the traffic low

_in_worker: dict[str, Serial] = {}


class Processes:
    """A pool of loky processes, which take lambdas and closures. The objective is sent to each once."""

    def __init__(self, objective: Callable[[Any], Any], workers: int) -> None:
        import loky

        self._workers = workers
        self._pool = loky.ProcessPoolExecutor(workers, initializer=_install, initargs=(objective,))
        self._futures: list[Any] = []

    def evaluate(self, arguments: Sequence[Any]) -> Iterator[Answer]:
        from concurrent.futures import as_completed

        from toolz import partition_all

        chunks = partition_all(max(1, len(arguments) // (_CHUNKS_EACH * self._workers)), enumerate(arguments))
        self._futures = [self._pool.submit(_work, chunk) for chunk in chunks]
        for future in as_completed(self._futures):
            if not future.cancelled():
                yield from future.result()

    def cancel(self) -> None:
        """Begin no further chunk."""
        for future in self._futures:
            future.cancel()

    def close(self) -> None:
        self._pool.shutdown(kill_workers=not all(future.done() for future in self._futures))


def _install(objective: Callable[[Any], Any]) -> None:
    _in_worker["evaluator"] = Serial(objective)


def _work(chunk: Sequence[tuple[int, Any]]) -> list[Answer]:
    indices, arguments = zip(*chunk, strict=True)
    answers = _in_worker["evaluator"].evaluate(arguments)
    return [(indices[i], value, error and _portable(error)) for i, value, error in answers]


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
