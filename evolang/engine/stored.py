"""A run that lives in a file.

The file holds the state after the last generation, and a journal of the events since. Each call locks the
file, catches up on what other processes wrote, does its work, and writes its own events. To resume is to
catch up from the start of the journal.
"""

import json
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import attrs
import numpy as np

from evolang.engine.core import Core, Parts
from evolang.engine.heading import Heading
from evolang.engine.history import History
from evolang.engine.result import Result
from evolang.engine.settings import Limits
from evolang.engine.trials import Batch, Origin
from evolang.language.fitness import Fitness
from evolang.spaces import Array
from evolang.store import trials as table
from evolang.store.file import RunFile, Write
from evolang.store.shelf import Shelf

T = TypeVar("T")

_ASKED = """INSERT INTO trials (id, kind, generation, x, status, attempts, asked) VALUES (?, ?, ?, ?, 'pending', 1, ?)
    ON CONFLICT (id) DO UPDATE
    SET status = 'pending', attempts = attempts + 1, asked = excluded.asked, finished = NULL"""
_TOLD = "UPDATE trials SET status = 'told', outcome = ?, info = ?, x = coalesce(?, x), finished = ? WHERE id = ?"
_FAILED = "UPDATE trials SET status = 'failed', error = ?, finished = ? WHERE id = ?"
_ADDED = """INSERT INTO trials (id, kind, generation, x, status, outcome, info, attempts, finished)
    VALUES (?, 'point', ?, ?, 'added', ?, ?, 0, ?)"""


class _Diverged(Exception):
    """The pipeline asked for other points than the journal has."""


