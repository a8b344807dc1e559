"""Results that people have filled into a spreadsheet."""

import csv
import math
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import evolang as ev
from evolang.cli.designs import Designs, fit, parts, recognised, variable_columns
from evolang.cli.table import Header, Row, decimal_mark, folded, number, read_table, without_unit
from evolang.driver.command.inputs import entries_of
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import decoded, number_in

LARGEST = 200_000_000  # bytes
T = TypeVar("T")

_WIDEST = 200  # unknown columns that are looked at
FAILED = ("fail", "failed", "failure")
_BOOKS = ("kind", "generation", "status", "attempts", "asked", "finished", "seconds", "error", "info", "violation")
_DIGITS_OF_A_UNIT = re.compile(r"(?<=[^\W\d_])[\^*]{0,2}[-−]?[1-4](?![\d.,])|\b1/(?=[^\W\d])|\[1\]|\b10\^-?\d\d?")
_NO_VALUE = re.compile(r"#\w.*|n/a|na|err|error|crashed|timeout|fail(?:ed|ure)?", re.IGNORECASE)


class Entry(NamedTuple):
    id: int
    outputs: dict[str, float] | None
    failure: str | None = None


def read_file(path: Path, read: Callable[[str], T]) -> T:
    with path.open("rb") as file:
        data = file.read(LARGEST + 1)
    try:
        if len(data) > LARGEST:
            raise ValueError(f"it is larger than {LARGEST:,} bytes.")
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError("it is a workbook. Save it as CSV.")
        return read(decoded(data))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def entries_in(text: str, run: ev.Run, responses: Responses) -> list[Entry]:
    """Each row that has its values or says "failed". A row with no value is not done yet, and is passed over."""
    delimiter, header, rows = read_table(text)
    if not any(any(row.cells) for row in rows):
        return []
    trials = {trial["id"]: trial for trial in run._stored().trials()}
    examples = {trial["kind"]: trial["x"] for trial in trials.values()}
    sheet = _Sheet(header, responses, list({name: None for x in examples.values() for name, _ in parts(x)}))
    filled = [(row, sheet.id_of(row)) for row in sheet.filled(rows)]
    run._stored().require_known([id for _, id in filled])
    unanswered = {id for id, trial in trials.items() if trial["status"] == "pending"} - {id for _, id in filled}
    points = {id: trial["x"] for id, trial in trials.items()}
    in_question = (unanswered | {id for _, id in filled}) & points.keys()
    sheet.recognise([row for row, _ in filled], [points[id] for id in in_question])
    designs = Designs(points, unanswered, _options(run), header, sheet.variables)
    for row, id in filled:
        if id not in trials:
            raise ValueError(f"line {row.line} names trial {id}, which was handed out after the sheet was written.")
        designs.require(row, id)
    news = [(row, id) for row, id in filled if not sheet.repeats(row, trials[id])]
    if len(news) < len(filled):
        note(f"{len(filled) - len(news):,} rows were told already.")
    mark = decimal_mark([(row.line, value) for row, _ in news for value in sheet.values(row)], delimiter)
    entries = [sheet.entry(row, id, mark) for row, id in news]
    _require_one_result_each(entries, [row.line for row, _ in news])
    return entries


class _Sheet:
    """What each column holds, and so what a row says."""

    def __init__(self, header: Header, responses: Responses, names: Sequence[str]) -> None:
        self._header, self._responses = header, responses
        self._id = output_column(header, ["id"], ())
        self._books = set(book_columns(header).values())
        suspects = variable_columns(header, names, self._books | {self._id})
        self._outputs = {}
        for name in _asked_for(header, responses):
            column = output_column(header, spellings(name, responses), self._books | suspects.keys())
            self._outputs[name] = column
            if column in suspects and header.spells(column, suspects[column].removeprefix("x.")):
                note(f"The column {header.headings[column]!r} was read as the result {name}, not as the variable.")
        taken = {self._id, *self._outputs.values()}
        if len(taken) <= len(self._outputs):
            raise ValueError(f"it needs a column for each of id, {', '.join(self._outputs)}, spelt just so.")
        self.variables = variable_columns(header, names, self._books | taken)
        statuses = header.find("status", with_unit=False)
        self._status = next((c for c in statuses if c not in taken - self._books and c not in self.variables), None)

    def recognise(self, rows: Sequence[Row], points: Sequence[Any]) -> None:
        """Find the variables whose headings are not their names, and say so if some may be left unchecked."""
        known = {self._id, self._status, *self._outputs.values(), *self._books, *self.variables}
        unknown = [column for column, heading in enumerate(self._header.headings) if heading and column not in known]
        if self._books or not unknown:
            return
        values = defaultdict(list)
        for name, value in (part for point in points for part in parts(point)):
            if isinstance(value, float) and math.isfinite(value) and name not in self.variables.values():
                values[name].append(value)
        self.variables |= recognised(rows, unknown[:_WIDEST], {name: sorted(each) for name, each in values.items()})
        if rows and not self.variables:
            passed = ", ".join(self._header.headings[column] for column in unknown)
            note(f"No column has a variable's name, so the ids were not checked. Passed over: {passed:.200}.")

    def values(self, row: Row) -> list[str]:
        """A column of export's own that has an output's name holds no result unless the rest of the row does."""
        columns = self._outputs.values()
        if self._books and not any(row.cell(column) for column in columns if column not in self._books):
            return [""] * len(columns)
        return [row.cell(column) for column in columns]

    def filled(self, rows: Sequence[Row]) -> Iterator[Row]:
        under_header, columns = True, [self._id, *self._outputs.values(), *self.variables]
        for row in rows:
            require_width(row, self._header)
            id, state = row.cell(self._id), row.cell(self._status).lower()
            if folded(without_unit(id) or id) == "id":
                under_header = True
            elif state == "added" or not (any(self.values(row)) or state in FAILED):
                under_header = under_header and not id.isdigit()
            elif under_header and state not in FAILED and holds_units(list(map(row.cell, columns))):
                note(f"Line {row.line} was taken for a row of units.")
            else:
                under_header = False
                yield row

    def id_of(self, row: Row) -> int:
        if not (id := row.cell(self._id)):
            raise ValueError(f"line {row.line} has a result but no id.")
        if not (whole := re.fullmatch(r"(\d{1,18})(?:[.,]0{1,2})?", id, re.ASCII)):
            raise ValueError(f"line {row.line} has {id!r:.60} for its id, which is not a whole number.")
        return int(whole[1])

    def repeats(self, row: Row, trial: Mapping[str, Any]) -> bool:
        """Whether export wrote this row for a told trial. A spreadsheet may have rounded it since."""
        if not row.cell(self._status).lower() == trial["status"] == "told":
            return False
        f, info = trial["f"], trial["info"] if isinstance(trial["info"], dict) else {}
        told = info | dict(zip(self._responses.objectives, f if isinstance(f, list) else [f], strict=False))
        exported = dict(part for key in trial.keys() - {"x"} for part in parts(trial[key], key))
        return all(
            fit(cell, exported.get(self._header.headings[column], told.get(name)))
            for name, column in self._outputs.items()
            if (cell := row.cell(column)) and column not in self._books
        )

    def entry(self, row: Row, id: int, mark: str) -> Entry:
        values = self.values(row)
        if not any(values) or any(value.lower() in FAILED for value in values):
            return Entry(id, None, "it was marked as failed")
        cells = zip(self._outputs, values, strict=True)
        return Entry(id, {name: number(cell, mark, row.line, name) for name, cell in cells})


