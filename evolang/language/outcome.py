"""What an evaluation gives."""

from typing import Any

import attrs


@attrs.frozen(eq=False)
class Outcome:
    """A value with constraints and other findings. For a whole batch, each field has a leading axis.

    A point is feasible if every inequality is at most 0 and every equality within the run's `tolerance`
    of 0. `info` is anything to keep with the best point. `cases`, `gradient` and a set of rules' `usage` reach
    stages as `population.outcomes`. `measures` describe the point for an archive, and are `population.measures`.
    For a match that is not zero-sum, give both players' `scores` and no value.

    >>> import evolang as ev
    >>> def at_least_one(x):
    ...     return Outcome(x**2, inequalities=[1 - x])
    >>> round(ev.minimize(at_least_one, ev.Real(-5, 5), budget=1000, seed=1).x, 3)
    1.0
    """

    value: Any = None
    inequalities: Any = ()
    equalities: Any = ()
    info: Any = None
    cases: Any = attrs.field(default=(), kw_only=True)
    scores: Any = attrs.field(default=(), kw_only=True)
    gradient: Any = attrs.field(default=(), kw_only=True)
    measures: Any = attrs.field(default=(), kw_only=True)
    usage: Any = attrs.field(default=(), kw_only=True)
