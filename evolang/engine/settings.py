"""The options of a run, checked. They are plain values, so that a run file can keep them."""

import os
from typing import Any

import attrs

from evolang.engine.arguments import number, whole

DEFAULT_HORIZON = 10_000


@attrs.frozen(kw_only=True)
class Limits:
    """The options that may change when a run is resumed."""

    budget: int | None = None
    generations: int | None = None
    stagnation: int | None = None
    horizon: int | None = None
    target: float | None = None
    retries: int = 2
    quorum: float = 1.0

    def __attrs_post_init__(self) -> None:
        for name, least in {"budget": 1, "generations": 0, "stagnation": 1, "horizon": 1, "retries": 0}.items():
            if getattr(self, name) is not None or name == "retries":
                object.__setattr__(self, name, whole(name, getattr(self, name), least))
        object.__setattr__(self, "target", None if self.target is None else number("target", self.target))
        if not 0 < number("quorum", self.quorum) <= 1:
            raise ValueError(f"quorum must be a share above 0 and at most 1, not {self.quorum}.")


@attrs.frozen(kw_only=True)
class Settings:
    """The options that make a run what it is."""

    directions: list[str]
    seed: int
    tolerance: float
    cache: bool
    noisy: bool
    plays: bool
    finalists: int  # how many of each generation get an external fitness; 0 if there is none
    planned: int | None = None  # the first horizon or budget, which an algorithm may be chosen by

    @property
    def relative(self) -> bool:
        """Whether no value holds beyond the opponents that it was won against."""
        return self.plays and not self.finalists


def chosen_seed(seed: Any) -> int:
    return int.from_bytes(os.urandom(4)) if seed is None else whole("seed", seed, 0)
