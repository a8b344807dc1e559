"""Environments: anything with Gymnasium's `reset` and `step`. Gymnasium itself is needed only to make one by name."""

from typing import Any

import numpy as np

from evolang.spaces import Array, Bits, Integer, Real, Space, SpaceLike, as_space

_MOVES = {"up": (-1, 0), "right": (0, 1), "down": (1, 0), "left": (0, -1)}
_LAYOUT = """
    .....
    .##..
    ...#.
    .#..G
"""


def space_of(env: Any, name: str, given: SpaceLike | int | None) -> Space:
    """The environment's `observation_space` or `action_space` as one of ours, unless another is given."""
    found: Any = getattr(env, name, None) if given is None else given
    if isinstance(found, int):
        return Integer(0, found - 1)
    if isinstance(found, Space | dict):
        return as_space(found)
    return _converted(found, name)


def _converted(found: Any, name: str) -> Space:
    if hasattr(found, "nvec") or hasattr(found, "low"):
        first = np.ravel(getattr(found, "low", getattr(found, "start", 0)))
        if hasattr(found, "nvec"):
            return Integer(first + 0 * found.nvec.ravel(), first + found.nvec.ravel() - 1)
        if first.dtype.kind in "iu":
            return Integer(first.astype(int), found.high.ravel().astype(int))
        low, high = (np.where(np.abs(limit) > 1e30, limit * np.inf, limit) for limit in (first, found.high.ravel()))
        return Real(low.astype(float), high.astype(float))
    if hasattr(found, "n"):
        return (
            Bits(int(np.prod(found.shape)))
            if found.shape
            else Integer(int(found.start), int(found.start + found.n - 1))
        )
    parts = getattr(found, "spaces", None)
    if isinstance(parts, tuple) and all(hasattr(part, "start") and not part.shape for part in parts):
        return Integer([int(part.start) for part in parts], [int(part.start + part.n - 1) for part in parts])
    keyword = {"observation_space": "states", "action_space": "actions"}[name]
    raise ValueError(f"The environment's {name} is {found!r}. Give {keyword}= as a count or a space such as ev.Real.")


class Maze:
    """A grid of open squares (.), walls (#) and goals (G). An episode starts on any open square, or on any S.

    A state is (row, column), and the actions 0 to 3 go up, right, down and left; or with probability `slip`
    any way. Each step has the reward -1. An episode ends at a goal, and is truncated after `steps`.

    >>> maze = Maze("S.G")
    >>> maze.reset(seed=0)[0], maze.step(1)[:3], maze.step(1)[:3]
    ((0, 0), ((0, 1), -1.0, False), ((0, 2), -1.0, True))
    """

    action_space = Integer(0, 3)

    def __init__(self, layout: str = _LAYOUT, *, slip: float = 0.0, steps: int = 50) -> None:
        rows = layout.split()
        if len(set(map(len, rows))) != 1 or set("".join(rows)) - set(".#GS") or "G" not in layout:
            raise ValueError("A maze is rows of one length, made of . # S and at least one G.")
        if not 0 <= slip <= 1:
            raise ValueError(f"slip must be a number from 0 to 1, not {slip!r}.")
        self._squares = {(i, j): mark for i, row in enumerate(rows) for j, mark in enumerate(row) if mark != "#"}
        self.starts = [square for square, mark in self._squares.items() if mark == ("S" if "S" in layout else ".")]
        if not self.starts:
            raise ValueError("The maze has no open square to start on.")
        self.observation_space = Integer([0, 0], [len(rows) - 1, len(rows[0]) - 1])
        self._slip, self._limit, self._rng = slip, steps, np.random.default_rng()
        self._shape, self._at, self._steps = (len(rows), len(rows[0])), self.starts[0], 0

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[tuple[int, int], dict[str, Any]]:
        """`options={"start": (row, column)}` picks the square."""
        self._rng = self._rng if seed is None else np.random.default_rng(seed)
        self._at = (options or {}).get("start") or self.starts[int(self._rng.random() * len(self.starts))]
        self._steps = 0
        return self._at, {}

    def _after(self, square: tuple[int, int], action: int) -> tuple[int, int]:
        down, right = list(_MOVES.values())[action]
        return reached if (reached := (square[0] + down, square[1] + right)) in self._squares else square

    def step(self, action: int) -> tuple[tuple[int, int], float, bool, bool, dict[str, Any]]:
        slipped = self._slip and self._rng.random() < self._slip
        self._at, self._steps = (
            self._after(self._at, int(self._rng.integers(4)) if slipped else action),
            self._steps + 1,
        )
        arrived = self._squares[self._at] == "G"
        return self._at, -1.0, arrived, not arrived and self._steps >= self._limit, {}

    def model(self) -> tuple[Array, Array]:
        """The transitions and rewards, for `QLearning.plan`."""
        transitions, rewards = np.zeros((*self._shape, 4, *self._shape)), np.zeros((*self._shape, 4))
        for square in (square for square, mark in self._squares.items() if mark != "G"):
            rewards[square] = -1
            for way in range(4):
                chances = self._slip / 4 + (1 - self._slip) * (np.arange(4) == way)
                transitions[(*square, slice(None), *self._after(square, way))] += chances
        states = self._shape[0] * self._shape[1]
        return transitions.reshape(states, 4, states), rewards.reshape(states, 4)
