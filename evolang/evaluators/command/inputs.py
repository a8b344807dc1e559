"""A point, written for a program."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from evolang.store.plain import plain

_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}:\s][^{}:\n]{0,99})(?::([^{}\n]{0,30}))?\}")


def variables(x: Any) -> dict[str, Any]:
    """A point by name, in plain values. That of a space which is no dict is called x."""
    named: dict[str, Any] = plain(dict(x) if isinstance(x, Mapping) else {"x": x}, _label)
    return named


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
    return [format(int(value) if isinstance(value, bool) else value, spec) if spec else _word(value)]


def _word(value: Any) -> str:
    return str(int(value) if isinstance(value, bool) else value)


class Filler:
    """Fills in {name} and {name:format}. Other braces, and ${name}, are the program's own and stay."""

    def __init__(self, named: Mapping[str, Any], **extras: Any) -> None:
        self._scalars = scalars(named)
        self._values, self._used = {**extras, **named, **self._scalars}, set[str]()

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
        self._used.add(match[1])
        try:
            return words(self._values[match[1]], match[2])
        except (ValueError, TypeError) as error:
            raise ValueError(f"{match[0]} cannot be filled with {self._values[match[1]]!r}: {error}.") from None