def book_columns(header: Header) -> dict[str, int]:
    """The columns that are export's own, if export wrote the table."""
    books = {name: columns[0] for name in _BOOKS if (columns := header.find(name, with_unit=False))}
    return books if books.keys() >= set(_BOOKS[:4]) else {}


def require_width(row: Row, header: Header) -> None:
    if any(row.cells[len(header.headings) :]):
        raise ValueError(f"line {row.line} has more cells than the header. A decimal comma needs ; between cells.")


def holds_units(cells: Sequence[str]) -> bool:
    """None of them could be an id, a variable, a result or the lack of one."""
    return not any(
        re.search(r"\d", _DIGITS_OF_A_UNIT.sub("", cell)) or number_in(cell) is not None or _NO_VALUE.fullmatch(cell)
        for cell in cells
    )


def _asked_for(header: Header, responses: Responses) -> list[str]:
    """What a trial measures; or the derived outputs themselves, if the table has those and not their sources."""

    def has(name: str) -> bool:
        return any(header.find(each, with_unit=unit) for each in spellings(name, responses) for unit in (False, True))

    whole = all(map(has, responses.measured)) or not all(map(has, responses.names))
    return responses.measured if whole else responses.names


def spellings(name: str, responses: Responses) -> list[str]:
    """An objective may also be called what `export` calls it."""
    if name not in responses.objectives:
        return [name]
    if len(responses.objectives) == 1:
        return [name, *(other for other in ("f", "value") if other not in responses.constraints)]
    return [name, f"f[{responses.objectives.index(name)}]"]


def output_column(header: Header, spellings: Sequence[str], avoided: Container[int]) -> int:
    """The first spelling that the header has, best of all in a column that nothing else could claim."""
    found = [(name, header.find(name, with_unit=with_unit)) for with_unit in (False, True) for name in spellings]
    free = [(name, [column for column in columns if column not in avoided]) for name, columns in found]
    for name, columns in free + found:
        if len(columns) > 1:
            raise ValueError(f"two columns are called {name!r}.")
        if columns:
            return columns[0]
    raise ValueError(f"there is no column {spellings[0]!r}. The header has: {', '.join(header.headings):.200}.")


def _options(run: ev.Run) -> dict[str, list[Any]]:
    """Those of each choice, by the name of its column."""
    options: dict[str, list[Any]] = {}
    for name, entry in entries_of(run.space).items():
        if isinstance(entry, ev.Choice):
            stem, plain = "x" if entry is run.space else f"x.{name}", run._stored().header.plain(entry.options, entry)
            items = parts(np.zeros(entry.dim or ()).tolist(), stem)
            options |= {part: plain for part, item in items if not isinstance(item, list)}
    return options


def _require_one_result_each(entries: Sequence[Entry], lines: Sequence[int]) -> None:
    first: dict[int, tuple[int, str]] = {}
    for entry, line in zip(entries, lines, strict=True):
        if entry.outputs is not None:
            values = repr([value + 0.0 for value in entry.outputs.values()])  # as text, since NaN equals nothing
            earlier, others = first.setdefault(entry.id, (line, values))
            if others != values:
                raise ValueError(f"Trial {entry.id} has one result on line {earlier} and another on line {line}.")


def note(text: str) -> None:
    print(text, file=sys.stderr)
