"""Writing a run down: the state after each generation, and a journal of the events since."""

import json
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import attrs

from evolang.engine.core import Core
from evolang.engine.front import Front
from evolang.engine.lookup import Lookup
from evolang.engine.result import Result
from evolang.engine.settings import Limits
from evolang.engine.spec import RunSpec
from evolang.engine.trials import Batch
from evolang.language.fitness import Fitness
from evolang.runs.header import Header
from evolang.spaces import Array
from evolang.store import trials as table
from evolang.store.file import RunFile, Write
from evolang.store.plain import plain, strict_json

_ASKED = """INSERT INTO trials (id, kind, generation, x, status, attempts, asked) VALUES (?, ?, ?, ?, 'pending', 1, ?)
    ON CONFLICT (id) DO UPDATE
    SET status = 'pending', attempts = attempts + 1, asked = excluded.asked, finished = NULL"""
_TOLD = "UPDATE trials SET status = 'told', outcome = ?, info = ?, x = coalesce(?, x), finished = ? WHERE id = ?"
_FAILED = "UPDATE trials SET status = 'failed', error = ?, finished = ? WHERE id = ?"
_ADDED = """INSERT INTO trials (id, kind, generation, x, status, outcome, info, attempts, finished)
    VALUES (?, 'point', ?, ?, 'added', ?, ?, 0, ?)"""


class Journalled(Core):
    """Notes each event once it has happened. `_flush` writes the notes, inside the caller's transaction."""

    def __init__(self, spec: RunSpec, file: RunFile, header: Header) -> None:
        self._writes: list[Write] = []
        self._replaying = True
        super().__init__(spec)
        self.file, self.header, self._codec = file, header, header.codec
        self._number: int | None = None  # of the last journal entry that the state reflects; None: it is stale
        self._attached = False  # whether the pipeline keeps pace with the journal, or only the books do
        self._announcements: list[Result] = []  # for the callback, once they are on disk
        self.keep_less()
        self.ledger.recall = self._recall
        if isinstance(self.best, Front):
            self.best.recall = self._info
        self._additions = Lookup[int]()  # for each added point, when it was first added
        self._shelves: dict[str, Lookup[Any]] = {
            "added": self._additions,
            "abandoned": self.ledger.abandoned,
            **self.evolution.shelves(),
        }
        for name, shelf in self._shelves.items():
            shelf.look_up = partial(self._shelved, name)

    def _limit(self, limits: Limits) -> None:
        super()._limit(limits)
        self._record("limits", **attrs.asdict(self.limits))

    def _hand_out(self, limit: float) -> Batch:
        batch = super()._hand_out(limit)
        if not self._replaying:
            now, generation = time.time(), self._generation_number()
            rows = [
                (trial.id, trial.kind, generation, self.header.json(trial.x, batch._origin.space), now)
                for trial in batch
            ]
            self._record("ask", (_ASKED, rows), count=len(batch))
        return batch

    def _file(self, ids: Sequence[int], fitness: Fitness, infos: list[Any] | None, moved: Array | None) -> None:
        infos = infos and plain(infos)
        if self._replaying:
            super()._file(ids, fitness, infos, moved)
            return
        space, now = self.task.space, time.time()
        moved_to = [None] * len(ids) if moved is None else space._split(space.decode(moved))
        points = [None if moved is None else self.header.json(x, space) for x in moved_to]
        told = zip(table.outcomes(fitness, self.task.sign), _texts(infos, len(ids)), points, ids, strict=True)
        rows = [(outcome, info, x, now, id) for outcome, info, x, id in told]
        super()._file(ids, fitness, infos, moved)
        self._record("tell", (_TOLD, rows), ids=list(ids), fitness=fitness, infos=infos, moved=moved)

    def _fail(self, ids: Sequence[int], reason: str) -> list[int]:
        failed = super()._fail(ids, reason)
        if failed:
            text = reason.encode(errors="replace").decode()
            self._record("fail", (_FAILED, [(text, time.time(), id) for id in failed]), ids=failed, reason=reason)
        return failed

    def _add(self, genes: Array, fitness: Fitness | None, infos: list[Any] | None) -> None:
        infos = infos and plain(infos)
        super()._add(genes, fitness, infos)
        self.note_addition(genes, valued=fitness is not None)
        rows = []
        if fitness is not None:
            x = self.header.json(self.task.space.point(genes[0]), self.task.space)
            outcome = next(table.outcomes(fitness, self.task.sign))
            rows = [(-self.added, self._generation_number(), x, outcome, _texts(infos, 1)[0], time.time())]
        self._record("add", (_ADDED, rows), genes=genes, fitness=fitness, infos=infos)

    def note_addition(self, genes: Array, *, valued: bool) -> None:
        if (key := self._addition(genes, valued=valued)) not in self._additions:
            self._additions.put(key, len(self._additions) + 1)

    def _announce(self) -> None:
        if self.callback is not None and not self._replaying:
            self._announcements.append(Core.result(self))

    def _record(self, event: str, /, *writes: Write, **data: Any) -> None:
        if self._replaying:
            return
        assert self._number is not None
        entry = ("INSERT INTO journal VALUES (?, ?, ?)", [(self._number + 1, event, self._codec.dumps(data))])
        self._writes += [*writes, entry]
        self._number += 1

    def _save(self, *writes: Write) -> None:
        assert self._number is not None
        parts: dict[str, Any] = {"ledger": self.ledger, "reader": self.reader, "best": self.best, "stops": self.stops}
        state = {name: part.saved() for name, part in parts.items()} | {
            "evolution": self.evolution.saved(),
            "limits": attrs.asdict(self.limits),
            "added": self.added,
            "space": self.header.checksum,
            "shelves": {name: len(shelf) for name, shelf in self._shelves.items()},
        }
        data = self._codec.dumps(state)
        shelved = [
            (name, key, self._codec.dumps(value))
            for name, shelf in self._shelves.items()
            for key, value in shelf.flushed().items()
        ]
        self._number += 1
        self._writes += [
            *writes,
            ("DELETE FROM journal", [()]),
            ("INSERT INTO journal VALUES (?, 'state', ?)", [(self._number, data)]),
            ("INSERT OR REPLACE INTO shelves VALUES (?, ?, ?)", shelved),
            ("INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)", self.history.unsaved()),
        ]

    def _flush(self) -> None:
        writes, self._writes = self._writes, []
        self.file.write(writes)

    def _shelved(self, name: str, key: bytes) -> Any:
        data = self.file.one("SELECT data FROM shelves WHERE shelf = ? AND key = ?", name, key)
        return None if data is None else self._codec.loads(data)

    def _recall(self, id: int) -> Fitness | None:
        outcome = self.file.one("SELECT outcome FROM trials WHERE id = ?", id)
        return None if outcome is None else table.fitness_of(outcome, self.task.sign)

    def _info(self, id: int) -> Any:
        return json.loads(self.file.one("SELECT info FROM trials WHERE id = ?", id) or "null")

    def _addition(self, genes: Array, *, valued: bool) -> bytes:
        return bytes([valued]) + self.task.space.hashes(genes)[0]


def _texts(infos: list[Any] | None, n: int) -> list[str | None]:
    return [None if info is None else strict_json(info) for info in infos or [None] * n]
