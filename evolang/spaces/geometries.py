"""Distances that follow from coordinates: exact ones, and the rounded ones of TSPLIB (Reinelt, 1991)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evolang.spaces.space import Array, read_only
from evolang.spaces.values import floats


def _squares(a: Array, b: Array) -> Any:
    return sum((p - q) ** 2 for p, q in zip(a, b, strict=True))


def _euclidean(a: Array, b: Array) -> Any:
    return np.sqrt(_squares(a, b))


def _manhattan(a: Array, b: Array) -> Any:
    return sum(np.abs(p - q) for p, q in zip(a, b, strict=True))


def _chebyshev(a: Array, b: Array) -> Any:
    return np.max([np.abs(p - q) for p, q in zip(a, b, strict=True)], axis=0)


def _radians(axes: Array) -> Array:
    """From degrees.minutes. The constant, and cutting off the fraction, are TSPLIB's."""
    return np.asarray(3.141592 * (np.trunc(axes) + 5 / 3 * (axes - np.trunc(axes))) / 180)


def _on_earth(a: Array, b: Array) -> Any:
    a, b = _radians(a), _radians(b)
    q1, q2, q3 = np.cos(a[1] - b[1]), np.cos(a[0] - b[0]), np.cos(a[0] + b[0])
    return np.floor(6378.388 * np.arccos((((1 + q1) * q2 - (1 - q1) * q3) / 2).clip(-1, 1)) + 1)


class Geometry(NamedTuple):
    distance: Callable[[Array, Array], Array]  # between places whose first index is the axis
    axes: int | None = None
    norm: float = 2  # the p-norm that puts neighbours in the same order


def _rounded(exact: Geometry, axes: int) -> Geometry:
    return Geometry(lambda a, b: np.floor(exact.distance(a, b) + 0.5), axes, exact.norm)


_EXACT = {
    "euclidean": Geometry(_euclidean),
    "manhattan": Geometry(_manhattan, norm=1),
    "chebyshev": Geometry(_chebyshev, norm=np.inf),
}
TSPLIB = {
    "ATT": Geometry(lambda a, b: np.ceil(np.sqrt(_squares(a, b) / 10)), 2),
    "GEO": Geometry(_on_earth, 2),
    "CEIL_2D": Geometry(lambda a, b: np.ceil(_euclidean(a, b)), 2),
    **{
        f"{kind}_{axes}D": _rounded(exact, axes)
        for kind, exact in zip(("EUC", "MAN", "MAX"), _EXACT.values(), strict=True)
        for axes in (2, 3)
    },
}
GEOMETRIES = _EXACT | TSPLIB


def checked_coordinates(coordinates: Any, geometry: str) -> Array:
    if not isinstance(geometry, str) or geometry not in GEOMETRIES:
        raise ValueError(f"geometry must be one of {', '.join(GEOMETRIES)}, not {geometry!r}.")
    places, (distance, axes, _) = floats("Coordinates", coordinates), GEOMETRIES[geometry]
    if places.ndim != 2 or not places.size or not np.isfinite(places).all():
        raise ValueError(f"Coordinates are a row of finite numbers for each place, not of shape {places.shape}.")
    if len(places) == places.shape[1] > 3 and not places.diagonal().any():
        raise ValueError("These coordinates look like a table of distances. Give that as distances=.")
    if axes not in (None, places.shape[1]):
        raise ValueError(f"The geometry {geometry} needs {axes} coordinates for each place, not {places.shape[1]}.")
    with np.errstate(all="ignore"):
        if not np.isfinite(distance(places.min(axis=0), places.max(axis=0))):
            raise ValueError("These places are too far apart to measure. Scale the coordinates down.")
    return read_only(places)


def neighbours(places: Array, geometry: str, count: int) -> Array:
    """So many of each place's nearest others, by a k-d tree."""
    from scipy.spatial import KDTree

    if geometry == "GEO":  # chords through the globe are in the same order as arcs on it
        north, east = _radians(places.T)
        places = np.transpose([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    found = KDTree(places).query(places, range(1, count + 2), p=GEOMETRIES[geometry].norm)[1]
    itself = found == np.arange(len(places))[:, None]  # among places that coincide it may come later, or not at all
    return np.take_along_axis(found, itself.argsort(axis=1, kind="stable")[:, :count], axis=1)
