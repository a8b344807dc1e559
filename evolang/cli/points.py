"""Points that people have typed, in a table's cells or on the command line."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

import evolang as ev
from evolang.cli.designs import NOTHING, Fit, fit, parts
from evolang.driver.command.inputs import entries_of
from evolang.store.plain import plain

_SAMPLED, _GENES = 500, 100_000  # the points that show what a space holds, and the most genes in them all

Number = Callable[[str, str], float]  # from a cell and its variable's name
Written = Callable[[Any, ev.Space], Any]  # a point as JSON holds it


def _written(x: Any, space: ev.Space) -> Any:
    return plain(space._record(x))


def examples(space: ev.Space, written: Written = _written) -> list[Any]:
    """Enough points to show each variable, also one that exists only under some option."""
    count = min(_SAMPLED // (20 if space._structures else 1), 1 + _GENES // space.length)
    return [written(x, space) for x in space.points(space.sample(count, np.random.default_rng(0)))]


class Points:
    """Reads the points of a space. Variables and their items are named as `export` names them: x.span, x.v[0]."""

    def __init__(self, space: ev.Space, written: Written = _written) -> None:
        sample = examples(space, written)
        self._named = entries_of(space).get("x") is not space
        rows = [{f"x.{name}": value for name, value in x.items()} if self._named else {"x": x} for x in sample]
        self._always = set.intersection(*map(set, rows))
        self._variables: dict[str, Any] = {}  # an example of each
        self._structures: set[str] = set()
        self._options: dict[str, list[tuple[Any, Any]]] = {}  # each as it is written, and as it is
        for key, entry in entries_of(space).items():
            name = f"x.{key}" if self._named else "x"
            self._variables[name] = written(entry.point(entry.sample(1, np.random.default_rng(0))[0]), entry)
            if entry._structures:
                self._structures.add(name)
                self._variables[name] = ""
            elif isinstance(entry, ev.Choice):
                self._options[name] = list(zip(written(entry.options, entry), entry.options, strict=True))
                self._variables[name] = np.full(entry.dim or (), "").tolist()
            elif isinstance(entry, ev.Bits):
                self._options[name] = [(False, False), (True, True)]
        self._parts = {part: (name, v) for name, value in self._variables.items() for part, v in parts(value, name)}
        self.names = list(self._parts)

    def is_number(self, part: str) -> bool:
        name, value = self._parts[part]
        return name not in self._options and isinstance(value, int | float)

    def lacking(self, given: Mapping[str, Any]) -> list[str]:
        """What every point has, and these parts do not give."""

        def missing(part: str, value: Any) -> list[str]:
            if part in given or not isinstance(value, list):
                return [] if part in given else [part]
            return [each for i, item in enumerate(value) for each in missing(f"{part}[{i}]", item)]

        return [
            part for name, value in self._variables.items() if name in self._always for part in missing(name, value)
        ]

    def read(self, cells: Mapping[str, str], number: Number) -> Any:
        """A variable that only some points have is left out where its cells are empty."""
        filled = {self._parts[part][0] for part, cell in cells.items() if cell and self._is_given(part, cell)}
        point = {
            name.removeprefix("x."): self._value(name, cells, number)
            for name in self._variables
            if name in self._always or name in filled
        }
        return point if self._named else point["x"]

    def changed(self, point: Mapping[str, Any], cells: Mapping[str, str], number: Number) -> dict[str, Any]:
        """The variables that the cells are about. Items that they leave out stay as they are in the point."""
        names = {self._parts[part][0] for part in cells}
        leaves = (part for name in names - cells.keys() for part in parts(point[name[2:]], name))
        kept = {part: str(value) for part, value in leaves if not isinstance(value, list)}
        return {name[2:]: self._value(name, kept | dict(cells), number) for name in names}

    def _is_given(self, part: str, cell: str) -> bool:
        options = self._options.get(self._parts[part][0], ())
        return cell.casefold() not in NOTHING or any(shown == cell for shown, _ in options)

    def _value(self, part: str, cells: Mapping[str, str], number: Number) -> Any:
        (name, example), cell = self._parts[part], cells.get(part, "")
        shown = part.removeprefix("x.")
        if isinstance(example, list):
            if cell:
                leaves = [leaf for leaf, value in parts(example, part) if not isinstance(value, list)]
                if len(items := _items(cell)) != len(leaves):
                    raise ValueError(f"{shown} needs {len(leaves)} values, and {cell!r:.60} has {len(items)}.")
                cells = dict(zip(leaves, items, strict=True)) | {k: v for k, v in cells.items() if v and k != part}
            return [self._value(f"{part}[{i}]", cells, number) for i in range(len(example))]
        if name in self._structures:
            with suppress(ValueError, RecursionError):
                return json.loads(cell) if cell.startswith(("[", "{")) else cell.removeprefix("'")
            return cell
        if name in self._options:
            return _option(cell, self._options[name], shown)
        value = number(cell, shown)
        return int(value) if isinstance(example, int) and value.is_integer() else value


def _items(cell: str) -> list[str]:
    """Those of a whole vector in one cell, as JSON, Python or numpy write it."""
    tokens = re.findall(r""""(?:[^"\\]|\\.)*+"|'[^']*+'|[^\s,;\[\]()"']+""", cell)
    return [json.loads(token) if token.startswith('"') else token.strip("'") for token in tokens]


def _option(cell: str, options: list[tuple[Any, Any]], name: str) -> Any:
    """Text may differ in case and spacing, but a number is never rounded to an option."""
    tests: tuple[Callable[[Any], bool], ...] = (
        lambda shown: cell == ("" if shown is None else str(shown)),
        lambda shown: fit(cell, shown) is Fit.EXACT,
        lambda shown: isinstance(shown, str) and fit(cell, shown) is Fit.ROUNDED,
    )
    for matches in tests:
        if len(found := [option for shown, option in options if matches(shown)]) == 1:
            return found[0]
        if found:
            raise ValueError(f"{cell!r:.60} for {name} could be any of {found!r:.200}.")
    if not cell:
        raise ValueError(f"it has nothing for {name}.")
    raise ValueError(f"{cell!r:.60} for {name} is none of its options, {[shown for shown, _ in options]!r:.200}.")
