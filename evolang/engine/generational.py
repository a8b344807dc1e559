"""Breeding by generations: the pipeline is suspended until its request has been answered."""

import warnings
from collections.abc import Sequence
from typing import Any

from evolang.engine.core import Core
from evolang.engine.detaching import detached
from evolang.engine.rewind import Rewind
from evolang.engine.spec import RunSpec
from evolang.engine.trials import Origin
from evolang.engine.watches import TourWatch
from evolang.language.evaluation import Matches, Reply, Suspended
from evolang.language.fitness import Fitness
from evolang.spaces import Array

_UNREPEATABLE = (
    "A stage or a cheap constraint did not repeat itself, so the copy of this run begins its generation again. "
    "Every result is kept. Draw random numbers from ctx.rng, and keep what lasts in ctx.state."
)


class GenerationalCore(Core):
    def __init__(self, spec: RunSpec) -> None:
        super().__init__(spec)
        self.generation: Suspended[None] | None = None
        self._rewind: Rewind | None = Rewind()
        self._watch = TourWatch.of(self.task.space, self.task.objectives)

    def keep_less(self) -> None:
        super().keep_less()
        self._rewind = None

    def __getstate__(self) -> Any:
        return super().__getstate__(), self._watch, self._rewind if self.generation else None

    def __setstate__(self, state: Any) -> None:
        own, watch, rewind = state
        super().__setstate__(own)
        self._watch, present = watch, self.evolution.snapshot()
        if rewind and (generation := rewind.replayed(self.evolution)):
            self.generation, self._rewind = generation, rewind
        elif rewind:
            self.evolution.go_back(present)
            for genes, fitness in [*rewind.results(), *self._given_up()]:
                self._welcome(genes, fitness)
            warnings.warn(_UNREPEATABLE, RuntimeWarning, stacklevel=2)

    # Its own events.

    def _start(self) -> None:
        spent, progress = self.ledger.spent, self._progress()
        if self._rewind:
            self._rewind.starting(self.evolution, spent, progress)
        self._advance(self.evolution.generation(spent, progress), None)

    def _open(self, genes: Array, origin: Origin) -> None:
        self.ledger.open(genes, origin)

    def _leave_stragglers(self) -> None:
        self.ledger.leave()
        self._advance_if_resolved()

    # How they follow from one another.

    def _step(self) -> bool | None:
        ledger = self.ledger
        if self.generation is None:
            self._start()
            return True if self.generation else None
        if not ledger.unresolved:
            self._advance_if_resolved()
        elif ledger.unresolved > ledger.out:
            return True
        elif ledger.out <= (1 - self.limits.quorum) * len(ledger.genes) + 1e-9:
            self._leave_stragglers()
        else:
            return False
        return None

    def _advance(self, generation: Suspended[None], reply: Reply | None) -> None:
        """Let the pipeline go on to its next request. If a stage raises, the generation starts afresh."""
        try:
            request = generation.send(reply)  # type: ignore[arg-type]
        except StopIteration:
            request = None
        except BaseException:
            if self._rewind:
                self._rewind.break_off()
            raise
        if request is None:
            self._generation_ended()
            return
        if self._rewind:
            self._rewind.note("request", request)
        genes, kind = (request.genes, "match") if isinstance(request, Matches) else (request, "point")
        self._open(genes, self.origins[kind])
        self.generation = generation

    def _advance_if_resolved(self) -> None:
        generation = self.generation
        if generation is not None and not self.ledger.unresolved:
            if self.evolution.population is None and not self.first_batch:
                self.first_batch = self._told_so_far()
            if self._watch and (told := self.ledger.told_points()):
                self._watch.note(told[0], told[1]["cost"])
            self.generation, reply = None, self._closed()
            if self._rewind:
                self._rewind.note("reply", reply)
            self._advance(generation, reply)

    def _offer(self, kind: str, genes: Array, fitness: Fitness, ids: Sequence[float], infos: Any) -> None:
        self.keepers[kind].offer(genes, fitness, ids, infos)
        if self.noisy and self._rewind:
            self._rewind.note("sample", genes, fitness, ids, detached(infos))

    def _welcome(self, genes: Array, fitness: Fitness | None) -> None:
        super()._welcome(genes, fitness)
        if self._rewind:
            self._rewind.note("welcome", genes, fitness)
