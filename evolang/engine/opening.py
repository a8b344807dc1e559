"""Making, resuming and attaching to a run file."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from evolang.engine.core import Parts
from evolang.engine.heading import Heading
from evolang.engine.screen import CheapConstraint
from evolang.engine.settings import Limits
from evolang.engine.stored import StoredCore
from evolang.language.algorithm import Algorithm
from evolang.language.population import Frame
from evolang.spaces import Array, Space
from evolang.store.errors import StoreError
from evolang.store.file import RunFile


def made_or_resumed(
    path: str | os.PathLike[str], space: Space, parts: Parts, x0: Array | None, *, seeded: bool, change_algorithm: bool
) -> StoredCore:
    assert parts.algorithm is not None
    heading = Heading.of(space, parts.algorithm, parts.settings, cheap_constraints=bool(parts.cheap_constraints))
    if x0 is not None and (units := parts.frame.space._units_of(x0)) is not None:
        heading.entries["units"] = units.tolist()
    file, begun = RunFile(path, create=True), (heading.settings, heading.units)
    core = _core(parts, file, heading)  # the pipeline is checked before any file is made
    with file.transaction(write=True):
        if file.is_new():
            file.create()
            file.write([heading.written()])
            core.create(x0)
            return core
        switch = heading.adopt(file, seeded=seeded, change_algorithm=change_algorithm)
    if (heading.settings, heading.units) != begun:  # the seed, the first budget and the scales come from the file
        core = _core(attrs.evolve(parts, settings=heading.settings), file, heading)
    core.resume(parts.limits, switch=switch)
    best = core.best.finding().genes if parts.cheap_constraints else None
    if best is not None and not core.screen.admissible(best[None]).all():
        message = f"The best point in {file.path} fails a cheap constraint, and is still its result. Use another file."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return core


def attached(
    path: str | os.PathLike[str], names: Mapping[str, Any], cheap_constraints: Sequence[CheapConstraint]
) -> tuple[StoredCore, Algorithm | None]:
    file = RunFile(path, create=False)
    with file.transaction(write=False):
        if file.is_new():
            raise StoreError(f"{file.path} is empty, so it holds no run.")
        heading = Heading.read(file, names)
    algorithm, settings = heading.algorithm(names, cheap_constraints=bool(cheap_constraints)), heading.settings
    parts = Parts(Frame.of(heading.space, settings.directions), algorithm, settings, Limits(), None, cheap_constraints)
    core = _core(parts, file, heading)
    core.reading(lambda: None)
    return core, algorithm


def _core(parts: Parts, file: RunFile, heading: Heading) -> StoredCore:
    if heading.units is not None and len(heading.units) != parts.frame.space.length:
        raise StoreError(f"{file.path} is damaged: its units do not fit its space.")
    return StoredCore(parts.in_units(heading.units), file, heading)
