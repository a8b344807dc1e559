"""The decorators for the terms that are no stages."""

import functools
from collections.abc import Callable
from typing import Any

from evolang.language.conditions import condition
from evolang.language.question import Condition
from evolang.language.ranks import rank
from evolang.language.schedules import schedule
from evolang.language.term import Rank, Schedule

_DECORATORS: dict[type, Callable[..., Any]] = {Rank: rank, Condition: condition, Schedule: schedule}


@functools.cache
def operator(kind: type) -> Any:
    """The decorator that makes an `ev.Rank`, `ev.Condition` or `ev.Schedule`: the `operator` of its namespace.

    >>> import evolang as ev
    >>> operator(ev.Rank) is ev.rank.operator
    True
    """
    if kind not in _DECORATORS:
        raise TypeError(f"ev.operator takes ev.Rank, ev.Condition or ev.Schedule, not {kind!r}.")

    @functools.wraps(_DECORATORS[kind])
    def decorate(*function: Any, **options: Any) -> Any:
        return _DECORATORS[kind](*function, **options) if function else functools.partial(decorate, **options)

    return decorate
