"""Earlier results, brought into a run from a table."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import attrs
import numpy as np

import evolang as ev
from evolang.cli.designs import variable_columns
from evolang.cli.points import Points
from evolang.cli.sheet import FAILED, book_columns, holds_units, note, output_column, require_width, spellings
from evolang.cli.table import Header, Row, decimal_mark, find_table, folded, number
from evolang.driver.command.inputs import variables
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import number_in

_DIGITS = 10  # to which a row must agree with a stored result: spreadsheets and pandas drop the last few
_SUMMARY = re.compile(
    r"(?:(?:sub|grand )?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?)\W*", re.IGNORECASE
)


class Earlier(NamedTuple):
    x: Any
    outcome: ev.Outcome


def results_in(text: str, run: ev.Run, responses: Responses) -> list[Earlier]:
    """Each row that has a result. Any that is wrong refuses them all."""
    core = run._stored()
    points = Points(run.space, core.header.plain)
    outputs = [spelling for name in (*responses.names, *responses.measured) for spelling in spellings(name, responses)]
    delimiter, header, rows = find_table(text, [*outputs, *points.names, *(name[2:] for name in points.names)])
    named = "responses" in core.header.entries
    if not named and not any(core.reader.constraints):
        responses = Responses.unnamed(core.task.objectives, *(_count(header, kind) for kind in ("in", "")))
    table = _Table(header, rows, points, responses)
    filled = list(table.filled(rows))
    mark = decimal_mark([(row.line, cell) for row in filled for cell in table.numbers(row)], delimiter)
    results = []
    for row in filled:
        try:
            x = run.space.point(run.space.encode(table.point(row, mark), exact=True))
            for rule in core.screen.constraints:
                if any(rule(x)):
                    raise ValueError(f"its point fails the cheap constraint {getattr(rule, 'text', '')!r}.")
            outcome = table.outcome(row, mark, x)
            results.append(Earlier(x, outcome if named else attrs.evolve(outcome, info=table.info_of(row))))
        except ValueError as error:
            cause = str(error) if str(error).startswith("line ") else f"line {row.line}: {error}"
            raise ValueError(f"{cause} Nothing was added.") from None
    return results


class _Table:
    """What each column holds, and so what a row says."""

    def __init__(self, header: Header, rows: Sequence[Row], points: Points, responses: Responses) -> None:
        self._header, self._points, self._responses = header, points, responses
        books = book_columns(header)
        self._status, self._info = books.get("status"), books.get("info")
        reserved = {*books.values(), *(header.find("id", with_unit=False) if books else ())}
        suspects = variable_columns(header, points.names, reserved)
        noted = {name for row in rows if isinstance(info := self.info_of(row), dict) for name in info}
        self._outputs = self._output_columns(reserved, reserved | suspects.keys(), noted)
        self._variables = variable_columns(header, points.names, reserved | set(self._outputs.values()) - {None})
        for name in self._variables.values():
            if list(self._variables.values()).count(name) > 1:
                raise ValueError(f"two columns are called {name.removeprefix('x.')!r}.")
        for name in points.lacking(dict.fromkeys(self._variables.values())):
            headings = ", ".join(header.headings)
            raise ValueError(f"there is no column {name.removeprefix('x.')!r}. The header has: {headings:.200}.")
        used = {*reserved, *self._outputs.values(), *self._variables}
        others = [heading for column, heading in enumerate(header.headings) if heading and column not in used]
        for heading in (heading for heading in others if books and heading.startswith(("x.", "x["))):
            raise ValueError(f"it has the variable {heading!r}, and this run has not. Remove that column to add it.")
        if others and not books:
            note(f"Columns that were passed over: {', '.join(others):.200}.")

    def _output_columns(self, reserved: set[int], avoided: set[int], noted: set[str]) -> dict[str, Any]:
        """Those of what was measured; or else of the outputs themselves. None stands for an export's `info`."""
        complaints = []
        for names in (self._responses.measured, self._responses.names):
            columns: dict[str, int | None] = {}
            for name in names:
                try:
                    column = output_column(self._header, self._spellings(name, noted), avoided)
                    if column in reserved:
                        raise ValueError(f"its column {name!r} is export's own, and does not hold that output.")
                    columns[name] = column
                except ValueError as error:
                    if name in noted:
                        columns[name] = None
                    else:
                        complaints.append(error)
            found = [column for column in columns.values() if column is not None]
            if len(set(found)) < len(found):
                raise ValueError(f"it needs a column for each of {', '.join(names)}, spelt just so.")
            if len(columns) == len(names):
                return columns
        raise complaints[0]

    def _spellings(self, name: str, noted: set[str]) -> list[str]:
        """An export's f is not this run's objective, if the export says that it is another output."""
        others = noted.intersection(self._header.headings) and "f" not in noted
        is_default = name in Responses(len(self._responses.objectives)).objectives
        return [name] if (name in noted or others) and not is_default else spellings(name, self._responses)

    def filled(self, rows: Sequence[Row]) -> Iterator[Row]:
        under_header, lacking = True, 0
        headings = list(map(folded, self._header.headings))
        for row in (row for row in rows if any(row.cells)):
            require_width(row, self._header)
            values = [row.cell(column) for column in self._outputs.values()]
            if list(map(folded, row.cells[: len(headings)])) == headings:
                under_header = True
            elif under_header and holds_units([*values, *self.numbers(row)]) and not self._is_a_point(row):
                note(f"Line {row.line} was taken for a row of units.")
            elif any(value.lower() in FAILED for value in values) or not (any(values) or self._is_told(row)):
                under_header, lacking = False, lacking + 1
            elif _SUMMARY.fullmatch(row.cells[0]) and 0 not in self._variables:
                raise ValueError(
                    f"line {row.line} begins with {row.cells[0]!r}, so it seems to sum up the others. Remove it."
                )
            else:
                under_header = False
                yield row
        if lacking:
            note(f"Rows that have no result, and were passed over: {lacking:,}.")

    def _is_a_point(self, row: Row) -> bool:
        """Where no variable is a number, that alone tells a trial from a row of units."""
        with suppress(ValueError):
            self.point(row, ".")
            return True
        return False

    def info_of(self, row: Row) -> Any:
        cell = row.cell(self._info)
        with suppress(ValueError, RecursionError):
            return json.loads(cell) if cell.startswith(("{", "[")) else cell or None
        return cell

    def _is_told(self, row: Row) -> bool:
        return row.cell(self._status).lower() in ("told", "added")

    def numbers(self, row: Row) -> list[str]:
        columns = (column for column, name in self._variables.items() if self._points.is_number(name))
        return [row.cell(column) for column in (*columns, *self._outputs.values())]

    def point(self, row: Row, mark: str) -> Any:
        cells = {name: row.cell(column) for column, name in self._variables.items()}
        own = {name.removeprefix("x.") for name in cells}  # the items of a vector in one cell have decimal points
        return self._points.read(
            cells, lambda cell, name: number(cell, mark if name in own else ".", row.line, name, "")
        )

    def outcome(self, row: Row, mark: str, x: Any) -> ev.Outcome:
        info, outputs = self.info_of(row), {}
        extras = info if isinstance(info, dict) else {}
        for name, column in self._outputs.items():
            if column is None and name in extras:
                value = math.nan if extras[name] is None else number_in(str(extras[name]))
                outputs[name] = number(str(extras[name]), ".", row.line, name) if value is None else value
            elif column is not None and not row.cell(column) and self._is_told(row) and extras.get(name) is None:
                outputs[name] = math.nan  # export writes nothing for it
            else:
                outputs[name] = number(row.cell(column), mark, row.line, name)
        outcome = self._responses.outcome(outputs, variables(x))
        return attrs.evolve(outcome, info=extras | outcome.info if extras and outcome.info else outcome.info or info)


