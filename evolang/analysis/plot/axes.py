"""What all pictures share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from evolang.engine.result import Result
from evolang.extras import required
from evolang.language.population import Population

Axes: TypeAlias = Any


def axes(ax: Axes | None, **options: Any) -> Axes:
    return (
        required("matplotlib.pyplot", "plot").figure(layout="constrained").add_subplot(**options) if ax is None else ax
    )


def literal(text: Any) -> str:
    """A user's text, which matplotlib would read as a formula between dollar signs."""
    return str(text).replace("$", r"\$")


def named(given: Any) -> dict[str | None, Any]:
    """One thing without a label, or a dict of them."""
    return {literal(name): each for name, each in given.items()} if isinstance(given, Mapping) else {None: given}


def population_of(given: Any) -> Population:
    if not isinstance(given, Result | Population):
        raise TypeError(f"Expected a result or a population, not {given!r:.100}.")
    return given.population if isinstance(given, Result) else given


def over_time(given: Any) -> tuple[list[int], list[Population]]:
    """The generations and populations of a list of results or populations."""
    if isinstance(given, Result | Population) or not (listed := list(given)):
        raise TypeError(
            "This needs a list with a result for each generation. Collect them with callback=results.append."
        )
    numbers = [each.generations if isinstance(each, Result) else i for i, each in enumerate(listed)]
    return numbers, list(map(population_of, listed))


def remark(ax: Axes, text: str) -> None:
    """Say why something is missing from the picture."""
    getattr(ax, "text2D", ax.text)(
        0.5, 0.5 - 0.07 * len(ax.texts), text, transform=ax.transAxes, ha="center", color="0.4"
    )


def finished(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax
