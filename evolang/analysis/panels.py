"""The pictures of a report: trials as dots, and the effect of a variable."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.analysis.plot.axes import Axes
from evolang.runs.trials import Record
from evolang.spaces import Array

MOST_LABELS = 12


def outliers(cost: Array) -> Array:
    """The costs beyond a thousandfold gap, if they are few or all alike, as penalties are."""
    behind = cost / 2 - cost.min() / 2
    levels = np.unique(behind)[1:]
    for i in np.flatnonzero(levels[1:] / 1000 > levels[:-1]):
        if i >= 2 and (2 * np.count_nonzero(behind > levels[i]) < len(cost) or len(levels) - i <= 3):
            return np.asarray(behind > levels[i])
    return np.zeros(len(cost), bool)


class Dots:
    """Trials that have a value. `order` is each one's place among all the trials of the run."""

    def __init__(self, records: Sequence[Record], order: Array, signs: Array) -> None:
        self.values = np.array([record["f"] for record in records], float).reshape(len(records), len(signs)).T
        self.feasible = ~(np.array([record.get("violation", 0) for record in records], float) > 0)
        self.signs, self.order = signs, order

    def _draw(self, ax: Axes, x: Array, objective: int) -> None:
        values, sign = self.values[objective], self.signs[objective]
        far, many = outliers(values * sign), len(values) > 2000
        for shown, colour in ((~self.feasible & ~far, "0.75"), (self.feasible & ~far, "C0")):
            ax.plot(x[shown], values[shown], ".", color=colour, markersize=3 - 1.5 * many, alpha=0.6 - 0.2 * many)
        if 0 < 1000 * values[~far].min() < values[~far].max():
            ax.set_yscale("log")
        ax.set_ylim(ax.get_ylim())
        edge = np.full(far.sum(), 0.98 if sign > 0 else 0.02)
        ax.plot(x[far], edge, "^" if sign > 0 else "v", color="C3", markersize=3, transform=ax.get_xaxis_transform())

    def progress(self, ax: Axes, objective: int) -> None:
        self._draw(ax, self.order, objective)
        costs = np.where(self.feasible, self.values[objective] * self.signs[objective], np.nan)
        ax.step(self.order, np.fmin.accumulate(costs) * self.signs[objective], where="post", color="C1")
        ax.set(xlabel="trial", ylabel="value")
        ax.xaxis.get_major_locator().set_params(integer=True)

    def against(self, ax: Axes, column: list[Any], objective: int) -> None:
        if _numeric(column):
            self._draw(ax, x := np.array(column, float), objective)
            _scale(ax, x)
        else:
            labels, places = np.unique(list(map(_label, column)), return_inverse=True)
            self._draw(ax, places + np.random.default_rng(0).uniform(-0.2, 0.2, len(places)), objective)
            _name_ticks(ax, list(labels))


def drawable(column: list[Any]) -> bool:
    """Numbers are, and text that has few values."""
    return len({str(value) for value in column if isinstance(value, str | list | dict)}) <= MOST_LABELS


def effect(ax: Axes, values: list[Any], means: Array, limits: tuple[float, float]) -> None:
    if _numeric(values) and None not in values:
        x = np.array(values, float)
        ax.plot(x[x.argsort()], means[x.argsort()], "o-" if len(x) <= MOST_LABELS else "-", markersize=4)
        _scale(ax, x)
    else:
        ax.plot(means, "o")
        _name_ticks(ax, list(map(_label, values)))
    if margin := limits[1] / 12 - limits[0] / 12:
        ax.set_ylim(limits[0] - margin, limits[1] + margin)
    ax.grid(axis="y", color="0.9")


def _numeric(column: list[Any]) -> bool:
    return all(value is None or type(value) in (int, float) for value in column) and set(column) != {None}


def _scale(ax: Axes, x: Array) -> None:
    if np.nanmin(x) > 0 and 100 * np.nanquantile(x, 0.1) < np.nanmax(x):
        ax.set_xscale("log")
    elif np.array_equal(x, np.rint(x), equal_nan=True):
        ax.xaxis.get_major_locator().set_params(integer=True)


def _label(value: Any) -> str:
    return ascii(value).strip("'")  # for the font


def _name_ticks(ax: Axes, labels: list[str]) -> None:
    places, shown = range(0, len(labels), 1 + (len(labels) - 1) // MOST_LABELS), [label[:14] for label in labels]
    slanted = {"rotation": 30, "ha": "right"} if sum(map(len, shown)) > 24 else {}
    ax.set_xticks(places, shown[:: places.step], parse_math=False, **slanted)
    ax.set_xlim(-0.5, len(labels) - 0.5)
