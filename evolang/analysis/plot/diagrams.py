"""A pipeline as boxes."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from evolang.analysis.plot.axes import Axes, axes, literal
from evolang.engine.arguments import as_algorithm
from evolang.language.algorithm import Algorithm
from evolang.language.explanation import plan_rows
from evolang.language.plan import Plan
from evolang.language.stage_input import RunProperties
from evolang.language.task import Task
from evolang.spaces import SpaceLike

_COLOURS = {"init": "#d5e8d4", "select": "#dae8fc", "crossover": "#fff2cc", "mutate": "#ffe6cc", "join": "#e1d5e7"}
_COLOURS |= {"model": "#d0f0ec", "learn": "#f8cecc"}
_WIDTH = 7.5  # inches, of a new figure
_COLUMNS = 9  # of text in a box, for each inch of the picture
_INDENT = 0.04


class _Box(NamedTuple):
    depth: int
    lines: list[str]
    note: str


def _boxes(plan: Plan, inches: float) -> Iterator[_Box]:
    for title, size, spent in plan_rows(plan, 1):
        depth = (len(title) - len(title.lstrip())) // 2
        width = max(12, int(_COLUMNS * inches * (1 - 1.3 * _INDENT * depth)))
        notes = [size and f"size {size}", "cost varies" if spent == "varies" else spent and f"{spent} trials"]
        lines = textwrap.wrap(title.strip(), width, max_lines=3, placeholder=" ...")
        yield _Box(depth, lines, ", ".join(filter(None, notes)))


def pipeline(
    algorithm: Algorithm, space: SpaceLike, *, objectives: int = 1, budget: int | None = None, ax: Axes | None = None
) -> Axes:
    """The stages from top to bottom as they run in a space, each with the size of the population that leaves it."""
    compiled = as_algorithm(algorithm, two_sided=False)._compile(
        Task.of(space, objectives=objectives), RunProperties(budget, False, False)
    )
    own, ax, top = ax is None, axes(ax), 0.0
    inches = _WIDTH if own else ax.get_position().width * ax.figure.get_figwidth()
    first, step = (_boxes(plan, inches) for plan in compiled[:2])
    boxes = [_Box(0, ["once"], ""), *first, _Box(0, ["each generation"], ""), *step]
    tails: dict[int, float] = {}  # at each depth, where the last box ends
    for depth, lines, note in boxes:
        left, height = _INDENT * depth, 0.5 + 0.7 * len(lines)
        colour = _COLOURS.get(lines[0].partition(".")[0], "white" if "evaluate" in lines[0] else "#eeeeee")
        if note:
            ax.barh(top + height / 2, 0.78 - left, height, left, color=colour, edgecolor="0.3", linewidth=0.8)
            ax.text(0.79, top + height / 2, note, va="center", size=8, color="0.35")
        if note and depth in tails:
            arrow = {"arrowstyle": "-|>", "color": "0.3", "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (left + _INDENT / 2, top), (left + _INDENT / 2, tails[depth]), arrowprops=arrow)
        ax.text(
            left + 0.01, top + height / 2, literal("\n".join(lines)), va="center", size=9, weight=400 if note else 700
        )
        tails = {level: end for level, end in tails.items() if level < depth} | ({depth: top + height} if note else {})
        top += height + 0.6 * bool(note)
    ax.set(xlim=(0, 1), ylim=(top, 0))
    ax.set_axis_off()
    if own:
        ax.figure.set_size_inches(_WIDTH, 0.2 + 0.22 * top)
    return ax
