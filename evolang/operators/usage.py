"""What the stages share that read how a policy's rules fared."""

from typing import Any, NamedTuple

import numpy as np

from evolang import Context, Population, Rules, Setup

from .arrays import Array


class Usage(NamedTuple):
    """How the rules fared, a row each."""

    strength: Array  # the mean reward of the episodes in which it was active, less for its spread; NaN if none
    activity: Array
    successes: Array  # a bit for each episode of at least the mean reward in which it was active
    matched: Array  # the genes of the last state in which it was active, or NaN
    missed: Array  # those of the last state in which it acted without matching, or NaN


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
    d = space.states.length

    def usage(gene: Any, row: Array) -> Usage:
        rules = row.reshape(-1, 3 + 2 * d)[: len(gene) // space.item.length]
        return Usage(rules[:, 0], rules[:, 1], rules[:, 2], rules[:, 3 : 3 + d], rules[:, 3 + d :])

    return [None if np.isnan(row[1]) else usage(gene, row) for gene, row in zip(pop.genes[:, 0], told, strict=True)]
