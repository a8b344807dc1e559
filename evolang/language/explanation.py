"""A compiled algorithm as a table for people."""

import itertools
import textwrap
from collections.abc import Collection, Iterator

from evolang.language.plan import Plan

_WIDEST = 90  # columns for a stage in `explain`


class _Text(str):
    """Text that shows as itself at a prompt."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def plan_rows(plan: Plan, depth: int) -> Iterator[tuple[str, str, str]]:
    for step in plan.steps:
        size = "varies" if step.size is None else f"{step.size:,}"
        cost = "varies" if step.cost is None else f"≤ {step.cost:,}" if step.cost else ""
        if step.title:
            yield f"{'  ' * depth}{step.title}", size, cost
        if len(step.inner) == 1:
            yield from plan_rows(step.inner[0], depth + 1)
            continue
        numbered = enumerate(step.inner, 1)
        for rows, alike in itertools.groupby(numbered, lambda pair: list(plan_rows(pair[1], depth + 2))):
            names = [
                inner.outgoing.within.removeprefix(plan.outgoing.within).removesuffix(", ") or f"branch {number}"
                for number, inner in alike
            ]
            yield "  " * (depth + 1) + (names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}, each"), "", ""
            yield from rows


def explained(init: Plan, step: Plan, reasons: Collection[str]) -> str:
    rows = [("", "size", "evaluations"), ("init", "", ""), *plan_rows(init, 1), ("step", "", ""), *plan_rows(step, 1)]
    width, lines = min(max(len(row[0]) for row in rows), _WIDEST), []
    for title, size, spent in rows:
        first, *rest = textwrap.wrap(title, width, subsequent_indent=" " * (title.find(title.lstrip()) + 4)) or [""]
        lines += [f"{first:<{width}}  {size:>6}  {spent:>11}".rstrip(), *rest]
    amount = "a varying number of" if step.cost is None else f"at most {step.cost:,}"
    lines.append(f"A generation costs {amount} evaluation{'s' * (step.cost != 1)}.")
    return _Text("\n".join([*lines, *(["Chosen because:"] * bool(reasons)), *(f"  {text}" for text in reasons)]))
