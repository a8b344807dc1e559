"""Catching up with a run's file, by replaying its journal."""

import warnings
from typing import Any

import numpy as np

from evolang.engine.core import Parts
from evolang.engine.heading import Heading
from evolang.engine.history import History
from evolang.engine.journal import Journalled
from evolang.engine.settings import Limits
from evolang.engine.trials import Origin
from evolang.language.fitness import Fitness
from evolang.spaces import Array
from evolang.store.errors import StoreError
from evolang.store.file import RunFile

_DIVERGED = (
    "Replaying the last generation of {path} asked for other points than before: an operator, a cheap constraint, "
    "the version or the machine has changed. Every result is kept, and the run goes on from that generation's start."
)


class _Diverged(Exception):
    """The pipeline asked for other points than the journal has."""


class Replaying(Journalled):
    def __init__(self, parts: Parts, file: RunFile, heading: Heading) -> None:
        super().__init__(parts, file, heading)
        self._orphans: list[tuple[Array, Fitness]] = []  # this generation's results, where no pipeline took them
        self._false_starts = 0  # resumes since the last result

    def _catch_up(self, *, attach: bool, write: bool) -> None:
        if self._number is None or (attach and not self._attached):
            self._number, self._attached = -1, attach
        try:
            self._replay()
        except _Diverged:
            self._number, self._attached = -1, False
            self._replay()
            if write:
                self._salvage()
                self._save()
                warnings.warn(_DIVERGED.format(path=self.file.path), RuntimeWarning, stacklevel=5)
        if not write:
            return
        if self._unwritten is not None:
            (genes, origin), self._unwritten = self._unwritten, None
            self._record("request", genes=genes, kind=origin.kind)
        elif self._unsaved and self.generation is None:
            self._save()

    def _replay(self) -> None:
        entries = self.file.rows("SELECT * FROM journal WHERE number > ? ORDER BY number", self._number)
        if self._number == -1 and not (entries and entries[0][1] == "state"):
            raise StoreError(f"{self.file.path} is damaged: its state is missing. Restore it from a copy.")
        self._replaying = self.evolution.setting.muted = True
        try:
            for number, event, data in entries:
                self._apply(event, self._codec.loads(data))
                self._number = number
        finally:
            self._replaying = self.evolution.setting.muted = False

    def _apply(self, event: str, data: dict[str, Any]) -> None:
        if event != "limits":
            self._false_starts = (
                (self._false_starts + 1) if event == "resume" else self._false_starts * (event == "ask")
            )
        if event == "state":
            self._restore(data)
        elif event == "request":
            self._expect(data["genes"], self.points if data["kind"] == "point" or not self.matches else self.matches)
        elif event == "start" and self._attached:
            self._start()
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

    def _expect(self, genes: Array, origin: Origin) -> None:
        """The journal has a request here. The pipeline must make the very same one."""
        if not self._attached:
            self._orphans += self._given_up()
            self.ledger.open(genes, origin)
            return
        if self._unwritten is None:
            self._advance_if_resolved()
        made, self._unwritten = self._unwritten, None
        if made is None or made[1] is not origin or not np.array_equal(made[0], genes):
            raise _Diverged

    def _salvage(self) -> None:
        """Give up the generation, and keep its results as added points. Trials that are out stay out."""
        self._orphans += self._given_up()
        for genes, fitness in self._orphans:
            self._welcome(genes, fitness)
        self._orphans, self._attached = [], True

    def _restore(self, state: dict[str, Any]) -> None:
        for name, shelf in self._shelves.items():
            shelf.forget(state["shelves"].get(name, 0))
        self.limits = Limits(**state["limits"])
        self._limit(self.limits)
        self.ledger.restore(state["ledger"])
        self.reader.restore(state["reader"])
        self.best.restore(state["best"])
        self.stops.restore(state["stops"])
        self.evolution.restore(state["evolution"])
        self.history = History.stored(self.frame, self.evolution.setting.demes, self._history_rows)
        self.added, self.generation, self.first_batch = state["added"], None, None
        self._orphans, self._unwritten, self._unsaved = [], None, False

    def _history_rows(self, deme: str) -> list[Any]:
        return self.file.rows("SELECT generation, evaluations, summary FROM history WHERE deme = ? ORDER BY 1", deme)
