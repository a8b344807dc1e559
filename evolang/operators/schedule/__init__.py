"""Values that change during a run. Any numeric parameter of a stage takes one in place of a number.

A schedule runs over the run's horizon, or over `generations=`, `restarts=` or the `passes=` of a `repeat`.
It then holds its last value. The factories are typed as `Any`, so that they pass for numbers.
"""

from .adaptive import one_fifth, success_history
from .clocks import geometric, linear, operator, per_gene, random

__all__ = ["geometric", "linear", "one_fifth", "operator", "per_gene", "random", "success_history"]