def _count(header: Header, prefix: str) -> int:
    """How many inequalities, or equalities, an export has."""
    return sum(heading.startswith(f"{prefix}equalities[") for heading in header.headings)


def add_new(run: ev.Run, results: Sequence[Earlier], responses: Responses) -> int:
    """Add those that the run lacks, in one transaction, and say how many."""
    core = run._stored()
    limits = [abs(limit) for each in responses.constraints.values() for limit in each.values() if math.isfinite(limit)]
    slack = max(limits, default=0) * 10.0 ** -(_DIGITS + 2)  # near its limit, a constraint has few digits left
    rows = [(core.header.plain(each.x, run.space), _told(attrs.asdict(each.outcome)), each) for each in results]
    if not core.settings.noisy:  # there, a repeated row is a further sample
        rows = list({repr(row[:2]): row for row in rows}.values())

    def work() -> tuple[int, int]:
        stored = defaultdict(list)
        for trial in core.trials():
            if trial["status"] in ("told", "added") and trial["kind"] == "point":
                stored[_rounded(trial["x"])].append(_told(trial | {"value": trial["f"]}))
        new, seen, disputed = [], set(stored), 0
        for x, told, each in rows:
            known = stored[key := _rounded(x)]
            if (twin := next((i for i, other in enumerate(known) if _agree(told, other, slack)), None)) is None:
                new.append(each)
                disputed += key in seen
                seen.add(key)
            else:
                del known[twin]
        for each in new:
            run.add(each.x, each.outcome)
        return len(new), disputed

    added, disputed = core._atomically(work)
    if disputed and not core.settings.noisy:
        note(f"Rows whose point has another result too: {disputed:,}. Both results are kept, and the better counts.")
    return added


def _told(fields: Mapping[str, Any]) -> list[list[float]]:
    names = ("value", "inequalities", "equalities")
    return [np.array(fields.get(name, ()), float).reshape(-1).tolist() for name in names]


def _agree(one: list[list[float]], other: list[list[float]], slack: float) -> bool:
    return all(
        len(a) == len(b) and np.allclose(a, b, 10.0**-_DIGITS, allowed, equal_nan=True)
        for a, b, allowed in zip(one, other, (0, slack, slack), strict=True)
    )


def _rounded(x: Any) -> str:
    return repr(json.loads(json.dumps(x), parse_float=lambda text: float(f"{float(text):.{_DIGITS}g}") + 0.0))
