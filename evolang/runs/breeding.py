"""Stored runs that breed: by generations, or asynchronously."""

import time
import warnings
from typing import Any

import numpy as np

from evolang.engine.asynchronous import AsynchronousCore
from evolang.engine.generational import GenerationalCore
from evolang.engine.spec import RunSpec
from evolang.engine.trials import Batch, Origin
from evolang.runs.header import Header
from evolang.runs.stored import StoredCore
from evolang.spaces import Array
from evolang.store.file import RunFile, Write

_QUICK = 0.05  # seconds of breeding, for which results may wait before they are written
_DIVERGED = (
    "Replaying the last generation of {path} asked for other points than before: an operator, a cheap constraint, "
    "the version or the machine has changed. Every result is kept, and the run goes on from that generation's start."
)


class _Diverged(Exception):
    """The pipeline asked for other points than the journal has."""


class StoredGenerational(StoredCore, GenerationalCore):
    """It saves its state after each generation. Once attached, its pipeline runs along with the replay."""

    def __init__(self, spec: RunSpec, file: RunFile, header: Header) -> None:
        super().__init__(spec, file, header)
        self._unwritten: tuple[Array, Origin] | None = None  # a request that a replay made and the journal lacks
        self._unsaved = False  # a generation ended in a replay

    def _start(self) -> None:
        self._record("start")
        super()._start()

    def _open(self, genes: Array, origin: Origin) -> None:
        super()._open(genes, origin)
        self._unwritten = (genes, origin) if self._replaying else None
        self._record("request", genes=genes, kind=origin.kind)

    def _leave_stragglers(self) -> None:
        self._record("leave")
        super()._leave_stragglers()

    def _announce(self) -> None:
        self._unsaved = self._replaying
        if not self._replaying:
            self._save()
        super()._announce()

    def _catch_up(self, *, attach: bool, write: bool) -> None:
        try:
            super()._catch_up(attach=attach, write=write)
        except _Diverged:
            self._number = None
            super()._catch_up(attach=False, write=write)
            if write:
                self._salvage()
                self._attached = True
                self._save()
                warnings.warn(_DIVERGED.format(path=self.file.path), RuntimeWarning, stacklevel=5)
        if write and self._unwritten is not None:
            (genes, origin), self._unwritten = self._unwritten, None
            self._record("request", genes=genes, kind=origin.kind)
        elif write and self._unsaved and self.generation is None:
            self._save()
            self._unsaved = False

    def _replay_start(self) -> None:
        if self._attached:
            self._start()

    def _replay_request(self, genes: Array, origin: Origin) -> None:
        """The pipeline must make the very same one."""
        if not self._attached:
            super()._replay_request(genes, origin)
            return
        if self._unwritten is None:
            self._advance_if_resolved()
        made, self._unwritten = self._unwritten, None
        if made is None or made[1] is not origin or not np.array_equal(made[0], genes):
            raise _Diverged

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.generation, self._unwritten, self._unsaved = None, None, False

    def _is_intact(self) -> bool:
        return self.generation is not None


class StoredAsynchronous(StoredCore, AsynchronousCore):
    """It has no generation to replay, so it saves its whole state, once in each transaction that has an event."""

    _changed = False  # since the transaction began
    _breeding = 0.0  # the seconds that the slowest of the last asks took

    def _hand_out(self, limit: float) -> Batch:
        start, batch = time.perf_counter(), super()._hand_out(limit)
        self._breeding = max(time.perf_counter() - start, 0.9 * self._breeding)
        return batch

    def _asks_quickly(self) -> bool:
        return super()._asks_quickly() and self._error is None and self._breeding < _QUICK

    def _catch_up(self, *, attach: bool, write: bool) -> None:
        self._changed = False
        super()._catch_up(attach=True, write=write)

    def _record(self, event: str, /, *writes: Write, **data: Any) -> None:
        if not self._replaying:
            self._writes += writes
            self._changed = True

    def _flush(self) -> None:
        if self._changed:
            self._save()
        super()._flush()

    def _go_on(self) -> None:
        self._advance_if_resolved()
