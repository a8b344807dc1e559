"""Catching up with a run's file, by replaying its journal."""

from typing import Any

from evolang.engine.history import History
from evolang.engine.settings import Limits
from evolang.engine.spec import RunSpec
from evolang.engine.trials import Origin
from evolang.language.fitness import Fitness
from evolang.runs.header import Header
from evolang.runs.journal import Journalled
from evolang.spaces import Array
from evolang.store.errors import StoreError
from evolang.store.file import RunFile


class Replaying(Journalled):
    """Keeps the books in step with the journal. That needs no algorithm, since the journal holds each request."""

    def __init__(self, spec: RunSpec, file: RunFile, header: Header) -> None:
        super().__init__(spec, file, header)
        self._orphans: list[tuple[Array, Fitness]] = []  # this generation's results, where no pipeline took them
        self._false_starts = 0  # resumes since the last result

    def _catch_up(self, *, attach: bool, write: bool) -> None:
        if self._number is None or (attach and not self._attached):
            self._number, self._attached = -1, attach
        entries = self.file.rows("SELECT * FROM journal WHERE number > ? ORDER BY number", self._number)
        if self._number == -1 and not (entries and entries[0][1] == "state"):
            raise StoreError(f"{self.file.path} is damaged: its state is missing. Restore it from a copy.")
        self._replaying = self.evolution.run_state.muted = True
        try:
            for number, event, data in entries:
                self._apply(event, self._codec.loads(data))
                self._number = number
        finally:
            self._replaying = self.evolution.run_state.muted = False

    def _apply(self, event: str, data: dict[str, Any]) -> None:
        if event != "limits":
            self._false_starts = self._false_starts + 1 if event == "resume" else self._false_starts * (event == "ask")
        if event == "state":
            self._restore(data)
        elif event == "start":
            self._replay_start()
        elif event == "request":
            self._replay_request(data["genes"], self.origins[data["kind"]])
        elif event == "ask":
            self._hand_out(data["count"])
        elif event == "tell":
            self._file(**data)
        elif event == "fail":
            self._fail(**data)
        elif event == "add":
            self._add(**data)
        elif event == "leave":
            self.ledger.leave()
        elif event == "limits":
            self._limit(Limits(**data))
        elif event == "resume":
            self.stops.forgive()

    def _replay_start(self) -> None:
        """A generation began here."""

    def _replay_request(self, genes: Array, origin: Origin) -> None:
        self._orphans += self._given_up()
        self.ledger.open(genes, origin)

    def _salvage(self) -> None:
        """Give up the generation, and keep its results as added points. Trials that are out stay out."""
        for genes, fitness in [*self._orphans, *self._given_up()]:
            self._welcome(genes, fitness)
        self._orphans = []

    def _restore(self, state: dict[str, Any]) -> None:
        if state.get("space", self.header.checksum) != self.header.checksum:
            raise StoreError(f"The space of {self.file.path} has been changed. Open the run again.")
        for name, shelf in self._shelves.items():
            shelf.forget(state["shelves"].get(name, 0))
        self.limits = Limits(**state["limits"])
        self._limit(self.limits)
        self.ledger.restore(state["ledger"])
        self.reader.restore(state["reader"])
        self.best.restore(state["best"])
        self.stops.restore(state["stops"])
        self.evolution.restore(state["evolution"])
        self.history = History.stored(self.task, self.evolution.run_state.demes, self._history_rows)
        self.added, self.first_batch, self._orphans = state["added"], None, []

    def _history_rows(self, deme: str) -> list[Any]:
        return self.file.rows("SELECT generation, evaluations, summary FROM history WHERE deme = ? ORDER BY 1", deme)
