"""Branches with nobody in them. They are dealt with here, so that no operator has to."""

from collections.abc import Callable
from typing import Any

from evolang.language.context import Context
from evolang.language.population import Population
from evolang.language.stage_input import StageInput
from evolang.language.term import Schedule, Term

Test = Callable[[Population, Context], bool]


def idle(incoming: StageInput) -> Test | None:
    """A test of whether the stage returns nobody, because its size is 0 or it gets nobody; None if it never does."""
    if incoming.term is None:
        return None
    unwanted, starved = _unwanted(incoming), incoming.emptied and _needs_individuals(incoming.term)
    if not starved:
        return unwanted
    return lambda pop, ctx: not len(pop) or (unwanted is not None and unwanted(pop, ctx))


def size_after(incoming: StageInput, size: int | None) -> int | None:
    """The size that a stage which may be idle promised, as far as it can keep that."""
    assert incoming.term is not None
    if _size(incoming.term)[1] == 0 or (incoming.size == 0 and _needs_individuals(incoming.term)):
        return 0
    return size if incoming.size and not isinstance(_size(incoming.term)[1], Schedule) else None


def _size(term: Term) -> tuple[str, Any]:
    """The name and the value of the argument that says how many individuals it returns."""
    name = next((name for name, allowed in term._definition.ranges.items() if allowed.size), "")
    return name, term.arguments.get(name)


def _unwanted(incoming: StageInput) -> Test | None:
    assert incoming.term is not None
    name, size = _size(incoming.term)
    if size is None:
        return None
    scheduled = isinstance(size, Schedule)
    if not incoming.branch:
        ends = [size] if not scheduled else size._extremes
        if 0 in map(round, ends):
            incoming.refuse(
                "leaves no population", f"Give it at least 1 for {name}. Only a branch of ev.concat may be empty."
            )
        return None
    if not scheduled:
        return None if size else lambda pop, ctx: True
    read = incoming._reader(name, size, None)
    return lambda pop, ctx: bool(read(ctx) <= 0.5)


def _needs_individuals(term: Term) -> bool:
    """A stage that draws new ones, or takes them from the parents, has work to do even if it gets nobody."""
    draws = any(each._definition.role == "init" for each in term._walk())
    joins = any(each._definition.role == "join" for each in term._walk(scopes=False))
    return not (draws or joins or term.name == "ev.observe")
