"""The cache: the results of a run's past points, by their keys."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256
from itertools import islice, repeat
from typing import Any, TypeAlias

import numpy as np

from evolang.engine.lookup import Lookup
from evolang.language import fitness as fit
from evolang.language.evaluation import Reply
from evolang.spaces import Array

# A row of fitness as a record's type and bytes. In a run file, or if another genome was run than the one asked for,
# it is a dict and that genome.
Answer: TypeAlias = tuple[Any, Any]

_RECENT = 2**24  # bytes of entries that stay in a dict
_LONG = 400  # bytes of a key, beyond which a digest is worth its time
_OVERHEAD = 200  # bytes of Python objects for each entry


class _Held(dict[bytes, Answer | None]):
    """The recent entries. `tables` has the earlier ones: for each type of record, sorted digests and their records."""

    def __init__(self, *entries: Any) -> None:
        super().__init__(*entries)
        self.tables: dict[Any, tuple[Array, Array]] = {}

    def copy(self) -> "_Held":
        held = _Held(self)
        held.tables = self.tables.copy()
        return held

    def compact(self) -> None:
        """Move the records to the tables, where a point takes 16 bytes and its result, whatever its length."""
        groups: dict[Any, list[bytes]] = {}
        for key, answer in self.items():
            if answer and type(answer[1]) is bytes:
                groups.setdefault(answer[0], []).append(key)
        for kind, keys in groups.items():
            digests = _digests(keys)
            records = np.frombuffer(b"".join([self.pop(key)[1] for key in keys]), f"V{kind.itemsize}")  # type: ignore[index]
            order, (earlier, theirs) = digests.argsort(), self.tables.get(kind, (digests[:0], records[:0]))
            places = earlier.searchsorted(digests[order])
            self.tables[kind] = np.insert(earlier, places, digests[order]), np.insert(theirs, places, records[order])


class Known(Lookup[Answer]):
    """A `Lookup` that takes a batch at a time, and holds little in memory."""

    held: _Held

    def __init__(self) -> None:
        super().__init__()
        self.held, self._bytes = _Held(), 0

    def get(self, key: bytes) -> Answer | None:
        return super().get(key) if self.look_up else self.find(self.shortened([key]))[0]

    def shortened(self, keys: list[bytes]) -> list[bytes]:
        """The keys that `find` and `add` take. In memory, a long one is replaced by its digest."""
        return keys if self.look_up else [key if len(key) <= _LONG else sha256(key).digest() for key in keys]

    def find(self, keys: Sequence[bytes]) -> list[Answer | None]:
        if self.look_up:
            return list(map(self.get, keys))
        answers = list(map(self.held.get, keys))
        if self.held.tables and keys:
            wanted = _digests(keys)
            for kind, (digests, records) in self.held.tables.items():
                places = digests.searchsorted(wanted)
                for row in (digests.take(places, mode="clip") == wanted).nonzero()[0].tolist():
                    answers[row] = answers[row] or (kind, records[places[row]].tobytes())
        return answers

    def answers(self, reply: Reply) -> list[Answer]:
        """A reply row by row, in the form that is kept."""
        fitness = reply.fitness
        if self.look_up or reply.genes is not None:
            rows = zip(*(column.tolist() for column in fitness.values()), strict=True)
            told = [dict(zip(fitness, row, strict=True)) for row in rows]
            return list(zip(told, repeat(None) if reply.genes is None else reply.genes, strict=False))
        kind, raw = _record(*[(name, column.shape[1:]) for name, column in fitness.items()])
        records = np.empty(len(fitness["cost"]), kind)
        for name, column in fitness.items():
            records[name] = column
        return list(zip(repeat(kind), records.view(raw).tolist()))

    def add(self, keys: Sequence[bytes], answers: Sequence[Answer], *, new: bool = False) -> None:
        """Keep these. `new` promises that none is in the tables, which saves the search."""
        if self.look_up:
            for key, answer in zip(keys, answers, strict=True):
                self.put(key, answer)
            return
        held, size = self.held, len(self.held)
        if held.tables and not new:
            self.count -= len({key for key, old in zip(keys, self.find(keys), strict=True) if old and key not in held})
        held.update(zip(keys, answers, strict=True))
        self.count += len(held) - size
        if keys and type(record := answers[0][1]) is bytes:
            self._bytes += len(keys) * (len(keys[0]) + len(record) + _OVERHEAD)
        # Each compaction copies the tables, so they are left alone until a share of their size has come.
        if self._bytes > _RECENT and self._bytes > self.count:
            held.compact()
            self._bytes = 0

    def flushed(self) -> dict[bytes, Any]:
        """The file has the earlier entries, so most of those leave memory."""
        changed, held = super().flushed(), self.held
        if changed and len(held) * (len(next(iter(changed))) + 3 * _OVERHEAD) > 2 * _RECENT:
            self.held = _Held(islice(held.items(), len(held) // 2, None))
            self.held.update(changed)
        return changed

    def forget(self, count: int) -> None:
        super().forget(count)
        self.held = _Held()


def _digests(keys: Sequence[bytes]) -> Array:
    return np.array([sha256(key).digest() for key in keys], "S16")


@lru_cache
def _record(*columns: tuple[str, tuple[int, ...]]) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """The type of a row of these columns, and that of its bytes."""
    kind = np.dtype([(name, np.int8 if name == "status" else float, shape) for name, shape in columns])
    return kind, np.dtype(f"V{kind.itemsize}")


def gathered(genes: Array, answers: Sequence[Any]) -> Reply:
    """One reply from single answers."""
    kinds, rests = zip(*answers, strict=True)
    if set(map(type, rests)) == {bytes} and kinds.count(kinds[0]) == len(kinds):
        records = np.frombuffer(b"".join(rests), kinds[0])
        return Reply({name: records[name].copy() for name in kinds[0].names})
    unpacked = [_unpacked(answer) for answer in answers]
    rows, run = [row for row, _ in unpacked], [genome for _, genome in unpacked]
    fitness = {}
    for name in {name: None for row in rows for name in row}:
        present = [i for i, row in enumerate(rows) if name in row]
        given = np.array([rows[i][name] for i in present], np.int8 if name == "status" else float)
        fitness[name] = column = fit.absent(name, len(rows), given)
        column[present] = given
    if all(genome is None for genome in run):
        return Reply(fitness)
    return Reply(fitness, np.array([own if other is None else other for own, other in zip(genes, run, strict=True)]))


def _unpacked(answer: Answer) -> Answer:
    kind, rest = answer
    if type(rest) is not bytes:
        return answer
    return dict(zip(kind.names, np.frombuffer(rest, kind).tolist()[0], strict=True)), None
