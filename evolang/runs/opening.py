"""Making, resuming and attaching to a run file."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from evolang.engine.arguments import default_for
from evolang.engine.screen import CheapConstraint
from evolang.engine.settings import Limits
from evolang.engine.spec import RunSpec
from evolang.language.task import Task
from evolang.runs import respacing
from evolang.runs.breeding import StoredAsynchronous, StoredGenerational
from evolang.runs.header import Header
from evolang.runs.stored import StoredCore
from evolang.spaces import Array, Space
from evolang.store.errors import StoreError
from evolang.store.file import RunFile


def made_or_resumed(
    path: str | os.PathLike[str],
    space: Space,
    spec: RunSpec,
    x0: Array | None,
    *,
    named: bool,
    seeded: bool,
    change_algorithm: bool,
    change_space: bool,
) -> StoredCore:
    assert spec.algorithm is not None
    header = Header.of(space, spec.algorithm, spec.settings, cheap_constraints=bool(spec.cheap_constraints))
    header.entries |= {} if named else {"parallel": None}
    if x0 is not None and (units := spec.task.space._units_of(x0)) is not None:
        header.entries["units"] = units.tolist()
    file, begun = RunFile(path, create=True), (header.settings, header.units, header.entries["recipe"])
    core = _core(spec, file, header)  # the pipeline is checked before any file is made
    with file.transaction(write=True):
        if file.is_new():
            file.create()
            file.write([header.written()])
            core.create(x0)
            return core
        switch = header.adopt(file, seeded=seeded, change_algorithm=change_algorithm, change_space=change_space)
        stored = Header.read(file, header.labels) if change_space else header
    # The seed, the first budget, the scales and the default's workers come from the file.
    if (header.settings, header.units, header.entries["recipe"]) != begun:
        algorithm = spec.algorithm if header.entries["recipe"] == begun[2] else default_for(header.entries["parallel"])
        core = _core(attrs.evolve(spec, settings=header.settings, algorithm=algorithm), file, header)
    books = attrs.evolve(spec, algorithm=None, settings=header.settings)  # the journal may be another algorithm's
    if stored.entries["space"] != header.entries["space"]:
        before = attrs.evolve(books, task=Task.of(stored.space, header.settings.directions))
        respacing.change_space(_core(before, file, stored), _core(books, file, header))
    elif switch:
        _core(books, file, header).start_over()
    core.resume(spec.limits)
    best = core.best.finding().genes if spec.cheap_constraints else None
    if best is not None and not core.screen.admissible(best[None]).all():
        message = f"The best point in {file.path} fails a cheap constraint, and is still its result. Use another file."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return core


def attached(
    path: str | os.PathLike[str], names: Mapping[str, Any], cheap_constraints: Sequence[CheapConstraint]
) -> StoredCore:
    file = RunFile(path, create=False)
    with file.transaction(write=False):
        if file.is_new():
            raise StoreError(f"{file.path} is empty, so it holds no run.")
        header = Header.read(file, names)
    algorithm, settings = header.algorithm(names, cheap_constraints=bool(cheap_constraints)), header.settings
    spec = RunSpec(Task.of(header.space, settings.directions), algorithm, settings, Limits(), None, cheap_constraints)
    core = _core(spec, file, header)
    core.reading(lambda: None)
    return core


def _core(spec: RunSpec, file: RunFile, header: Header) -> StoredCore:
    if header.units is not None and len(header.units) != spec.task.space.length:
        raise StoreError(f"{file.path} is damaged: its units do not fit its space.")
    kind = StoredCore if spec.algorithm is None else StoredAsynchronous if spec.asynchronous else StoredGenerational
    return kind(spec.in_units(header.units), file, header)
