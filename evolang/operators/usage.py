"""What the stages share that read how a policy's rules fared."""

from typing import Any

import numpy as np

from evolang import Context, Population, Rules, Setup


def rule_sets(setup: Setup) -> None:
    if not isinstance(setup.space, Rules):
        setup.refuse(f"needs an ev.Rules, but the space is {setup.space!r}")


def usages(pop: Population, ctx: Context) -> list[Any]:
    """For each row; None for one that has no result."""
    space: Any = ctx.space
    if (told := pop.outcomes.get("usage")) is None:
        if pop.status.all():
            return [None] * len(pop)
        fix = "Use ev.problems.episodes, or return ev.Outcome(value, usage=policy.usage)."
        ctx.refuse("needs to know how each rule fared", fix)
    return [
        None if np.isnan(row[1]) else space.usage(gene, row) for gene, row in zip(pop.genes[:, 0], told, strict=True)
    ]
