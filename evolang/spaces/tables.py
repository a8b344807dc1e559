"""Tables as the inputs of programs: which column goes by which name."""

import unicodedata
import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

from evolang.spaces.values import as_array, check_units


def _names(heading: Any) -> tuple[str, str, str]:
    """What a column may be called in a formula, from the plainest to one that no other heading gives.

    They follow from the heading alone, so a formula finds its columns in any table, even after it was stored.
    """
    word = str(heading) if isinstance(heading, str) else f"x{heading}"
    if not word.isidentifier():
        letters = (each if f"x{each}".isidentifier() else " " for each in unicodedata.normalize("NFKC", word))
        word = "_".join("".join(letters).split())
        word = word if word.isidentifier() else f"x{word}"
    code = zlib.crc32(f"{isinstance(heading, str)} {heading}".encode(errors="replace"))
    return word, f"{word}_", f"{word}_{code:08x}"


def input_names(headings: Iterable[Any], taken: Collection[str]) -> dict[str, Any]:
    """The headings, each by a name of its own that is not `taken`.

    >>> input_names(["mass (kg)", "log", 2], taken=["log"])
    {'mass_kg': 'mass (kg)', 'log_': 'log', 'x2': 2}
    """
    names = {heading: _names(heading) for heading in headings}
    counts = Counter(name for own in names.values() for name in own)

    def chosen(heading: Any) -> str:
        free = (name for name in names[heading] if name not in taken and (name == heading or counts[name] == 1))
        return next(free, names[heading][-1])

    return {chosen(heading): heading for heading in names}


def by_heading(table: Any, inputs: Collection[str]) -> dict[str, Any]:
    """The columns of a dict or data frame that these inputs stand for, as far as it has them."""
    found = {name: table[name] for name in inputs if name in table}
    if len(found) == len(inputs):
        return found
    headings: dict[str, Any] = {}
    for heading in table.keys():  # noqa: SIM118  # a series iterates over its values
        for name in () if heading in found else _names(heading):
            if name in inputs and name not in found and headings.setdefault(name, heading) != heading:
                raise ValueError(f"The input {name} could be {headings[name]!r} or {heading!r}. Drop one of them.")
    return found | {name: table[heading] for name, heading in headings.items()}


def by_position(table: Any, count: int) -> list[Any] | None:
    """The columns of an array that has a row for each case, and so many columns."""
    array = as_array(table)
    if array.ndim != 2 or array.shape[1] != count:
        return None
    check_units("The table", table)
    return list(array.T)
