"""A table as spreadsheets save it: its header, its rows, and the numbers in its cells."""

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from evolang.driver.command.text import number_in

_HEADER_WITHIN = 50  # lines
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234: a thousand, or one and a bit
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.eE"}  # as an East Asian keyboard types them
_BLANKS = " \t\xa0\u202f\u200b\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Header:
    """Finds columns by their headings."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.headings = list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)])
        self._columns: dict[tuple[bool, str], list[int]] = defaultdict(list)
        for column, heading in enumerate(self.headings):
            self._columns[False, folded(heading)].append(column)
            if name := without_unit(heading):
                self._columns[True, folded(name)].append(column)

    def find(self, name: str, *, with_unit: bool) -> list[int]:
        """Case and spacing matter only between headings that differ in nothing else, such as t and T."""
        columns = self._columns.get((with_unit, folded(name)), [])
        return [column for column in columns if self.spells(column, name)] or columns

    def spells(self, column: int, name: str) -> bool:
        heading = self.headings[column].removeprefix("'")
        return name.strip() in (heading, without_unit(heading))


def folded(name: str) -> str:
    name = name.strip().removeprefix("'")  # export puts it before = + - @
    if len(name) <= 1000:  # a long run of accents takes quadratic time
        name = unicodedata.normalize("NFC", name)
    return re.sub(r"[\s_-]+", "_", name.casefold())


def without_unit(heading: str) -> str | None:
    """The name in "mass (kg)" or "x[0] [mm]". The index in "x[0]" is no unit."""
    if not heading.endswith((")", "]", "}")):
        return None
    depth = 0
    for place in reversed(range(len(heading))):
        depth += (heading[place] in ")]}") - (heading[place] in "([{")
        if not depth:
            is_index = heading[place + 1 : -1].isdigit() and not heading[:place].endswith(" ")
            return None if is_index else heading[:place].rstrip().removesuffix("/").rstrip()
    return None


def read_table(text: str) -> tuple[str, Header, list[Row]]:
    """The header is the first row with a cell "id", under whichever delimiter gives one."""
    for with_unit in (False, True):
        for delimiter in ",;\t|":
            rows = _rows(text, delimiter)
            for row in rows:
                names = [without_unit(cell) or "" for cell in row.cells] if with_unit else row.cells
                if len(names) > 1 and "id" in map(folded, names):
                    return _table(delimiter, row, rows)
                if row.line > _HEADER_WITHIN:
                    break
    raise ValueError("no header was found. One row must name the columns: id, and each value.")


def find_table(text: str, names: Sequence[str]) -> tuple[str, Header, list[Row]]:
    """The header is the row with the most of these names, under whichever delimiter gives the most."""
    wanted, most, place = set(map(folded, names)) - {""}, 0, None
    for delimiter in ",;\t|":
        for row in takewhile(lambda row: row.line <= _HEADER_WITHIN, _rows(text, delimiter)):
            found = wanted & {folded(name) for cell in row.cells for name in (cell, without_unit(cell) or "")}
            if len(row.cells) > 1 and len(found) > most:
                most, place = len(found), (delimiter, row)
    if place is None:
        raise ValueError("no header was found. One row must name the columns: each variable, and each value.")
    delimiter, header = place
    return _table(delimiter, header, (row for row in _rows(text, delimiter) if row.line > header.line))


def _table(delimiter: str, header: Row, rows: Iterator[Row]) -> tuple[str, Header, list[Row]]:
    *body, last = header, *rows
    if last.cells:
        raise ValueError(f"line {body[-1].line + 1 if body else header.line} opens a quote that is never closed.")
    _refuse_ditto_marks(body, delimiter)
    return delimiter, Header(header.cells), body[1:]


def _refuse_ditto_marks(rows: Sequence[Row], delimiter: str) -> None:
    """A quote that stands alone in a cell, and another further down, take the rows between them for one cell."""
    for before, row in pairwise(rows):
        for lines in (cell.split("\n") for cell in row.cells if "\n" in cell):
            if lines[0][:1] in ("", delimiter) and lines[-1].endswith(delimiter) and lines[1].count(delimiter) > 1:
                raise ValueError(f"line {before.line + 1} has a lone quote, which hides the next rows. Remove it.")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The last is empty, unless a quote has swallowed it."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 2))  # export writes a tree, or info, in one cell
    reader = csv.reader(io.StringIO(f"{text}\n\n"), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    for cells in reader:
        yield Row(reader.line_num, [cell.strip(_BLANKS) for cell in cells])


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """The mark that the numbers show, where any does so beyond doubt; else the one that goes with the delimiter."""
    marked = [
        (line, cell, mark) for line, cell in cells for mark in ".," if mark in cell and not _has_groups(cell, mark)
    ]
    certain = {mark: (line, cell) for line, cell, mark in marked if not _GROUPED.fullmatch(cell)}
    if len(certain) > 1:
        (a, one), (b, other) = certain.values()
        raise ValueError(f"line {a} has {one:.60} and line {b} has {other:.60}. Use one decimal mark throughout.")
    if certain:
        return next(iter(certain))
    usual = "," if delimiter == ";" else "."
    for line, cell, mark in marked:
        if mark != usual:
            raise ValueError(
                f"line {line} has {cell}, which could be over a thousand or under. Add a 0 if it has decimals."
            )
    return usual


def _has_groups(cell: str, mark: str) -> bool:
    """Whether this mark can only be a separator of thousands here."""
    other = "," if mark == "." else "."
    return cell.count(mark) > 1 or cell.find(other) > cell.find(mark)


def ungrouped(cell: str, mark: str) -> str | None:
    """A cell with a plain minus sign, a decimal point and nothing between its thousands, if it has this mark."""
    text = cell.replace("\u2212", "-")
    separator = f"[{',' if mark == '.' else '.'} '\u2019\xa0\u202f]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:{separator}\d{{3}})+(?:{re.escape(mark)}\d*)?", text):
        text = re.sub(separator, "", text)
    return None if mark == "," and "." in text else text.replace(mark, ".")


def number(
    cell: str, mark: str, line: int, name: str, advice: str = " For a trial with no result, write failed."
) -> float:
    cell = cell.translate(_FULL_WIDTH)
    if _GROUPED.fullmatch(cell.replace("\u2212", "-")) and mark not in cell:
        raise ValueError(
            f"line {line} has {cell} for {name}, and other numbers have {mark!r} as their decimal mark. "
            f"Write it without {cell[-4]!r} if that marks thousands."
        )
    value = number_in(ungrouped(cell, mark) or "")
    if value is None:
        shown = f"{cell!r:.60}, which is not a number" if cell else "nothing"
        raise ValueError(f"line {line} has {shown} for {name}.{advice}")
    return value
