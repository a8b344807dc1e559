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
    if places is None or space.geometry is None or space.n <= _SMALL or places.shape[1] > 3:
        return read_only(space.distances), TABLE
    places = np.pad(places, [(0, 0), (0, 3 - places.shape[1])])  # a loop over the axes would take three times as long
    if space.geometry == "GEO":
        return read_only(3.141592 * (np.trunc(places) + 5 / 3 * (places - np.trunc(places))) / 180), _EARTH
    return read_only(places), _RULES[space.geometry.partition("_")[0]]


@compiled(indexed=True)
def cost(data: Array, rule: int, a: int, b: int) -> float:
    """`Tour.between` for two different places."""
    if rule == TABLE:
        return data[a, b]  # type: ignore[no-any-return]
    x, y = data[a, 0] - data[b, 0], data[a, 1] - data[b, 1]
    return _measured(rule, x, y, data[a, 2] - data[b, 2], data[a, 0] + data[b, 0])


@compiled
def _measured(rule: int, x: float, y: float, z: float, latitudes: float) -> float:
    """From the gaps along the three axes. On the earth it takes the sum of the latitudes too."""
    norm, rounding = rule & 7, rule & 24
    if norm == _EUCLIDEAN:
        squares = x * x + y * y + z * z
        exact = math.sqrt(squares / 10 if rounding == _ATT else squares)
    elif norm == _EARTH:
        q1, q2, q3 = math.cos(y), math.cos(x), math.cos(latitudes)
        return float(int(6378.388 * math.acos(max(-1.0, min(((1 + q1) * q2 - (1 - q1) * q3) / 2, 1.0))) + 1))
    else:
        exact = abs(x) + abs(y) + abs(z) if norm == _MANHATTAN else max(abs(x), abs(y), abs(z))
    if not rounding or exact > 2.0**53:  # it is whole already, and may not fit an integer
        return exact
    return float(int(exact + 0.5) if rounding == _NEAREST else math.ceil(exact))
