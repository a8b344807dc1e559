"""What is being optimised: a space, and the direction of each objective."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.spaces import Sides, Space, SpaceLike, as_space


class Task(NamedTuple):
    """What all populations of a run share."""

    space: Space
    sign: Any = 1.0  # cost = sign * value; an array with several objectives
    objectives: int = 1
    opponent: Space | None = None  # the space of the second side, if a game has two

    @classmethod
    def of(cls, space: SpaceLike, direction: str | Sequence[str] = "min", objectives: int = 1) -> "Task":
        listed = isinstance(direction, list | tuple)
        directions = list(direction) if listed else [direction] * objectives
        if not directions or any(word not in ("min", "max") for word in directions):
            raise ValueError(f"direction must be 'min', 'max' or a list of them, not {direction!r}.")
        if objectives not in (1, len(directions)):
            raise ValueError(f"objectives={objectives} disagrees with direction={direction!r}.")
        signs = [1.0 if word == "min" else -1.0 for word in directions]
        own, opponent = (space.first, space.second) if isinstance(space, Sides) else (as_space(space), None)
        return cls(own, signs[0] if len(signs) == 1 else np.array(signs), len(signs), opponent)

    @property
    def matches(self) -> Sides:
        """The space of a game's trials."""
        return Sides(self.space, self.opponent or self.space)
