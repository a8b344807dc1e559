"""How recipes take, choose and restart whole algorithms."""

from typing import Any

from evolang import Algorithm, Condition, condition, restart, schedule, when

from .genetic import elitist_ga


def or_default(algorithm: Algorithm | None, default: Algorithm) -> Algorithm:
    """The algorithm that a recipe is built around."""
    if algorithm is not None and not isinstance(algorithm, Algorithm):
        raise TypeError(f"Expected an algorithm, such as recipes.de() with its brackets, not {algorithm!r}.")
    return algorithm or default


def picked(question: Condition, algorithm: Algorithm, otherwise: Algorithm) -> Algorithm:
    """One of two algorithms, by a condition that is settled before the run."""
    return Algorithm(
        when(question, algorithm.init, otherwise=otherwise.init),
        when(question, algorithm.step, otherwise=otherwise.step),
    )


def restarting(algorithm: Algorithm, patience: int) -> Algorithm:
    """The algorithm, begun again whenever its best has not improved for so many generations."""
    return Algorithm(algorithm.init, algorithm.step >> restart(condition.stagnant(patience), algorithm.init))


def growing_ga(size: int) -> Algorithm:
    """An elitist GA that begins again, up to eight times as large, when it stagnates or mostly breeds known points."""
    sizes, least = (schedule.geometric(each, 8 * each, restarts=3) for each in (size, size / 4))
    used_up = condition.both(condition.idle(8, least=least), condition.stagnant(8))
    ga, over = elitist_ga(sizes, tournament=4), condition.either(condition.stagnant(300), used_up)
    return Algorithm(ga.init, ga.step >> restart(over, ga.init))


def scaled(size: Any, factor: float) -> Any:
    """A multiple of a size, which may be a schedule between two ends, or a `schedule.per_gene`."""
    if "end" in getattr(size, "arguments", ()) and size.name.startswith("schedule."):
        ends = {name: scaled(size.arguments[name], factor) for name in ("start", "end")}
        return getattr(schedule, size.name.removeprefix("schedule."))(**{**size.arguments, **ends})
    if getattr(size, "name", None) == "schedule.per_gene":
        amounts = {name: size.arguments[name] * factor for name in ("amount", "least", "most", "plus")}
        return schedule.per_gene(**{**size.arguments, **amounts})
    return max(1, int(size * factor))
