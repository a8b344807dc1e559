"""Results that people have filled into a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from evolang.evaluators.command.numbers import number_in
from evolang.evaluators.command.responses import Responses
from evolang.evaluators.command.text import decoded

LARGEST = 200_000_000  # bytes

_HEADER_WITHIN = 50  # lines
_FAILED = ("fail", "failed", "failure")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234: a thousand, or one and a bit

Row = tuple[int, list[str]]  # a line's number, and its cells


class Entry(NamedTuple):
    id: int
    outputs: dict[str, float] | None
    failure: str | None = None


def read_sheet(path: Path, responses: Responses) -> list[Entry]:
    """Each row that has its values or says "failed". A row with no value is not done yet, and is passed over."""
    with path.open("rb") as file:
        data = file.read(LARGEST + 1)
    try:
        if len(data) > LARGEST:
            raise ValueError(f"it is larger than {LARGEST:,} bytes.")
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError("it is a workbook. Save it as CSV.")
        return _entries(decoded(data), responses)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


def _entries(text: str, responses: Responses) -> list[Entry]:
    delimiter, header, rows = _table(text)
    names = responses.names
    columns = [_column(header, spellings) for spellings in (["id"], *(_spellings(name, responses) for name in names))]
    status = header.index("status") if "status" in header else None
    filled = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise ValueError(f"line {line} has more cells than the header. A decimal comma needs ; between cells.")
        cells = cells + [""] * (len(header) - len(cells))
        id, *values = (cells[column] for column in columns)
        state = "" if status is None else cells[status].lower()
        if (any(values) or state in _FAILED) and state != "added" and id.lower() != "id":
            filled.append((line, id, values))
    mark = _decimal_mark([(line, value) for line, _, values in filled for value in values], delimiter)
    entries = []
    for line, id, values in filled:
        if not (whole := re.fullmatch(r"(\d{1,18})(?:[.,]0{1,2})?", id, re.ASCII)):
            raise ValueError(f"line {line} has {id!r} for its id, which is not a whole number.")
        if not any(values) or any(value.lower() in _FAILED for value in values):
            entries.append(Entry(int(whole[1]), None, "it was marked as failed"))
        else:
            outputs = {name: _number(value, mark, line, name) for name, value in zip(names, values, strict=True)}
            entries.append(Entry(int(whole[1]), outputs))
    return entries


def _table(text: str) -> tuple[str, list[str], list[Row]]:
    """The header is the first row with a cell "id", under whichever delimiter gives one."""
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter)
        for line, cells in rows:
            header = [_folded(cell) for cell in cells]
            if "id" in header and len(header) > 1:
                return delimiter, header[: max(i for i, name in enumerate(header) if name) + 1], list(rows)
            if line > _HEADER_WITHIN:
                break
    raise ValueError("no header was found. One row must name the columns: id, and each value.")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    for cells in reader:
        yield reader.line_num, [cell.strip(" \t\xa0\u202f\u200b\ufeff") for cell in cells]


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _spellings(name: str, responses: Responses) -> list[str]:
    """An objective may also be called what `export` calls it."""
    if name not in responses.objectives:
        return [name]
    return [name, "f", "value"] if len(responses.objectives) == 1 else [name, f"f[{responses.objectives.index(name)}]"]


def _column(header: Sequence[str], spellings: Sequence[str]) -> int:
    for name in map(_folded, spellings):
        if header.count(name) > 1:
            raise ValueError(f"two columns are called {name!r}.")
        if name in header:
            return header.index(name)
    raise ValueError(f"there is no column {spellings[0]!r}. The header has: {', '.join(header):.200}.")


def _decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """The mark that the numbers show, where any does so beyond doubt; else the one that goes with the delimiter."""
    marked = [
        (line, cell, mark) for line, cell in cells for mark in ".," if mark in cell and not _has_groups(cell, mark)
    ]
    certain = {mark: (line, cell) for line, cell, mark in marked if not _GROUPED.fullmatch(cell)}
    if len(certain) > 1:
        (a, one), (b, other) = certain.values()
        raise ValueError(f"line {a} has {one} and line {b} has {other}. Use one decimal mark throughout.")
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


def _number(cell: str, mark: str, line: int, name: str) -> float:
    text = cell.replace("\u2212", "-")
    separator = f"[{',' if mark == '.' else '.'} '\xa0\u202f]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:{separator}\d{{3}})+{re.escape(mark)}\d*", text):
        text = re.sub(separator, "", text)
    elif _GROUPED.fullmatch(text) and mark not in text:
        raise ValueError(f"line {line} has {cell} for {name}, and other numbers have {mark!r} as their decimal mark.")
    value = None if mark == "," and "." in text else number_in(text.replace(mark, "."))
    if value is None:
        shown = f"{cell!r:.60}, which is not a number" if cell else "nothing"
        raise ValueError(f"line {line} has {shown} for {name}. For a trial with no result, write failed.")
    return value
