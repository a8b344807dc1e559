"""Coevolution: an individual's fitness depends on the others that it meets."""

from collections.abc import Sequence
from typing import Literal

from evolang import Algorithm, Stage, assess, condition, recipe, rivals, species, when

from .choosing import or_default
from .differential import de
from .genetic import elitist_ga, ga


@recipe
def competitive(inner: Algorithm | None = None, assessment: Stage | None = None) -> Algorithm:
    """One population whose members play each other. Each trial is a match, and its value the first player's score.

    By default a genetic algorithm in which each plays three others and three past champions.
    """
    return or_default(inner, ga(30)).after_breeding(assessment or assess.exact_k_fold(3, hall_of_fame=3))


@recipe
def host_parasite(
    host: Algorithm | None = None,
    parasite: Algorithm | None = None,
    assessment: Stage | None = None,
    *,
    order: Literal["parallel", "sequential", "previous"] = "parallel",
) -> Algorithm:
    """Solutions evolved against tests that evolve to beat them. Give each its space with `ev.Sides(hosts, parasites)`.

    The parasites are under gentler selection, so that they stay varied.
    """
    hosts, parasites = or_default(host, ga(30)), or_default(parasite, ga(30, tournament=1.5))
    return rivals(hosts, parasites, assessment or assess.exact_k_fold(8), order=order)


@recipe
def cooperative(
    groups: int | Sequence[Sequence[int | str]] | None = None,
    inner: Algorithm | None = None,
    assessment: Stage | None = None,
    *,
    order: Literal["sequential", "parallel"] = "sequential",
    steps: int = 10,
) -> Algorithm:
    """Cooperative coevolution: `inner` evolves each group of variables, within the best whole solution so far.

    For many variables that act separately, or in known groups. It takes an ordinary objective. By default
    there are groups of about five, with DE for numbers and a genetic algorithm for the rest, and each
    takes ten `steps` in its turn.
    """
    return species(or_default(inner, _suited()), groups, assessment or assess.teams(), order=order, steps=steps)


def _suited() -> Algorithm:
    numeric, numbers, others = condition.space("real", "integer"), de(15), elitist_ga(15, elites=1)
    return Algorithm(numbers.init, when(numeric, numbers.step, otherwise=others.step))
