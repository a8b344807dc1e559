"""The point that `evolang try` runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import evolang as ev
from evolang.cli.points import Points
from evolang.driver.command.arithmetic import Rule
from evolang.driver.command.inputs import entries_of
from evolang.driver.command.text import number_in
from evolang.engine.arguments import starting_points
from evolang.language.errors import did_you_mean
from evolang.store.plain import plain

_DRAWS = 2000  # random points that are tried against the cheap constraints


def point_to_try(space: ev.Space, x0: Any, assignments: Sequence[str], rules: Sequence[Rule]) -> Any:
    """The given values, and for the rest `x0`, or the middle, or a random point that the cheap constraints allow."""
    points, entries, rng = Points(space), entries_of(space), np.random.default_rng(0)
    cells = dict(_assignment(text, points.names) for text in assignments)
    start = {} if x0 is None else space.point(starting_points(space, x0)[0])
    refusals = []
    for draw in range(1 if start else _DRAWS):
        rest = {name: one.point(one.sample(1, rng)[0] if draw else _middle(one, rng)) for name, one in entries.items()}
        given = points.changed(plain(rest | start), cells, _number)
        point = space.point(space.encode(rest | start | given))
        space.encode(plain(point) | given, exact=True)  # what was typed is never rounded or dropped
        if not (broken := [rule for rule in rules if any(rule(point))]):
            return point
        refusals.append(f"The point {plain(point)!r:.500} fails the cheap constraint {broken[0].text!r}.")
    raise ValueError(f"{refusals[0]} Give another, as NAME=VALUE.")


def _middle(space: ev.Space, rng: np.random.Generator) -> Any:
    drawn = space.sample(1, rng)[0]
    if space.genome == "permutation":
        return drawn
    if not space.bounded.all():
        return space.rounded(np.where(space.bounded, space.low + space.span / 2, drawn)[None])[0]
    return space.from_unit(np.full((1, space.length), 0.5))[0]


def _assignment(text: str, names: Sequence[str]) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    known = [each.removeprefix("x.") for each in names]
    if not (equals and value):
        raise ValueError(f"Give each value with its name, as in {known[0]}=..., not {text.strip()!r}.")
    if name not in known:
        hint = did_you_mean(name, known) or f" There are: {', '.join(known):.200}."
        raise ValueError(f"The study has no variable {name!r}.{hint}")
    return f"x.{name}", value


def _number(cell: str, name: str) -> float:
    if (value := number_in(cell)) is None:
        raise ValueError(f"{cell!r:.60} for {name} is not a number, such as -1.5e-3.")
    return value
