"""Whether a sheet's row shows the design of the trial that it names. Sheets get sorted and edited."""

import json
import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import Any

import attrs

from evolang.cli.table import Header, Row, folded, ungrouped
from evolang.driver.command.text import number_in
from evolang.store.plain import strict_json

_SLACK = 1e-11  # relative: Excel keeps 15 digits, and pandas' reader may keep as few as 12
_SAMPLED, _UNLIKELY = 20, 1e-3  # how many rows show what a column holds, and how seldom a guess may be wrong
_DECORATED = re.compile(r"[$€£]?\s?([-+−]?[\d.,'’\s]*\d\.?(?:[eEdD][-+]?\d+)?)\s?(%|[^\W\d].*|[°$€£].*)?")
_DATE = re.compile(r"(\d\d?)[-/.] ?[^\W\d]+|[^\W\d]+[-/. ](\d\d?)")  # Excel makes 08-Mar of 3/8
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"?|'[^']*'?|[^\s,;:\[\]{}()"']+""")
_TRUTHS = {  # Excel saves them in its own language
    True: {"true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "истина"},
    False: {"false", "f", "no", "n", "off", "falsch", "faux", "falso", "onwaar", "falskt", "ложь"},
    None: {"none", "null", "nan"},
}
NOTHING = {*_TRUTHS[None], "na", "n/a", "#n/a", "<na>", "-"}


class Fit(IntEnum):
    WRONG, ROUNDED, EXACT = range(3)


def fit(cell: str, value: Any) -> Fit:
    """How well a cell shows a value, allowing for the digits that it has and for what spreadsheets do to text."""
    if isinstance(value, list | dict):
        return _fit_of_items(cell, value)
    if isinstance(value, str):
        return _fit_of_text(cell, value)
    if (value is None or isinstance(value, bool)) and cell.casefold() in _TRUTHS[value]:
        return Fit.EXACT
    if value is None:
        return Fit.WRONG
    if cell == str(value):
        return Fit.EXACT
    return max((_fit_of_number(*reading, value) for reading in _readings(cell)), default=Fit.WRONG)


def _readings(cell: str) -> Iterator[tuple[float, float]]:
    """Each number that a cell may mean, with the worth of its last digit."""
    if len(cell) > 400 or not (match := _DECORATED.fullmatch(cell)):
        return
    for text in {ungrouped(match[1].strip(), mark) or "" for mark in ".,"}:
        if (shown := number_in(text)) is not None:
            digits, _, exponent = text.lower().replace("d", "e").partition("e")
            step = float(f"1e{int(exponent or 0) - len(digits.partition('.')[2])}") if shown or not exponent else 0.0
            yield shown, step
            if match[2] == "%":
                yield shown / 100, step / 100


def _fit_of_number(shown: float, step: float, value: float) -> Fit:
    if isinstance(value, int) and value.bit_length() > 1000:
        return Fit.WRONG
    if not (math.isfinite(shown) and math.isfinite(value)):
        return Fit.EXACT if shown == value else Fit.WRONG
    error = abs(shown - value) - (0 if isinstance(value, int) else _SLACK * abs(value))
    return Fit.EXACT if error <= 0 else Fit.ROUNDED if error <= step / 2 else Fit.WRONG


def _fit_of_text(cell: str, value: str) -> Fit:
    if value.split() in (cell.split(), cell.removeprefix("'").split()):
        return Fit.EXACT
    plain = value.strip().removeprefix("'")
    if folded(cell) in (folded(value), folded(plain), folded(re.sub(r"[^\0-\xff]", "?", plain))):  # ? in a code page
        return Fit.ROUNDED
    if plain.casefold() in ("true", "false"):
        return min(Fit.ROUNDED, fit(cell, plain.casefold() == "true"))
    if (fraction := re.fullmatch(r"(\d\d?)[-/.](\d\d?)", plain)) and (date := _DATE.fullmatch(cell)):
        return Fit.ROUNDED if int(date[1] or date[2]) in map(int, fraction.groups()) else Fit.WRONG
    numeric = Fit.WRONG if (number := number_in(plain)) is None else fit(cell, number)  # 007 is saved as 7
    return Fit.ROUNDED if numeric is Fit.EXACT or (numeric and "E+" in cell) else Fit.WRONG


def _fit_of_items(cell: str, value: list[Any] | dict[str, Any]) -> Fit:
    """A whole vector in one cell, as JSON, Python or numpy write it. Other text cannot be judged."""
    text = strict_json(value)
    if cell == text:
        return Fit.EXACT
    shown, items = _TOKEN.findall(cell), _TOKEN.findall(text)
    if len(shown) != len(items):
        return Fit.WRONG if cell.startswith(("[", "{", "(")) and "..." not in shown else Fit.ROUNDED
    fits = (
        Fit.EXACT if one == item else fit(one.strip("\"'"), json.loads(item))
        for one, item in zip(shown, items, strict=True)
    )
    return min(fits, default=Fit.EXACT)


def parts(value: Any, name: str = "x") -> Iterator[tuple[str, Any]]:
    """A point and everything in it, named as `export` names them: x, x.v, x.v[0]."""
    yield name, value
    if isinstance(value, dict):
        for key, item in value.items():
            yield from parts(item, f"{name}.{key}")
    elif isinstance(value, list):
        for i, item in enumerate(value):
            yield from parts(item, f"{name}[{i}]")


def variable_columns(header: Header, names: Sequence[str], taken: Container[int] = ()) -> dict[int, str]:
    """The variable in each column: x.span, or span if the sheet has no x.span. `taken` columns hold other things."""

    def columns(spelling: str) -> list[int]:
        found = ([c for c in header.find(spelling, with_unit=unit) if c not in taken] for unit in (False, True))
        return next(filter(None, found), [])

    claims: dict[int, list[str]] = defaultdict(list)
    for name in [name for name in names if name != "x"] if "x.x" in names else names:
        for column in columns(name) or columns(name.removeprefix("x.")):
            claims[column].append(name)
    for column, rivals in claims.items():
        if len(rivals) > 1:
            claims[column] = [name for name in rivals if header.spells(column, name) or header.spells(column, name[2:])]
    for vector, count in Counter(name.rpartition("[")[0] for name in names if name.endswith("]")).items():
        for joint, first in product(("", "_"), (0, 1)):  # a whole row of v0, v1 or of v_1, v_2
            numbered = [columns(f"{vector.removeprefix('x.')}{joint}{first + i}") for i in range(count)]
            if all(numbered) and not any(each[0] in claims for each in numbered):
                claims |= {each[0]: [f"{vector}[{i}]"] for i, each in enumerate(numbered)}
    return {column: rivals[0] for column, rivals in claims.items() if len(rivals) == 1}


def recognised(rows: Sequence[Row], columns: Iterable[int], values: Mapping[str, Sequence[float]]) -> dict[int, str]:
    """The variable in each of these columns, whatever its heading, where the cells could hardly match by chance."""
    found = {}
    for column in columns:
        cells = list(dict.fromkeys(filter(None, (row.cell(column) for row in rows[:_SAMPLED]))))
        readings = [list(_readings(cell)) for cell in cells]
        fitting = (name for name, known in values.items() if _chance(readings, known) < _UNLIKELY)
        if all(readings) and (name := next(fitting, None)):
            found[column] = name
    return found


def _chance(cells: Sequence[Sequence[tuple[float, float]]], known: Sequence[float]) -> float:
    """That each cell shows one of these sorted numbers by accident; 1 if some cell shows none."""
    chance, width = 1.0, known[-1] - known[0]
    for readings in cells:
        near = (
            step
            for shown, step in readings
            for at in [bisect_left(known, shown)]
            if any(_fit_of_number(shown, step, value) for value in known[max(at - 1, 0) : at + 1])
        )
        if not width or (step := min(near, default=None)) is None:
            return 1.0
        chance *= min(1.0, max(step, _SLACK) * len(known) / width)
    return chance


@attrs.frozen(slots=False)
class Designs:
    """The trials' points, beside the columns of a sheet that show them."""

    _points: Mapping[int, Any]
    _unanswered: Collection[int]  # the trials that are out, and have no result in the sheet
    _options: Mapping[str, Sequence[Any]]  # of each choice
    _header: Header
    _columns: Mapping[int, str]

    def require(self, row: Row, id: int) -> None:
        """Refuse a row that is not this trial's, or that fits it only by rounding and an unanswered one exactly."""
        fits = dict(self._fits(row, id))
        if not fits or (worst := fits[column := min(fits, key=fits.__getitem__)]) is Fit.EXACT:
            return
        if worst is Fit.WRONG:
            others = (other for other in self._points if all(each for _, each in self._fits(row, other)))
            owner = max(others, key=lambda other: (self._fit(row, other), other in self._unanswered), default=None)
            advice = "Put the ids and the variables back together, or remove the row if it ran another design."
        else:
            holders = (other for shown, _ in _readings(row.cell(column)) for other in self._holders[column, shown])
            if (owner := next((other for other in holders if self._fit(row, other) is Fit.EXACT), None)) is None:
                return
            advice = "Correct its id, or if it was only rounded, show more digits."
        own = dict(parts(self._points[id])).get(self._columns[column], "nothing")
        raise ValueError(
            f"line {row.line} has {row.cell(column):.60} for {self._header.headings[column]:.60}, "
            f"but trial {id} has {own!s:.60}. "
            + ("" if owner is None else f"The row seems to belong to trial {owner}. ")
            + f"{advice} Nothing was recorded."
        )

    def _fit(self, row: Row, id: int) -> Fit:
        return min(each for _, each in self._fits(row, id))

    def _fits(self, row: Row, id: int) -> Iterator[tuple[int, Fit]]:
        """A choice is wrong if the cell is just another of its options: 2 is no rounding of 1.5 there."""
        point = dict(parts(self._points[id])) if self._columns else {}
        for column, cell in enumerate(row.cells):
            if cell and (name := self._columns.get(column)) is not None:
                if name not in point and cell.casefold() in NOTHING:  # as for an inactive variable
                    continue
                own = fit(cell, point[name]) if name in point else Fit.WRONG
                options = self._options.get(name, ()) if own is Fit.ROUNDED else ()
                yield column, Fit.WRONG if any(fit(cell, option) is Fit.EXACT for option in options) else own

    @cached_property
    def _holders(self) -> dict[tuple[int, float], list[int]]:
        """The unanswered trials that have each number in each column."""
        holders = defaultdict(list)
        for id in self._unanswered:
            point = dict(parts(self._points[id]))
            for column, name in self._columns.items():
                if isinstance(value := point.get(name), float):
                    holders[column, value].append(id)
        return holders