class StoredCore(Core):
    def __init__(self, parts: Parts, file: RunFile, heading: Heading) -> None:
        self._writes: list[Write] = []
        self._replaying = True
        super().__init__(parts)
        self.file, self.heading, self._codec = file, heading, heading.codec
        self._runnable = parts.algorithm is not None
        self._lock, self._inside = threading.RLock(), False
        self._number: int | None = None  # of the last journal entry that the state reflects; None: it is stale
        self._attached = False  # whether the pipeline keeps pace with the journal, or only the books do
        self._unwritten: tuple[Array, Origin] | None = None  # a request that a replay made and the journal lacks
        self._unsaved = False  # a generation ended in a replay
        self._orphans: list[tuple[Array, Fitness]] = []  # this generation's results, where no pipeline took them
        self._announcements: list[Result] = []
        self._offer_again: list[int] = []
        self._added_before = 0
        self.ledger.memory, self.ledger.recall = 0, self._recall
        self._additions = Shelf[int]()  # for each added point, when it was first added
        self._shelves: dict[str, Shelf[Any]] = {
            "added": self._additions,
            "abandoned": self.ledger.abandoned,
            **self.evolution.shelves(),
        }
        for name, shelf in self._shelves.items():
            shelf.look_up = partial(self._shelved, name)

    def create(self, x0: Array | None) -> None:
        """Write a new run. The caller holds the transaction."""
        self._number, self._attached, self._replaying = 0, True, False
        if x0 is not None:
            Core._add(self, x0, None, None)
        self._save()
        self._flush()

    def resume(self, limits: Limits, *, switch: bool) -> None:
        """Go on with new limits, and offer the pending trials again. With `switch`, the algorithm is another."""

        def work() -> None:
            if switch:
                self._salvage()
                self.evolution.start_over()
                self.history.demes = []
                self._writes.append(self.heading.written())
                self._save()
            self._record("resume")
            self.stops.forgive()
            self._limit(limits)
            self._offer_again, self._added_before = list(self.ledger.pending()[0]), len(self._additions)

        self._atomically(work, attach=not switch)

    # Each call of `Run` is one transaction or several.

    def set_limits(self, limits: Limits) -> None:
        self._atomically(lambda: self._limit(limits))

    def ask(self, n: int | None) -> Batch:
        def work() -> Batch | None:
            if (again := self._offered_again(n)) is not None:
                return again
            ready = self._ready()
            if ready is None:
                return None
            if not ready and not self._runnable and not self.ledger.unresolved and not self._stopped():
                raise self.heading.unrunnable()
            return Core.ask(self, n) if ready else self.nothing()

        while (batch := self._atomically(work)) is None:
            pass
        return batch

    def prepare(self) -> bool:
        if self._inside:
            return True  # `ask` has made sure
        while (ready := self._atomically(lambda: self._offered_again(0) is not None or self._ready())) is None:
            pass
        return ready or not (self._runnable or self.ledger.unresolved or self._stopped())

    def is_out(self) -> bool:
        return self.reading(lambda: Core.is_out(self))

    def pending(self) -> Batch:
        return self.reading(lambda: Core.pending(self))

    def result(self) -> Result:
        return self.reading(lambda: Core.result(self))

    def tell(self, trials: Any, values: Any, x: Any) -> None:
        self._atomically(lambda: self._tell(trials, values, x), attach=self._attached or self.steady is not None)
        self._go_on()

    def fail(self, ids: Sequence[int], reason: str) -> None:
        self._atomically(lambda: self._fail(ids, reason), attach=self._attached or self.steady is not None)
        self._go_on()

    def add(self, genes: Array, value: Any) -> None:
        """A script that is run again adds its points again. Those that the file had already are passed over."""

        def work() -> None:
            when = self._additions.get(self._addition(genes, valued=value is not None))
            if when is None or when > self._added_before:
                Core.add(self, genes, value)

        self._atomically(work)

    def close(self) -> None:
        super().close()
        self.release()

    def release(self) -> None:
        with self._lock:
            if not self._inside:
                self.file.close()

    def trials(self) -> list[dict[str, Any]]:
        return list(table.records(self.reading(lambda: self.file.rows(table.SELECT))))

    def require_known(self, ids: Sequence[int]) -> None:
        self.reading(lambda: self.ledger.require_known(ids))

    def note(self, name: str, value: Any) -> Any:
        """Keep a fact about the run in its heading, unless it has one of that name; return the one that it has."""

        def work() -> Any:
            self.file.write([("INSERT OR IGNORE INTO run VALUES (?, ?)", [(name, json.dumps(value))])])
            return json.loads(self.file.one("SELECT value FROM run WHERE name = ?", name))

        return self._atomically(work, attach=False)

    def reading(self, work: Callable[[], T]) -> T:
        return self._atomically(work, write=False, attach=False)

    def _go_on(self) -> None:
        """The results are on disk by now, whatever the pipeline makes of them."""
        if self._runnable and len(self.ledger.genes) and not self.ledger.unresolved:
            self._atomically(self._advance_if_resolved)

    def _atomically(self, work: Callable[[], T], *, write: bool = True, attach: bool = True) -> T:
        with self._lock:
            if self._inside:
                return work()
            failure, self._inside = None, True
            try:
                with self.file.transaction(write=write):
                    self._catch_up(attach=attach and self._runnable, write=write)
                    before = self._number
                    try:
                        result = work()
                    except Exception as error:  # the events up to here happened, and are kept
                        failure, untouched = error, self._number == before and self.generation is not None
                    self._flush()
            except BaseException:
                self._number, self._writes, self._announcements = None, [], []
                raise
            finally:
                self._inside = False
            if failure is not None:
                self._number = self._number if untouched else None
                raise failure
            while self._announcements:
                if self.callback and self.callback(self._announcements.pop(0)):
                    self.stops.end("callback")
            return result

    def _ready(self) -> bool | None:
        if self._stopped():
            return False
        return self._step() if self._attached else self.ledger.unresolved > self.ledger.out

    def _stopped(self) -> str | None:
        return self.stops.reason(self.ledger.spent, self.best.attained)

    def _offered_again(self, n: int | None) -> Batch | None:
        """Trials that were out when the run was resumed. The budget has paid for them already."""
        if not self._offer_again or self._stopped() not in (None, "budget", "generations"):
            return None
        pending = Core.pending(self)
        rows = {id: row for row, id in enumerate(pending._ids)}
        waiting = [id for id in self._offer_again if id in rows]
        ids, self._offer_again = waiting[:n], [] if n is None else waiting[n:]
        if ids:
            self._writes.append(("UPDATE trials SET asked = ? WHERE id = ?", [(time.time(), id) for id in ids]))
        return Batch(ids, pending._genes[[rows[id] for id in ids]], pending._origin) if waiting else None

    # Each event is written down once it has happened.

    def _limit(self, limits: Limits) -> None:
        super()._limit(limits)
        self._record("limits", **attrs.asdict(self.limits))

    def _start(self) -> None:
        self._record("start")
        super()._start()

    def _open(self, genes: Array, origin: Origin) -> None:
        super()._open(genes, origin)
        self._unwritten = (genes, origin) if self._replaying else None
        self._record("request", genes=genes, kind=origin.kind)

    def _hand_out(self, limit: float) -> Batch:
        batch = super()._hand_out(limit)
        if not self._replaying and (batch or self.steady):
            now, generation = time.time(), self._generation_number()
            rows = [(trial.id, trial.kind, generation, self.heading.json(trial.x), now) for trial in batch]
            self._record("ask", (_ASKED, rows), count=len(batch))
        return batch

    def _file(self, ids: Sequence[int], fitness: Fitness, infos: list[Any] | None, moved: Array | None) -> None:
        infos = infos and table.plain(infos)
        if self._replaying:
            super()._file(ids, fitness, infos, moved)
            return
        space, now = self.frame.space, time.time()
        points = [None] * len(ids) if moved is None else map(self.heading.json, space.split(space.decode(moved)))
        told = zip(table.outcomes(fitness, self.frame.sign), _texts(infos, len(ids)), points, ids, strict=True)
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
        infos = infos and table.plain(infos)
        super()._add(genes, fitness, infos)
        if (key := self._addition(genes, valued=fitness is not None)) not in self._additions:
            self._additions.put(key, len(self._additions) + 1)
        rows = []
        if fitness is not None:
            x, outcome = (
                self.heading.json(self.frame.space.point(genes[0])),
                next(table.outcomes(fitness, self.frame.sign)),
            )
            rows = [(-self.added, self._generation_number(), x, outcome, _texts(infos, 1)[0], time.time())]
        self._record("add", (_ADDED, rows), genes=genes, fitness=fitness, infos=infos)

    def _leave_stragglers(self) -> None:
        self._record("leave")
        super()._leave_stragglers()

    def _announce(self) -> None:
        if self._replaying:
            self._unsaved = True
        elif self.steady is None:
            self._save()
        if self.callback is not None and not self._replaying:
            self._announcements.append(Core.result(self))

    def _record(self, event: str, /, *writes: Write, **data: Any) -> None:
        """An asynchronous run has no generation to replay, so it saves its whole state instead."""
        if self._replaying:
            return
        if self.steady is not None and self._attached:
            self._save(*writes)
            return
        assert self._number is not None
        entry = ("INSERT INTO journal VALUES (?, ?, ?)", [(self._number + 1, event, self._codec.dumps(data))])
        self._writes, self._number = [*self._writes, *writes, entry], self._number + 1

    def _save(self, *writes: Write) -> None:
        assert self._number is not None
        parts: dict[str, Any] = {"ledger": self.ledger, "reader": self.reader, "best": self.best, "stops": self.stops}
        state = {name: part.saved() for name, part in parts.items()} | {
            "evolution": self.evolution.saved(),
            "limits": attrs.asdict(self.limits),
            "added": self.added,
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
        self._unsaved = False

    def _flush(self) -> None:
        writes, self._writes = self._writes, []
        self.file.write(writes)

    # Catching up.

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
        self._replaying = self.evolution.setting.muted = True
        try:
            for number, event, data in entries:
                self._apply(event, self._codec.loads(data))
                self._number = number
        finally:
            self._replaying = self.evolution.setting.muted = False

    def _apply(self, event: str, data: dict[str, Any]) -> None:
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
            self._orphan_results()
            self.ledger.open(genes, origin)
            return
        if self._unwritten is None:
            self._advance_if_resolved()
        made, self._unwritten = self._unwritten, None
        if made is None or made[1] is not origin or not np.array_equal(made[0], genes):
            raise _Diverged

    def _orphan_results(self) -> None:
        """End the open request with no pipeline to answer."""
        if len(self.ledger.genes):
            if self.ledger.origin is self.points:
                self._orphans.append(self.ledger.told())
            self.ledger.leave()
            self.ledger.close()

    def _salvage(self) -> None:
        """Give up the generation, and keep its results as added points. Trials that are out stay out."""
        self._orphan_results()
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

    def _shelved(self, name: str, key: bytes) -> Any:
        data = self.file.one("SELECT data FROM shelves WHERE shelf = ? AND key = ?", name, key)
        return None if data is None else self._codec.loads(data)

    def _recall(self, id: int) -> Fitness | None:
        outcome = self.file.one("SELECT outcome FROM trials WHERE id = ?", id)
        return None if outcome is None else table.fitness_of(outcome, self.frame.sign)

    def _addition(self, genes: Array, *, valued: bool) -> bytes:
        return bytes([valued]) + self.frame.space.keys(genes)[0]

    def _generation_number(self) -> int:
        return self.evolution.generations + self.evolution.begun


def _texts(infos: list[Any] | None, n: int) -> list[str | None]:
    return [None if info is None else table.strict_json(info) for info in infos or [None] * n]


_DIVERGED = (
    "Replaying the last generation of {path} asked for other points than before: an operator, the version or "
    "the machine has changed. Every result is kept, and the run goes on from that generation's start."
)
