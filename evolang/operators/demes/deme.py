"""What the stages share that keep demes, and show a copy of their members to the stages around them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from evolang import Condition, Context, Population

Asked: TypeAlias = Condition | Callable[[Population], Any]


def passed_on(members: Population, ctx: Context) -> Population:
    """What the stage returns. `altered` later tells whether anything has been done to it."""
    ctx.state["shown"] = members = members.bare
    return ctx.newcomers(members)


def altered(pop: Population, ctx: Context) -> bool:
    before = ctx.state.get("shown")
    return bool(pop) and (before is None or pop.genes is not before.genes or pop.cost is not before.cost)


def common_size(inner: Sequence[Any]) -> int | None:
    sizes = {each.size for each in inner}
    return sizes.pop() if len(sizes) == 1 else None
