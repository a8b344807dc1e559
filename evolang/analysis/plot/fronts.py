"""Trade-offs between objectives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.analysis.indicators import front_costs
from evolang.analysis.plot.axes import Axes, axes, finished, literal, named, remark
from evolang.engine.result import Result
from evolang.language.population import Population
from evolang.spaces import Array


def front(points: Any, *, names: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """A front as points in two or three objectives, or as parallel coordinates for more, or on a flat `ax`.

    It takes a result, a population or an array of values, or a dict of them. Infeasible points are left out.
    """
    if isinstance(points, list | tuple) and any(isinstance(each, Result | Population) for each in points):
        points = {f"run {i}": each for i, each in enumerate(points)}
    tables = {label: np.multiply(*front_costs(own, None)) for label, own in named(points).items()}
    tables = {label: table[np.isfinite(table).all(axis=1)] for label, table in tables.items()}
    counts = {table.shape[1] for table in tables.values()} | ({len(names)} if names else set())
    if len(counts) != 1 or (count := min(counts)) < 2:
        raise ValueError(f"The fronts and names must agree on two or more objectives, not on {sorted(counts)}.")
    titles = [literal(name) for name in names] if names else [f"objective {i}" for i in range(count)]
    ax = axes(ax, projection="3d" if count == 3 else None)
    for label in (label for label, table in tables.items() if not len(table)):
        remark(ax, f"{label or 'the front'}: no feasible point")
    if count > 2 + (ax.name == "3d"):
        return _parallel(tables, titles, ax)
    for label, table in tables.items():
        ax.scatter(*table.T, s=12, linewidths=0, label=label)
    if count == 3:
        ax.set_zlabel(titles[2])
        ax.view_init(25, 40)
        ax.set_box_aspect(None, zoom=0.88)
    return finished(ax, *titles[:2])


def _parallel(tables: dict[str | None, Array], titles: list[str], ax: Axes) -> Axes:
    """Each objective has its own scale, written at the ends of its axis."""
    everyone, places = np.vstack(list(tables.values())), np.arange(len(titles))
    low, high = (everyone.min(axis=0), everyone.max(axis=0)) if len(everyone) else (0 * places, 0 * places)
    for colour, (label, table) in enumerate(tables.items()):
        shares = (table - low) / np.where(high > low, high - low, 1)
        ax.plot(places, shares.T, color=f"C{colour}", alpha=np.clip(20 / max(len(table), 1), 0.05, 0.8), linewidth=0.8)
        ax.plot([], [], color=f"C{colour}", label=label)
    for place in places:
        ax.plot([place, place], [0, 1], color="0.2", linewidth=1)
        ax.text(place, -0.02, f"{low[place]:.3g}", ha="center", va="top")
        ax.text(place, 1.02, f"{high[place]:.3g}", ha="center", va="bottom")
    ax.set(ylim=(-0.1, 1.1), yticks=[], frame_on=False)
    ax.set_xticks(places, titles)
    ax.tick_params(length=0)
    return finished(ax, "", "")
