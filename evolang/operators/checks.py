"""What several operators need of a run, and the names that they share."""

from typing import Any

from evolang import Setup, Space, Trait

from .parameters import Distance

VECTORS = ("numbers", "bits")
WEIGHT = Trait("weight", 1.0)  # what a selector tells a model's update
FAVOURITE = Trait("favourite", False)  # the noisy mode answers with this survivor, unless another is clearly better
SETTLED = Trait("settled", 0.0)  # 1 where a local search has come to its end
PENALTIES = "penalties"  # the state of guided local search, which three operators share


def one_objective(setup: Setup) -> None:
    if setup.objectives > 1:
        setup.refuse(
            f"orders by one objective, but the run has {setup.objectives}",
            "Try recipes.nsga2(), or algorithm.ranked_by(rank.crowding()); or return one value.",
        )


def components(setup: Setup) -> None:
    if not hasattr(setup.space, "construct"):
        fix = "Use an ev.Tour, ev.Permutation or ev.Subset."
        setup.refuse(f"needs solutions that are built from components, but the space is {setup.space!r}", fix)


def data(setup: Setup) -> Any:
    if not (found := getattr(setup.space, "data", None)):
        fix = "Use problems.formula(x, y), with add and mul among primitives that all take and give numbers."
        setup.refuse(f"needs a space that has the data of a regression, unlike {setup.space!r}", fix)
    return found


def metric(setup: Setup, distance: Distance) -> Any:
    try:
        return setup.space.metric(distance)
    except ValueError as error:
        setup.refuse("needs a distance", str(error))


def companion(setup: Setup, operator: Any, what: str, fix: str) -> None:
    """Refuse an algorithm that has no stage of this operator."""
    if setup.terms and not any(term.operator is operator for term in setup.terms):
        setup.refuse(f"needs {what}", fix)


def structured(space: Space) -> bool:
    """Whether any gene is a structure, such as a tree."""
    return space.genome not in ("numbers", "bits", "permutation")
