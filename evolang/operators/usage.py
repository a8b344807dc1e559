"""What the stages share that read how a policy's rules fared."""

import numpy as np

from evolang.language.flow import Flow
from evolang.language.population import Population
from evolang.spaces import Rules
from evolang.spaces.policies import Usage


def rules_of(flow: Flow) -> Rules:
    if not isinstance(flow.space, Rules):
        flow.refuse(f"needs an ev.Rules, but the space is {flow.space!r}")
    return flow.space


def usages(pop: Population, flow: Flow) -> list[Usage | None]:
    """For each row; None for one that has no result."""
    space, fitness = rules_of(flow), pop._own()
    if "usage" not in fitness:
        if "status" in fitness and fitness["status"].all():
            return [None] * len(pop)
        fix = "Use ev.problems.episodes, or return ev.Outcome(value, usage=policy.usage)."
        flow.refuse("needs to know how each rule fared", fix)
    rows = zip(fitness["usage"], space._extents(pop._genes).tolist(), strict=True)
    return [None if np.isnan(row[1]) else Usage.of(row, rules, space.states.length) for row, rules in rows]
