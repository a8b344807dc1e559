"""Reading what a program wrote. Anything that is not clearly the wanted numbers is unreadable."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evolang.driver.command.text import decoded, number_in
from evolang.engine.failure import Unreadable

LARGEST = 16_000_000  # bytes
DEEPEST = 50  # brackets inside brackets, in JSON


def read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST + 1)
    except OSError as error:
        raise Unreadable(f"{path.name} cannot be read: {error.strerror}") from None
    if len(data) > LARGEST:
        raise Unreadable(f"{path.name} is larger than {LARGEST:,} bytes")
    if not (text := decoded(data)).strip():
        raise Unreadable(f"{path.name} is empty")
    return text


def number(text: Any, name: str) -> float:
    value = number_in(str(text)) if isinstance(text, str | int | float) and not isinstance(text, bool) else None
    if value is None:
        raise Unreadable(f"{name} is {text!r:.60}, which is not a number")
    return value


def in_order(values: Sequence[Any], names: Sequence[str], hint: str = "") -> dict[str, float]:
    if len(values) != len(names):
        raise Unreadable(
            f"the output has {len(values)} items, but there should be {len(names)}: {', '.join(names)}{hint}"
        )
    return {name: number(value, name) for name, value in zip(names, values, strict=True)}


def from_numbers(text: str, names: Sequence[str]) -> dict[str, float]:
    """Numbers apart by white space, commas or semicolons, and nothing else."""
    items = re.split(r"\s*[,;]\s*|\s+", text.strip().rstrip(",;"), maxsplit=10_000)
    return in_order(items, names, ". To pick them out of other text, give a pattern")


def from_json(text: str, names: Sequence[str]) -> dict[str, Any]:
    """An object with these names, whose other entries are kept too; or the numbers in order."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"the output is not JSON: {error!s:.200}") from None
    level, depth = [data], 0
    while level := [item for box in level if isinstance(box, dict | list) for item in _items(box)]:
        if (depth := depth + 1) > DEEPEST:
            raise Unreadable(f"the output is nested more than {DEEPEST} deep")
    if not isinstance(data, dict):
        return in_order(data if isinstance(data, list) else [data], names)
    for name in names:
        if name not in data:
            raise Unreadable(f"the output has no {name!r}, only {list(data)!r:.200}")
    return data | {name: number(data[name], name) for name in names}


def _items(box: dict[str, Any] | list[Any]) -> Any:
    return box.values() if isinstance(box, dict) else box


def from_patterns(text: str, patterns: Mapping[str, str]) -> dict[str, float]:
    """For each name, the group in the last match of its pattern."""
    outputs = {}
    for name, pattern in patterns.items():
        matches = re.findall(pattern, text, re.MULTILINE)
        if not matches:
            raise Unreadable(f"nothing in the output matches the pattern for {name}, {pattern!r}")
        outputs[name] = number(matches[-1], name)
    return outputs
