"""What a callback's answer means."""

import warnings
from collections.abc import Callable

import numpy as np

from evolang.engine.result import Result


def asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    """It does by returning a true value, or as in scipy by raising StopIteration."""
    try:
        answer = callback(result)
    except StopIteration:
        return True
    if answer and not isinstance(answer, bool | np.bool_):
        message = f"The callback returned {answer!r:.60}, which counts as true and stops the run."
        warnings.warn(f"{message} Return True to stop, and None to go on.", UserWarning, stacklevel=2)
    return bool(answer)
