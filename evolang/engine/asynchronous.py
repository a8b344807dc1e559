"""Breeding on each ask and joining on each tell, with no request that waits for its answers."""

from collections.abc import Sequence

from evolang.engine.core import Core
from evolang.engine.spec import RunSpec
from evolang.engine.steady import Steady
from evolang.engine.trials import Batch
from evolang.language.aliases import alias
from evolang.language.fitness import Fitness
from evolang.language.population import fresh
from evolang.spaces import Array


class AsynchronousCore(Core):
    evolution: Steady
    ready: int = alias("evolution.size")

    def __init__(self, spec: RunSpec) -> None:
        super().__init__(spec)
        self.ledger.retries_detached = True
        self._error: Exception | None = None  # of a stage or the callback; it waits until the results are recorded

    def _hand_out(self, limit: float) -> Batch:
        ledger = self.ledger
        wanted = int(limit) - min(int(limit), len(ledger.resting))
        genes = self.evolution.breed(wanted, ledger.first, self._progress())
        if wanted and not len(genes) and not self.is_out():
            self.stops.end("exhausted" if self.screen.exhausted else "stalled")
        return Batch(*ledger.send_away(int(limit) - wanted, genes), self.origins["point"])

    def _fail(self, ids: Sequence[int], reason: str) -> list[int]:
        failed = super()._fail(ids, reason)
        self.evolution.drop([id for id in failed if id not in self.ledger.resting])
        return failed

    def _arrive(self, id: int, genes: Array, fitness: Fitness) -> None:
        ended = False
        try:
            if ended := self.evolution.receive(id, fresh(self.task, genes, fitness)):
                self._generation_ended()
        except Exception as error:
            self._error = self._error or error
            if not ended:  # its join failed, so it enters as an added point would
                self._welcome(genes, fitness)

    def _advance_if_resolved(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
