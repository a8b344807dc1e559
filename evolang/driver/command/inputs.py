"""A point, written for a program."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evolang.driver.command.text import encoding_of
from evolang.spaces import Mixed, Sides, Space
from evolang.spaces.mixed import Conditional, middle
from evolang.store.plain import plain

_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}:\s][^{}:\n]{0,99})(?::([^{}\n]{0,30}))?\}")
_WIDEST = 9999  # characters, for the width and precision of a format


class Matrix(list[Any]):
    """The rows of a variable with several axes."""


def variables(x: Any) -> dict[str, Any]:
    """A point by name, in plain values. That of a space which is no dict is called x."""
    given = dict(x) if isinstance(x, Mapping) else {"x": x}
    matrices = {name for name, value in given.items() if isinstance(value, np.ndarray) and value.ndim > 1}
    return {name: Matrix(value) if name in matrices else value for name, value in plain(given, _label).items()}


def stand_ins(space: Space) -> dict[str, Any]:
    """With a `OneOf`, a fixed legal value for every variable, since a program has a place for each."""
    entries = space._entries if isinstance(space, Conditional) else ()
    return variables({name: entry.point(middle(entry)) for name, entry in entries})


def entries_of(space: Space) -> dict[str, Space]:
    """The space of each of those variables."""
    return dict(space._entries) if isinstance(space, Mixed) and not isinstance(space, Sides) else {"x": space}


def _label(option: Any) -> str:
    return str(getattr(option, "name", option) if hasattr(option, "_value_") else option)


def _inside(named: Mapping[str, Any]) -> dict[str, Any]:
    """The items of each list, at any depth: name[0], name[0][1], ..."""
    found: dict[str, Any] = {}
    for name, value in named.items():
        if isinstance(value, list):
            items = {f"{name}[{i}]": item for i, item in enumerate(value)}
            found |= items | _inside(items)
    return found


def words(value: Any, spec: str | None = None) -> list[str]:
    """A value as text: floats in full, bits as 0 and 1, and a word for each item of a list."""
    if isinstance(value, list):
        return [word for item in value for word in words(item, spec)]
    if spec and any(int(digits) > _WIDEST for digits in re.findall(r"\d+", spec)):
        raise ValueError(f"a format may be up to {_WIDEST:,} characters wide")
    value = int(value) if isinstance(value, bool) else value
    return [format(value, spec) if spec else str(value)]


class Filler:
    """Fills in {name} and {name:format}. Other braces, and ${name}, are the program's own and stay."""

    def __init__(self, named: Mapping[str, Any], **extras: Any) -> None:
        self._named, items = named, _inside(named)
        self._values, self._used = {**extras, **named, **items}, set[str]()
        self._clashes = named.keys() & items.keys()

    def file(self, template: bytes) -> bytes:
        """In the template's own encoding. Bytes that are no text in it pass through as they are."""
        encoding = encoding_of(template)
        if encoding.startswith(("utf-16", "utf-32")):
            return self.text(template.decode(encoding, "surrogatepass")).encode(encoding, "surrogatepass")

        def writable(word: str) -> str:
            lacking = word.encode(encoding, "ignore").decode(encoding) != word  # a code page, so UTF-8 must do
            return word.encode(errors="surrogateescape").decode(encoding, "surrogateescape") if lacking else word

        return self.text(template.decode(encoding, "surrogateescape"), writable).encode(encoding, "surrogateescape")

    def text(self, template: str, quote: Callable[[str], str] = str) -> str:
        def filled(match: re.Match[str]) -> str:
            return " ".join(map(quote, self._words(match))) if match[1] in self._values else match[0]

        return _PLACEHOLDER.sub(filled, template)

    def arguments(self, argument: str) -> list[str]:
        """An argument that is just one list becomes several."""
        match = _PLACEHOLDER.fullmatch(argument)
        return self._words(match) if match and match[1] in self._values else [self.text(argument)]

    def unused(self) -> list[str]:
        return [each for name, value in self._named.items() for each in self._unused(name, value)]

    def _unused(self, name: str, value: Any) -> list[str]:
        if name in self._used or not isinstance(value, list):
            return [name] * (name not in self._used)
        return [each for i, item in enumerate(value) for each in self._unused(f"{name}[{i}]", item)]

    def _words(self, match: re.Match[str]) -> list[str]:
        if match[1] in self._clashes:
            raise ValueError(f"{match[0]} could be the variable of that name, or an item of a vector. Rename one.")
        self._used.add(match[1])
        try:
            return words(self._values[match[1]], match[2])
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{match[0]} cannot be filled with {self._values[match[1]]!r}: {error}.") from None
