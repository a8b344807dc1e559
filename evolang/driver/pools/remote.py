"""The part that runs in another process. The work and its data are sent once, and then known by a token."""

import os
import pickle
import threading
from typing import Any

from evolang import platforms
from evolang.driver.pools.pool import Work

UNKNOWN = "this worker has not been sent the work"

_KEPT = 4  # a long-lived worker may serve several runs at once
_works: dict[str, Work] = {}
_lock = threading.Lock()


def packed(work: Work) -> tuple[str, bytes]:
    """A token, and the work as bytes. cloudpickle takes lambdas, closures and what a notebook defines."""
    import cloudpickle

    try:
        return os.urandom(16).hex(), cloudpickle.dumps(work)
    except Exception as error:
        raise TypeError(
            f"The objective cannot be sent to another process ({error}). "
            "Open files, locks and connections inside it, or use threads=True."
        ) from error


def call(token: str, payload: bytes | None, arguments: tuple[Any, ...] | None) -> Any:
    """Do the work. The payload comes from the run's own driver, and never from a file."""
    with _lock:
        if token not in _works:
            if payload is None:
                return UNKNOWN
            _works[token] = pickle.loads(payload)
            if len(_works) > _KEPT:
                del _works[next(iter(_works))]
        work = _works[token]
    return None if arguments is None else work(*arguments)


def follow_parent(parent: int) -> None:
    """End this worker when the driver is gone: after SIGKILL nobody else would."""

    def watch() -> None:
        platforms.outlive(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
