"""The way back into a suspended generation, which cannot itself be copied or pickled."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from evolang.engine.evolution import Evolution
from evolang.language import fitness as fit
from evolang.language.evaluation import Matches, Request, Suspended
from evolang.language.fitness import Fitness
from evolang.spaces import Array

_THRIFT = 50  # the time between checkpoints, as a multiple of the time that one takes


class Rewind:
    """Keeps a checkpoint from the start of a recent generation, and all that the pipeline has been given since."""

    def __init__(self) -> None:
        self._checkpoint: dict[str, Any] | None = None
        self._events: list[tuple[Any, ...]] = []
        self._due = 0.0

    def starting(self, evolution: Evolution, spent: int, progress: float) -> None:
        if (begun := time.monotonic()) >= self._due:
            try:
                self._checkpoint = evolution.snapshot()
            except Exception:  # a stage's state cannot be copied, which matters only if a copy is wanted
                self._checkpoint = None
            self._events, self._due = [], begun + _THRIFT * (time.monotonic() - begun)
        self._events.append(("start", spent, progress))

    def note(self, *event: Any) -> None:
        self._events.append(event)

    def break_off(self) -> None:
        """A stage has raised, and a replay would not end in the state that it left."""
        self._due = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_due": 0.0}

    def replayed(self, evolution: Evolution) -> Suspended[None] | None:
        """The generation, suspended where it was; or None if the pipeline does not ask for the same points again."""
        if self._checkpoint is None:
            return None
        evolution.go_back(self._checkpoint)
        generation, request, evolution.run_state.muted = None, None, True
        try:
            for event, *content in self._events:
                if event == "start":
                    generation = evolution.generation(*content)
                    request = next(generation, None)
                elif event == "reply" and generation is not None:
                    request = _sent(generation, *content)
                elif event == "request" and not _same(request, *content):
                    return None
                elif event == "welcome":
                    evolution.welcome(*content)
                elif event == "sample" and evolution.noisy:
                    evolution.noisy.offer(*content)
        finally:
            evolution.run_state.muted = False
        return generation

    def results(self) -> Iterator[tuple[Array, Fitness]]:
        """The points that the suspended generation has been given values for."""
        start = max(i for i, event in enumerate(self._events) if event[0] == "start")
        asked = None
        for event, content, *_ in self._events[start:]:
            if event == "request":
                asked = content
            elif event == "reply" and isinstance(asked, np.ndarray):
                rows = np.flatnonzero(fit.criteria(content.fitness)[0] != fit.FAILED)
                yield (asked if content.genes is None else content.genes)[rows], fit.take(content.fitness, rows)


def _sent(generation: Suspended[None], reply: Any) -> Request | None:
    try:
        return generation.send(reply)
    except StopIteration:
        return None


def _same(made: Request | None, noted: Request) -> bool:
    if made is None or isinstance(made, Matches) != isinstance(noted, Matches):
        return False
    first, second = (each.genes if isinstance(each, Matches) else each for each in (made, noted))
    return np.array_equal(first, second)
