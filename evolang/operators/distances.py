"""A tour's distances, as compiled loops read them."""

import math

import numpy as np

from evolang import Setup, Tour, compiled

from .arrays import Array, read_only

# A rule says how two rows of the data give a distance: it is a norm plus a rounding.
TABLE, _EARTH, _EUCLIDEAN, _MANHATTAN, _CHEBYSHEV = 0, 1, 2, 3, 4
_NEAREST, _UP, _ATT = 8, 16, 24
_RULES = {
    "euclidean": _EUCLIDEAN,
    "manhattan": _MANHATTAN,
    "chebyshev": _CHEBYSHEV,
    "EUC": _EUCLIDEAN + _NEAREST,
    "MAN": _MANHATTAN + _NEAREST,
    "MAX": _CHEBYSHEV + _NEAREST,
    "CEIL": _EUCLIDEAN + _UP,
    "ATT": _EUCLIDEAN + _ATT,
}
_SMALL = 500  # places whose table takes 2 MB, and is read sooner than a distance is worked out


def tour_of(setup: Setup) -> Tour:
    if not isinstance(setup.space, Tour):
        setup.refuse(f"needs distances, but the space is {setup.space!r}", "Use ev.Tour(distances).")
    return setup.space


def ruler(space: Tour) -> tuple[Array, int]:
    """The data and the rule that `cost` takes. The data is always read-only, or numba would compile each loop twice."""
    places = space.coordinates
    if places is None or space.geometry is None or space.n <= _SMALL:
        return read_only(space.distances), TABLE
    if space.geometry == "GEO":
        return read_only(3.141592 * (np.trunc(places) + 5 / 3 * (places - np.trunc(places))) / 180), _EARTH
    return read_only(places), _RULES[space.geometry.partition("_")[0]]


@compiled(indexed=True)
def cost(data: Array, rule: int, a: int, b: int) -> float:
    """`Tour.between` for two different places."""
    return data[a, b] if rule == TABLE else _measured(data, rule, a, b)  # type: ignore[no-any-return]


@compiled(indexed=True)
def _measured(data: Array, rule: int, a: int, b: int) -> float:
    norm, rounding, total = rule & 7, rule & 24, 0.0
    if norm == _EARTH:
        q1 = math.cos(data[a, 1] - data[b, 1])
        q2, q3 = math.cos(data[a, 0] - data[b, 0]), math.cos(data[a, 0] + data[b, 0])
        return float(math.floor(6378.388 * math.acos(max(-1.0, min(((1 + q1) * q2 - (1 - q1) * q3) / 2, 1.0))) + 1))
    for axis in range(data.shape[1]):
        gap = abs(data[a, axis] - data[b, axis])
        total = total + gap * gap if norm == _EUCLIDEAN else total + gap if norm == _MANHATTAN else max(total, gap)
    if norm == _EUCLIDEAN:
        total = math.sqrt(total / 10 if rounding == _ATT else total)
    if not rounding or total > 2.0**53:  # it is whole already, and may not fit an integer
        return total
    return float(math.floor(total + 0.5) if rounding == _NEAREST else math.ceil(total))
