"""Going on with a stored run in another space."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from evolang.engine.ledger import OUTSIDE, DetachedTrial
from evolang.language.text import Writer
from evolang.runs.stored import StoredCore
from evolang.runs.trials import Record, Trials, fitness_of, has_result, records_in
from evolang.spaces import Array, Space
from evolang.spaces.states import entries
from evolang.store.errors import StoreError

_VALUES = {"real", "integer", "choice"}  # kinds whose values may stand for one another


def change_space(before: StoredCore, after: StoredCore) -> None:
    """Make the file that of `after`, whose algorithm begins from all the results that lie in its space.

    Both have only the books. The table of trials holds each point by its values, so it stays as it is.
    """

    def work() -> None:
        for cause in _obstacles(before, after):
            raise StoreError(f"{before.file.path} cannot follow this change of its space: {cause}. Use another file.")
        before._salvage()
        trials = Trials(after.task, list, after.header.write)
        waiting = [pop.take(~pop.evaluated) for pop in before.evolution.unjoined()]
        starts = [{"x": before.header.plain(x, pop.space)} for pop in waiting for x in pop.space.points(pop.inside)]
        after.take_over(before)
        placed = list(trials.placed(records_in(before.file)))
        _keep_awaiting([each for each in placed if not has_result(each[0])], before, after)
        _bring_in([(record, genome) for record, genome in placed if has_result(record) and genome is not None], after)
        for genome in (genome for _, genome in trials.placed(starts) if genome is not None):
            after.evolution.welcome(genome[None], None)
            after.note_addition(genome[None], valued=False)
        after._save(("DELETE FROM shelves", [()]), after.header.written())
        after._flush()

    before._atomically(work)


def _obstacles(before: StoredCore, after: StoredCore) -> Iterator[str]:
    old, new = dict(entries(before.task.space)), dict(entries(after.task.space))
    if before.settings.plays:
        yield "the scores of a game hold only among its own players"
    for name in sorted(new.keys() - old.keys()):
        yield f"its results have no value for {name!r}" if name and "" not in old else "its points have another form"
    for name in sorted(old.keys() - new.keys()):
        yield f"its results depend on {name!r}, which the new space lacks; fix that at one value instead"
    for name, entry in new.items():
        if entry._structures:
            yield f"it holds structures, as in {entry!r}"
        if not (entry.kinds == old[name].kinds or entry.kinds | old[name].kinds <= _VALUES) or (
            _shape(entry) != _shape(old[name])
        ):
            yield f"the values of {old[name]!r} are of another kind or shape than those of {entry!r}"
    labels = after.header.labels
    if list(labels) != before.header.entries["labels"] and any(Writer().label(v) != k for k, v in labels.items()):
        yield "it knows options that have no names of their own only by their places; give each a __name__"


def _shape(entry: Space) -> Any:
    points = entry.decode(entry.sample(1, np.random.default_rng(0)))
    return getattr(points, "shape", None)


def _keep_awaiting(placed: list[tuple[Record, Array | None]], before: StoredCore, after: StoredCore) -> None:
    """Trials without a result can still be told. Those that now lie outside are not offered again."""
    anywhere = after.task.space.sample(1, np.random.default_rng(0))[0]
    for record, genome in placed:
        if genome is not None and record["id"] in before.ledger.away:
            after.ledger.away[record["id"]] = DetachedTrial(genome)
        else:
            after.ledger.abandon(record["id"], *(anywhere, OUTSIDE) if genome is None else (genome, "point"))


def _bring_in(placed: list[tuple[Record, Array]], after: StoredCore) -> None:
    if not placed:
        return
    # The keepers take the kth added point to come 1 / (1 + k) before some trial.
    placed = sorted(placed, key=lambda pair: (pair[0]["id"] >= 0, abs(pair[0]["id"])))
    records, genes = [record for record, _ in placed], np.array([genome for _, genome in placed])
    orders = [record["id"] if record["id"] >= 0 else -1 / (1 - record["id"]) for record in records]
    fitness = fitness_of(records, after.reader)
    after.best.offer(genes, fitness, orders, [record["info"] for record in records])
    after.evolution.welcome(genes, fitness)
    for row in range(sum(order < 0 for order in orders)):
        after.note_addition(genes[[row]], valued=True)
