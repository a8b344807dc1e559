"""The point that `evolang try` runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import evolang as ev
from evolang.cli.points import Points
from evolang.driver.command.arithmetic import Rule
from evolang.driver.command.text import number_in
from evolang.engine.arguments import starting_points
from evolang.language.errors import did_you_mean
from evolang.store.plain import plain, strict_json

_DRAWS = 2000  # random points that are tried against the cheap constraints


def point_to_try(space: ev.Space, x0: Any, given: Sequence[str], rules: Sequence[Rule]) -> Any:
    """The given values, and for the rest `x0`, or the middle, or a random point that the cheap constraints allow."""
    points = Points(space)
    cells = dict(_assignment(text, points.names) for text in given)
    rng, refusals = np.random.default_rng(0), []
    first = _middle(space, rng) if x0 is None else starting_points(space, x0)[0]
    for draw in range(1 if x0 is not None else _DRAWS):
        base = plain(space.point(space.sample(1, rng)[0] if draw else first))
        rest = {f"x.{name}": value if isinstance(value, str) else strict_json(value) for name, value in base.items()}
        point = points.read(rest | cells, _number)
        try:
            point = space.point(space.encode(point, exact=True))
        except ValueError as error:
            if points.is_fixed:
                raise
            refusals.append(str(error))  # an option that was given needs other variables than this point has
            continue
        if not (broken := [rule.text for rule in rules if any(rule(point))]):
            return point
        refusals.append(f"The point {plain(point)!r:.500} fails the cheap constraint {broken[0]!r}.")
        if not points.lacking(cells):
            break
    raise ValueError(f"{refusals[0]} Give another, as NAME=VALUE.")


def _middle(space: ev.Space, rng: np.random.Generator) -> Any:
    drawn = space.sample(1, rng)
    if space.kinds & {"permutation"}:
        return drawn[0]
    return np.where(space.bounded, space.from_unit(np.full((1, space.length), 0.5)), drawn)[0].astype(drawn.dtype)


def _assignment(text: str, names: Sequence[str]) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    known = [each.removeprefix("x.") for each in names]
    if not equals:
        raise ValueError(f"Give each value with its name, as in {known[0]}=..., not {text.strip()!r}.")
    if name not in known:
        hint = did_you_mean(name, known) or f" There are: {', '.join(known):.200}."
        raise ValueError(f"The study has no variable {name!r}.{hint}")
    return f"x.{name}", value


def _number(cell: str, name: str) -> float:
    if (value := number_in(cell)) is None:
        raise ValueError(f"{cell!r:.60} for {name} is not a number, such as -1.5e-3.")
    return value
