"""Work that is shared among threads, in a way that no result depends on how many there are."""

import contextvars
import functools
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import numpy as np

from evolang.platforms import usable_cores

T = TypeVar("T")
R = TypeVar("R")

_BUSY = threading.Lock()  # held by the one caller that has the cores; any other works alone meanwhile


@functools.cache
def default_cores() -> int:
    """All that this process may use; but one in a worker process, whose pool has shared them out already."""
    processes = sys.modules.get("multiprocessing")
    return 1 if processes and processes.parent_process() else usable_cores()


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Those with threads of their own, such as BLAS. They are looked for again whenever more has been imported."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().lib_controllers


@functools.cache
def _keep_freed_memory() -> None:
    """glibc keeps twice the largest array that it has seen freed. With less, each block would fault its pages anew."""
    np.empty(2**24, np.uint8)


def shared_out(work: Callable[[T], R], items: Sequence[T], cores: int | None) -> list[R]:
    """`work` for each item, on up to so many threads, and with BLAS on one.

    If any fails, the error is that of the first such item. No thread outlives the call, even after Ctrl-C.
    """
    _keep_freed_memory()
    if _BUSY.locked():
        return list(map(work, items))
    with _BUSY, ExitStack() as afterwards:
        for library in _libraries(len(sys.modules)):
            if (threads := library.get_num_threads() or 1) > 1:
                afterwards.callback(library.set_num_threads, threads)
                library.set_num_threads(1)
        return _in_threads(work, items, min(cores or default_cores(), len(items)))


def _in_threads(work: Callable[[T], R], items: Sequence[T], count: int) -> list[R]:
    results: list[Any] = [None] * len(items)
    waiting, errors = list(range(len(items)))[::-1], dict[int, BaseException]()

    def serve() -> None:
        while not errors:
            try:
                i = waiting.pop()
            except IndexError:
                return
            try:
                results[i] = work(items[i])
            except BaseException as error:
                errors[i if isinstance(error, Exception) else -1] = error

    helpers = []
    try:
        for _ in range(count - 1):
            helpers.append(threading.Thread(target=contextvars.copy_context().run, args=(serve,), daemon=True))
            helpers[-1].start()
        serve()
    finally:
        waiting.clear()
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
    if errors:
        raise errors[min(errors)]
    return results
