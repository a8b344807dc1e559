"""Problems on bit strings. All are maximised, and solved by all ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolang.engine.problem import Problem, blockwise
from evolang.spaces import Array, Bits
from evolang.spaces.space import positive_count


def _problem(name: str, objective: Callable[[Array], Array], n: int, optimum: int, **about: Any) -> Problem:
    about |= {"direction": "max", "name": name, "optimum": optimum}
    return Problem(blockwise(objective), Bits(n), solution=np.ones(n, bool), **about)


@blockwise
def _leading(x: Array) -> Array:
    ones: Array = np.where(x.all(axis=1), x.shape[1], x.argmin(axis=1))
    return ones


def one_max(n: int = 100) -> Problem:
    """The number of ones."""
    return _problem("one_max", lambda x: x.sum(axis=1), n, n)


def leading_ones(n: int = 50) -> Problem:
    """The number of ones before the first zero."""
    return _problem("leading_ones", _leading, n, n)


def leading_ones_blocks(n: int = 30, block: int = 3) -> Problem:
    """The number of whole blocks of ones before the first zero."""
    blocks = n // positive_count("block", block)
    return _problem("leading_ones_blocks", lambda x: _leading(x) // block, n, blocks, version=f"block {block}")


def traps(n: int = 30, block: int = 5) -> Problem:
    """Blocks that each score their zeros less one, but their length if all ones. Single bits mislead."""
    if n % positive_count("block", block):
        raise ValueError(f"traps needs a whole number of blocks, but {n} is no multiple of {block}.")

    def objective(x: Array) -> Array:
        ones = x.reshape(len(x), -1, block).sum(axis=2)
        return np.asarray(np.where(ones == block, block, block - 1 - ones).sum(axis=1))

    return _problem("traps", objective, n, n, version=f"block {block}")


def trap(n: int = 10) -> Problem:
    """The number of zeros, but n + 1 for all ones: every hint leads away from the optimum."""
    return _problem("trap", lambda x: (~x).sum(axis=1) + (n + 1) * x.all(axis=1), n, n + 1)
