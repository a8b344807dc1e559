"""All the trials of a run, as its result shows them: from its file, or from a log in memory."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import attrs
import numpy as np
from toolz import identity, keyfilter, valfilter

from evolang.engine.reader import Reader
from evolang.engine.trials import Origin
from evolang.language import fitness as fit
from evolang.language.fitness import Fitness
from evolang.language.outcome import Outcome
from evolang.language.population import Population, fresh
from evolang.language.task import Task
from evolang.spaces import Array, Choice, Space
from evolang.spaces.states import entries
from evolang.store.errors import StoreError

Record = dict[str, Any]
_MOST_TRIALS, _MOST_BYTES = 20_000, 4_000_000  # of a log in memory


@attrs.frozen
class Trials:
    """`records` reads them when they are wanted. `write` gives what stands for an option that JSON cannot hold."""

    task: Task
    records: Callable[[], list[Record]]
    write: Callable[[Any], Any] = attrs.field(default=identity)
    outputs: Sequence[str] = ()  # a program's names for its results

    def columns(self) -> dict[str, list[Any]]:
        from evolang.store.export import columns

        records, space = self.records(), self.task.space
        whole = {"info", *(f"x.{name}".removesuffix(".") for name, entry in entries(space) if entry._structures)}
        if any(record["kind"] == "match" for record in records) and self.task.matches._structures:
            whole.add("x")
        return columns(records, self.task.objectives, self.outputs if len(self.outputs) > 1 else [], whole)

    def placed(self, records: Sequence[Record]) -> Iterator[tuple[Record, Array | None]]:
        """Each with the genome of its point, or None if that lies outside the space."""
        from evolang.store.plain import plain

        space = self.task.space
        options = {
            name: {repr(plain(option, self.write)): option for option in entry.options}
            for name, entry in entries(space)
            if isinstance(entry, Choice)
        }

        def restored(name: str, value: Any) -> Any:
            if name not in options or repr(value) in options[name]:
                return options[name][repr(value)] if name in options else value
            return [restored(name, item) for item in value] if type(value) is list else value

        for record in records:
            named = isinstance(x := record["x"], dict) and entries(space)[0][1] is not space
            try:
                point = {name: restored(name, value) for name, value in x.items()} if named else restored("", x)
                yield record, space.encode(point, exact=True)
            except (ValueError, TypeError):
                yield record, None

    def population(self, tolerance: float, rows: Callable[[int], Iterable[int]] = range) -> Population:
        """The points inside the space that have a result. `rows` says which to look at, given how many there are."""
        told = list(filter(has_result, self.records()))
        found = [each for each in self.placed([told[row] for row in rows(len(told))]) if each[1] is not None]
        genes = np.array([genome for _, genome in found]) if found else self.task.space._encode_all([])
        return fresh(self.task, genes, fitness_of([record for record, _ in found], Reader(self.task, tolerance)))


def has_result(record: Record) -> bool:
    return record["kind"] == "point" and record["status"] in ("told", "added")


def fitness_of(records: Sequence[Record], reader: Reader) -> Fitness:
    fields = [keyfilter(fit.OUTCOMES.__contains__, record) | {"value": record["f"]} for record in records]
    told = [Outcome(**{name: np.array(given, float) for name, given in each.items()}) for each in fields]
    return reader.many(told, len(told))[0]


def records_in(file: Any) -> list[Record]:
    """The caller has a transaction."""
    from evolang.store import trials as table

    try:
        return list(table.records(file.rows(table.SELECT)))
    except (ValueError, TypeError, OverflowError, OSError) as error:
        raise StoreError(f"{file.path} is damaged: a trial cannot be read ({error}).") from None


def read_records(file: Any) -> list[Record]:
    """By a connection of its own, since a result outlives its run and belongs to no thread."""
    with closing(copy.copy(file)) as own, own.transaction(write=False):
        return records_in(own)


class _Entry(NamedTuple):
    origin: Origin
    ids: Sequence[int]
    generation: int
    genes: Array
    fitness: Fitness


class Log:
    """The trials of a run that has no file. It holds on to the arrays that the run has made, while they are few."""

    def __init__(self, task: Task) -> None:
        self._task, self._trials, self._bytes = task, 0, 0
        self._entries: list[_Entry] = []
        self._notes: dict[int, Record] = {}

    def note(self, origin: Origin, ids: Sequence[int], generation: int, genes: Array, fitness: Fitness) -> bool:
        """Whether it has room for more. A later entry for a trial takes the place of an earlier one."""
        self._trials, self._bytes = self._trials + len(ids), self._bytes + genes.nbytes
        self._entries.append(_Entry(origin, ids, generation, genes, fitness))
        return self._trials <= _MOST_TRIALS and self._bytes <= _MOST_BYTES

    def remark(self, name: str, ids: Sequence[int], values: Sequence[Any]) -> None:
        """An `error` or an `info`. Of an info, it keeps only numbers and text."""
        for id, value in zip(ids, values, strict=True):
            if isinstance(value, Mapping) or np.isscalar(value):
                self._notes.setdefault(id, {})[name] = value if np.isscalar(value) else valfilter(np.isscalar, value)

    def trials(self, *unfinished: Any) -> Trials:
        """As they are now, with any entries that are not complete."""
        return Trials(self._task, _Moment(self, len(self._entries), [_Entry(*each) for each in unfinished]))


@attrs.frozen
class _Moment:
    log: Log
    count: int
    unfinished: list[_Entry]

    def __call__(self) -> list[Record]:
        import json

        from evolang.store.plain import plain
        from evolang.store.trials import outcomes

        found: dict[int, Record] = {}
        for (kind, space, _), ids, generation, genes, fitness in [*self.log._entries[: self.count], *self.unfinished]:
            rows = zip(
                ids, _points(space, genes), map(json.loads, outcomes(fitness, self.log._task.sign)), strict=False
            )
            for (id, x, told), status in zip(rows, fit.criteria(fitness)[0].tolist(), strict=False):
                word = "failed" if status == fit.FAILED else "added" if id < 0 else "told"
                record = {"id": id, "kind": kind, "generation": generation, "status": word, "x": plain(x, identity)}
                record |= {"f": None} if word == "failed" else told
                record |= {"error": None, "info": None} | self.log._notes.get(id, {})
                if word != "failed" or record["error"]:  # one that was only left behind is still out
                    found[id] = record
        return [found[id] for id in sorted(found)]


def _points(space: Space, genes: Array) -> Iterator[Any]:
    return map(space._record, space._split(space.decode(genes)))
