"""Archives as maps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.analysis.plot.axes import Axes, axes, finished, literal, remark
from evolang.engine.archive import Archive
from evolang.engine.result import Result
from evolang.spaces import Array

_PIXELS = 600  # the most along each side


def archive(
    result: Any, *, measures: Sequence[int] | None = None, names: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """A heat map of the values in a result's archive, over one or two measures. Brighter is better, and white is empty.

    Of more measures it shows the two whose indices are `measures`, and the best elite at each place.
    """
    found = result.archive if isinstance(result, Result) else result
    if not isinstance(found, Archive):
        raise TypeError(f"Expected a result or its archive, not {result!r:.100}.")
    layout, count = found._layout, len(found._layout.low)
    shown = list(range(min(count, 2)) if measures is None else measures)
    if len(shown) not in (1, 2) or len(set(shown) & set(range(count))) < len(shown):
        raise ValueError(f"measures must be one or two different indices from 0 to {count - 1}, not {measures!r}.")
    if names is not None and len(names) != count:
        raise ValueError(f"names must name each of the {count} measures, not {names!r}.")
    sign, ax = found._members._task.sign, axes(ax)
    limits = [*((layout.low[i], layout.high[i]) for i in shown), (0, 1)][:2]
    if not found:
        remark(ax, "the archive is empty")
    else:
        image = sign * (_projected if hasattr(layout, "shape") or count > len(shown) else _voronoi)(found, shown)
        style = {"cmap": "viridis_r" if sign > 0 else "viridis", "aspect": "auto", "interpolation": "nearest"}
        drawn = ax.imshow(np.atleast_2d(image.T), origin="lower", extent=(*limits[0], *limits[1]), **style)
        ax.figure.colorbar(drawn, ax=ax, label="value")
    ax.set(xlim=limits[0], ylim=limits[1], **{"yticks": []} if len(shown) == 1 else {})
    titles = [f"measure {i}" if names is None else literal(names[i]) for i in shown]
    return finished(ax, *[*titles, ""][:2])


def _voronoi(found: Archive, shown: list[int]) -> Array:
    """For each pixel, the cost in the cell at its centre."""
    layout = found._layout
    shares = np.stack(np.meshgrid(*[(np.arange(_PIXELS) + 0.5) / _PIXELS] * len(shown), indexing="ij"), axis=-1)
    centres = layout.low + shares.reshape(-1, len(shown)) * (layout.high - layout.low)
    costs = np.full(layout.size, np.nan)
    costs[layout.cells_of(found.measures)] = found.f * found._members._task.sign
    return np.asarray(costs[layout.cells_of(centres)].reshape(shares.shape[:-1]).transpose(shown))


def _projected(found: Archive, shown: list[int]) -> Array:
    """The least cost in each bin of the shown measures: the grid's own bins, or some that suit the centroids."""
    layout = found._layout
    usual = [max(2, round((layout.size / 2) ** (1 / len(shown))))] * len(layout.low)
    bins = np.minimum(getattr(layout, "shape", usual), _PIXELS)[shown]
    places = np.minimum((layout.shares(found.measures)[:, shown] * bins + 1e-9).astype(int), bins - 1)
    image = np.full(bins, np.nan)
    np.fmin.at(image, tuple(places.T), found.f * found._members._task.sign)
    return image
