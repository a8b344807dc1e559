"""A point, written for a program."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from evolang.driver.command.text import encoding_of
from evolang.spaces import Mixed, Space
from evolang.store.plain import plain

_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}:\s][^{}:\n]{0,99})(?::([^{}\n]{0,30}))?\}")
_WIDEST = 9999  # characters, for the width and precision of a format


def variables(x: Any) -> dict[str, Any]:
    """A point by name, in plain values. That of a space which is no dict is called x."""
    named: dict[str, Any] = plain(dict(x) if isinstance(x, Mapping) else {"x": x}, _label)
    return named


def entries_of(space: Space) -> dict[str, Space]:
    """The space of each of those variables."""
    return dict(space._entries) if type(space) is Mixed else {"x": space}


def _label(option: Any) -> str:
    return str(getattr(option, "name", option) if hasattr(option, "_value_") else option)


def scalars(named: Mapping[str, Any]) -> dict[str, Any]:
    """With each list spread out as name[0], name[1], ..."""
    spread: dict[str, Any] = {}
    for name, value in named.items():
        spread |= {f"{name}[{i}]": item for i, item in enumerate(value)} if isinstance(value, list) else {name: value}
    return spread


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
        self._scalars = scalars(named)
        self._values, self._used = {**extras, **named, **self._scalars}, set[str]()
        self._clashes = named.keys() & scalars({n: v for n, v in named.items() if isinstance(v, list)}).keys()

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
        return [name for name in self._scalars if name not in self._used and name.rpartition("[")[0] not in self._used]

    def _words(self, match: re.Match[str]) -> list[str]:
        if match[1] in self._clashes:
            raise ValueError(f"{match[0]} could be the variable of that name, or an item of a vector. Rename one.")
        self._used.add(match[1])
        try:
            return words(self._values[match[1]], match[2])
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{match[0]} cannot be filled with {self._values[match[1]]!r}: {error}.") from None
