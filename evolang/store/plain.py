"""Values as JSON that any reader takes."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_FINITE = json.JSONEncoder(allow_nan=False)


def plain(value: Any, other: Callable[[Any], str] = repr, depth: int = 0) -> Any:
    """A value as JSON can hold it. What it cannot hold is given to `other`, to be turned into text."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf":
            return value.tolist()
        value = value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple) and depth < 20:
        return [plain(item, other, depth + 1) for item in value]
    if isinstance(value, Mapping) and depth < 20:
        return {str(key): plain(item, other, depth + 1) for key, item in value.items()}
    return other(value)


def strict_json(value: Any) -> str:
    """JSON that any reader takes: NaN is null, and infinity is a number too large for a float."""
    try:
        return _FINITE.encode(value)
    except ValueError:
        if not isinstance(value, float | list | dict):
            return json.dumps(value)
    if isinstance(value, float):
        return "null" if math.isnan(value) else "1e999" if value > 0 else "-1e999"
    if isinstance(value, list):
        return f"[{', '.join(map(strict_json, value))}]"
    return "{" + ", ".join(f"{json.dumps(key)}: {strict_json(item)}" for key, item in value.items()) + "}"
