"""Checking the keys of a study file's tables."""

from collections.abc import Mapping
from typing import Any

from evolang.language.errors import did_you_mean

NUMBER = (int, float)
AT_THE_TOP = "at the top, before the first [table]"
_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text", list: "a list", dict: "a table"}
_OTHER_WORDS = {"min": "low", "max": "high", "lo": "low", "hi": "high", "options": "choices", "argv": "run"}


def checked(table: Any, kinds: Mapping[str, Any], where: str, homes: Mapping[str, str]) -> dict[str, Any]:
    """The table, if its keys are among the `kinds` and have those types. `homes` says where other keys belong."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table, such as {{ low = 8.0, high = 14.0 }}, not {table!r:.60}.")
    for key, value in table.items():
        if key not in kinds:
            meant = _OTHER_WORDS.get(key.lower(), key.lower())
            hint = f" It belongs {homes[key]}." if key in homes else f" Its keys: {', '.join(kinds)}."
            raise ValueError(f"{where} has no key {key!r}.{did_you_mean(meant, kinds) or hint}")
        allowed = kinds[key] if isinstance(kinds[key], tuple) else (kinds[key],)
        if type(value) not in allowed:
            wanted = " or ".join(_WORDS[kind] for kind in allowed if kind is not int or float not in allowed)
            raise ValueError(f"{key} in {where} must be {wanted}, not {value!r:.60}.")
    return table
